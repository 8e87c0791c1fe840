"""The hot loops, in Numba: ⟨bra|circuit|ket⟩, its gradient, and BFGS on top of them."""
