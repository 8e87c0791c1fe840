"""The states that have a name: the paper's two benchmark functions, and a photo."""

from collections.abc import Callable
from importlib import resources
from typing import NamedTuple

import numpy as np

from pl_vdsp._support.types import RealArray


def normal2d(x: RealArray, y: RealArray) -> RealArray:
    """The normal density with mean (0.5, 0.5), up to its constant factor."""
    (xx, xy), (_, yy) = np.linalg.inv([[0.1, 0.01], [0.01, 0.1]])
    x, y = x - 0.5, y - 0.5
    return np.asarray(np.exp(-(xx * x**2 + 2 * xy * x * y + yy * y**2) / 2))


def ricker2d(x: RealArray, y: RealArray) -> RealArray:
    """The wavelet (1 − r²/σ²)·exp(−r²/2σ²) with σ = 0.15."""
    ratio = (x**2 + y**2) / 0.15**2
    return np.asarray((1 - ratio) * np.exp(-ratio / 2))


def camera(qubits: int) -> RealArray:
    """scikit-image's ``camera`` (CC0, by Lav Varshney), averaged over square blocks of pixels."""
    from PIL import Image

    with resources.files(__package__).joinpath("camera.png").open("rb") as file:
        pixels = np.asarray(Image.open(file), dtype=np.float64)
    side = 2 ** (qubits // 2)
    if side > len(pixels):
        raise ValueError(f"The 512×512 photo 'camera' fills at most 18 qubits, got {qubits}.")
    block = len(pixels) // side
    return np.asarray(pixels.reshape(side, block, side, block).mean(axis=(1, 3)))


class NamedFunction(NamedTuple):
    function: Callable[[RealArray, RealArray], RealArray]
    interval: tuple[float, float]


FUNCTIONS = {
    "normal2d": NamedFunction(normal2d, (0.0, 1.0)),
    "ricker2d": NamedFunction(ricker2d, (-1.0, 1.0)),
}
NAMES = ("camera", *FUNCTIONS)
DEFAULT_QUBITS = 12
