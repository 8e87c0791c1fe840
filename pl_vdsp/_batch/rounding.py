"""Round a row, so that rows which differ only in their last digits are searched alike.

A search for a row's angles is chaotic: a change of 1e-7 in the row often leads it to another
optimum. So the optimum is chosen for the rounded row, and only the last steps see the true one.
"""

import math

import numpy as np

from pl_vdsp._support.types import Array

# Coarse rounding moves a state by about this distance. A relative change of 1e-7 then alters the
# rounding of fewer than one in a hundred rows of 1,024 amplitudes.
_DISTANCE = 3e-3

#: A loss above this is a hundred times what coarse rounding adds, which therefore does no harm.
COARSE_LOSS = 100 * _DISTANCE**2


def in_single_precision(amplitudes: Array, norm: float) -> Array:
    """The normalised state that data of this ``norm`` would be, had it been stored as float32."""
    single = np.complex64 if np.iscomplexobj(amplitudes) else np.float32
    stored = (norm * amplitudes).astype(single).astype(amplitudes.dtype)
    normalised: Array = stored / np.linalg.norm(stored)
    return normalised


def coarsely_rounded(amplitudes: Array) -> Array:
    """A normalised state on an even grid of values, normalised again."""
    # Rounding to multiples of s has the variance s²/12.
    step = _DISTANCE * math.sqrt(12 / len(amplitudes))
    levels = np.round(amplitudes / step)
    normalised: Array = levels / np.linalg.norm(levels)
    return normalised
