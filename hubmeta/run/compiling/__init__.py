"""Filling the cache of compiled kernels before a run needs them."""
