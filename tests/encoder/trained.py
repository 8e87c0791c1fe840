"""Small encoders that the tests share, each trained once."""

from functools import cache

import numpy as np

from pl_vdsp import Circuit, train_encoder
from tests.plain_circuits import dense_state

OPTIONS = {
    "real": {},
    "complex": {"coupling": [(0, 3), (1, 3), (2, 3)]},
    "frqi": {"representation": "frqi", "pixel_order": "z", "enlarge": True, "steps": 12},
}


def samples(kind, count=6, seed=1):
    """Bumps of any place and width. Complex ones have a slope of phase, and any global phase."""
    rng = np.random.default_rng(seed)
    centre, width, slope, phase = rng.random((4, count, 1))
    grid = np.linspace(0, 1, 6 if kind == "frqi" else 14)
    bumps = 0.1 + 0.8 * np.exp(-(((grid - centre) / (0.2 + 0.3 * width)) ** 2))
    if kind == "frqi":
        return np.rint(255 * bumps).astype(np.uint8).reshape(count, 2, 3)
    return (
        bumps * np.exp(1j * (2 * slope * grid + 2 * np.pi * phase)) if kind == "complex" else bumps
    )


@cache
def trained(kind):
    return train_encoder(samples(kind, 200, seed=0), max_cx=3, effort=0.3, **OPTIONS[kind])


def plain_states(encoder, angles):
    """By the plain simulator."""
    return np.array([dense_state(Circuit(encoder.layout, row)) for row in angles.detach().numpy()])
