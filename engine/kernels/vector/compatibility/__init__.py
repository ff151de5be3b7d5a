"""Kernels that give a number as another program prints it. No simulation uses them."""
