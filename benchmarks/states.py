"""A wide set of states on 8 to 14 qubits: photos, functions, ground states and wave packets."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
import scipy.special

from pl_vdsp import Target

_X = np.array([[0.0, 1.0], [1.0, 0.0]])
_IY = np.array([[0.0, 1.0], [-1.0, 0.0]])
_Z = np.diag([1.0, -1.0])


class State(NamedTuple):
    family: str
    build: Callable[[], Target]


def _photo(name: str, qubits: int) -> Target:
    """One of scikit-image's photos in grey, averaged onto a square grid."""
    from skimage import color, data, transform

    pixels = getattr(data, name)()
    grey = (
        color.rgb2gray(pixels)
        if pixels.ndim == 3
        else pixels.astype(float)
        if pixels.dtype == bool
        else pixels
    )
    return Target.from_array(transform.resize_local_mean(grey, [2 ** (qubits // 2)] * 2))


def _hamiltonian(sites: int, terms: list[tuple[float, np.ndarray]]):
    """Of an open chain, with each weighted one-site or two-site term at every place."""
    eye = scipy.sparse.eye_array
    return sum(
        weight * scipy.sparse.kron(scipy.sparse.kron(eye(2**site), term), eye(rest))
        for weight, term in terms
        for site in range(sites)
        if (rest := 2 ** (sites - site) // len(term))
    )


def _ground_state(sites: int, terms: list[tuple[float, np.ndarray]]) -> Target:
    start, hamiltonian = np.random.default_rng(0).normal(size=2**sites), _hamiltonian(sites, terms)
    _, vectors = scipy.sparse.linalg.eigsh(hamiltonian.tocsr(), k=1, which="SA", v0=start)
    return Target.from_array(vectors[:, 0])


def _ising(sites: int, field: float) -> Target:
    return _ground_state(sites, [(-1, np.kron(_Z, _Z)), (-field, _X)])


def _xxz(sites: int, anisotropy: float) -> Target:
    terms = [(1, np.kron(_X, _X)), (-1, np.kron(_IY, _IY)), (anisotropy, np.kron(_Z, _Z))]
    return _ground_state(sites, terms)


def _function(family: str, function: Callable, domain: list, qubits: list[int]) -> State:
    return State(family, partial(Target.from_function, function, domain, qubits))


def _lognormal(x):
    return np.exp(-(np.log(x) ** 2) / 0.5) / x


def _spectral_lines(x):
    lines = (0.21, 0.01, 1.0), (0.47, 0.03, 0.6), (0.55, 0.008, 0.8), (0.83, 0.02, 0.4)
    return sum(height / (1 + ((x - centre) / width) ** 2) for centre, width, height in lines)


def _chirp(x):
    return np.sin(60 * x**2) * np.exp(-2 * x)


def _ring(x, y):
    return np.exp(-((np.hypot(x, y) - 0.55) ** 2) / 0.03)


def _mixture(x, y):
    blobs = (-0.4, -0.3, 0.05, 1.0), (0.35, 0.1, 0.12, 0.7), (-0.1, 0.6, 0.03, 0.9)
    return sum(h * np.exp(-((x - a) ** 2 + (y - b) ** 2) / w) for a, b, w, h in blobs)


def _banana(x, y):
    return np.exp(-(x**2) / 0.5 - (y + 0.4 - 1.2 * x**2) ** 2 / 0.08)


def _spreading_packet(x):
    return np.exp(-((x - 0.1) ** 2) * (8 - 45j) + 20j * x)


def _colliding_packets(x):
    left, right = (x + 0.3) ** 2 * (25 - 30j), (x - 0.35) ** 2 * (40 + 20j)
    return np.exp(-left + 35j * x) + 0.8 * np.exp(-right - 22j * x)


def _vortex(x, y):
    return (x + 1j * y) * np.exp(-(x**2 + y**2 + x * y) / 0.2 + 3j * x)


_LINE, _SQUARE = [(-1, 1)], [(-1, 1), (-1, 1)]

STATES = {
    "camera": State("photo", partial(Target.named, "camera", 12)),
    "astronaut": State("photo", partial(_photo, "astronaut", 12)),
    "coins": State("photo", partial(_photo, "coins", 10)),
    "coffee": State("photo", partial(_photo, "coffee", 10)),
    "chelsea": State("photo", partial(_photo, "chelsea", 14)),
    "lognormal": _function("1-D function", _lognormal, [(0.01, 6)], [12]),
    "lines": _function("1-D function", _spectral_lines, [(0, 1)], [12]),
    "chirp": _function("1-D function", _chirp, [(0, 1)], [10]),
    "ricker2d": State("2-D function", partial(Target.named, "ricker2d", 12)),
    "normal2d": State("2-D function", partial(Target.named, "normal2d", 12)),
    "ring": _function("2-D function", _ring, _SQUARE, [5, 5]),
    "mixture": _function("2-D function", _mixture, _SQUARE, [7, 7]),
    "banana": _function("2-D function", _banana, _SQUARE, [6, 6]),
    "ising-critical": State("ground state", partial(_ising, 12, 1.0)),
    "ising-1.5": State("ground state", partial(_ising, 14, 1.5)),
    "heisenberg": State("ground state", partial(_xxz, 12, 1.0)),
    "xx": State("ground state", partial(_xxz, 10, 0.0)),
    "packet": _function("wave packet", _spreading_packet, _LINE, [10]),
    "collision": _function("wave packet", _colliding_packets, _LINE, [12]),
    "vortex": _function("wave packet", _vortex, _SQUARE, [5, 5]),
}


def _bessel(x, y):
    return scipy.special.j0(14 * np.hypot(x - 0.1, 1.3 * y))


def _airy_beam(x):
    return scipy.special.airy(11 * x - 7)[0] * np.exp(1.5 * x + 12j * x**2)


def _two_slits(x, y):
    slits = (np.hypot(x - side, y + 1.4) for side in (-0.3, 0.25))
    return sum(np.exp(9j * r) / r for r in slits)


def _quench(sites: int, time: float) -> Target:
    """|0…0⟩ after this long under −ΣZZ − ΣX."""
    hamiltonian = _hamiltonian(sites, [(-1, np.kron(_Z, _Z)), (-1, _X)])
    start = np.eye(1, 2**sites)[0]
    return Target.from_array(scipy.sparse.linalg.expm_multiply(-1j * time * hamiltonian, start))


def _skewed_masses(x):
    return np.sqrt(x**2 * np.exp(-x) + 0.15 * np.exp(-((x - 9) ** 2) / 0.2))


def _student(x, y):
    return (1 + (x**2 - 1.4 * x * y + y**2) / 0.1) ** -1.5


#: States that no constant of the search was tuned on, each with the infidelity to ask for.
HELD_OUT = {
    "rocket": (State("photo", partial(_photo, "rocket", 10)), 1e-2),
    "clock": (State("photo", partial(_photo, "clock", 14)), 2e-3),
    "horse": (State("photo", partial(_photo, "horse", 8)), 2e-2),
    "cells": (State("photo", partial(_photo, "immunohistochemistry", 12)), 1.2e-2),
    "sinc": (_function("1-D function", lambda x: np.sinc(9 * x - 2), _LINE, [13]), 1e-3),
    "kink": (_function("1-D function", lambda x: abs(np.sin(7 * x**2 + x)), _LINE, [9]), 2e-3),
    "bessel": (_function("2-D function", _bessel, _SQUARE, [5, 6]), 1e-2),
    "saddle": (
        _function("2-D function", lambda x, y: np.tanh(4 * x * y + x), _SQUARE, [6, 6]),
        5e-4,
    ),
    "skewed": (_function("distribution", _skewed_masses, [(0, 14)], [12]), 1e-4),
    "student": (_function("distribution", _student, _SQUARE, [5, 5]), 1e-3),
    "xxz-0.5": (State("ground state", partial(_xxz, 10, 0.5)), 1e-3),
    "ising-0.8": (State("ground state", partial(_ising, 13, 0.8)), 3e-5),
    "airy": (_function("wave packet", _airy_beam, _LINE, [11]), 1e-3),
    "slits": (_function("wave packet", _two_slits, _SQUARE, [4, 4]), 5e-3),
    "quench": (State("evolved state", partial(_quench, 10, 0.9)), 1e-3),
    "packet-2d": (
        _function(
            "wave packet",
            lambda x, y: _spreading_packet(0.5 * x) * np.exp(-3 * (y - x / 2) ** 2),
            _SQUARE,
            [7, 5],
        ),
        3e-3,
    ),
}


@cache
def target(name: str) -> Target:
    """The state that :data:`STATES` or :data:`HELD_OUT` lists under ``name``."""
    return (STATES[name] if name in STATES else HELD_OUT[name][0]).build()
