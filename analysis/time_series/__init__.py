"""Averages, correlation functions and diffusion."""
