"""Making numba kernels, and keeping them compiled. Internal."""
