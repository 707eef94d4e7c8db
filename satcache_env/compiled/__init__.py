"""The bridge to Numba: kernels, the structs that they work on, and their cache."""
