"""The build of the Cython kernels, which `setup.py` calls. It is not installed."""
