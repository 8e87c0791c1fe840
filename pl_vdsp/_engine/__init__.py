"""The numerics. They know NumPy, SciPy and Numba, and no quantum framework."""
