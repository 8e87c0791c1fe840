"""Kernels that score and tune gates on a window of neighbouring qubits by its Gram matrices."""
