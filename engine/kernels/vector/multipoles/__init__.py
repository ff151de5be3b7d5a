"""Permanent multipoles and induced dipoles."""
