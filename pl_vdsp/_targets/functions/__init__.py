"""A function on a grid as amplitudes, or as an MPS by tensor cross interpolation."""
