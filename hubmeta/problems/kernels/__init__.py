"""Numba kernels behind the designs: everything that is done per node, edge or demand."""
