"""Compiled kernels. Their callers check the arguments."""
