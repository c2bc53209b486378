"""Compiling with numba, and running kernels on threads."""
