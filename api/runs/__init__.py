"""Dynamics and Monte Carlo into stores."""
