"""How a picture becomes amplitudes, and amplitudes a picture again.

FRQI is from Le, Dong and Hirota (2011), and MCRQI from Sun et al. (2011). The order of the wires is
that of Kiwit et al., arXiv 2505.03399.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.dense import count_qubits, pad, padded_shape

Representation: TypeAlias = Literal["amplitude", "frqi", "mcrqi"]
PixelOrder: TypeAlias = Literal["rows", "z"]

#: The axes in front of the address: the value's, and the channel's.
_REGISTERS = {"amplitude": (), "frqi": (2,), "mcrqi": (2, 4)}
# How far from a whole number single precision leaves 255 times an 8-bit pixel.
_LEVEL_ROUNDING = 1e-4


@dataclass(frozen=True)
class Pixels:
    """The amplitudes stand for a picture. Both directions take a stack, along the first axis.

    Attributes:
        size: The picture's rows and columns. Plain amplitudes may have any number of axes.
        representation: What a pixel x becomes: x itself, or cos(πx/2) and sin(πx/2) on a wire.
        pixel_order: The address is y₀ y₁ … x₀ x₁ … for ``"rows"``, and y₀ x₀ y₁ x₁ … for ``"z"``.
        enlarge: Whether the picture is stretched to powers of two, and not padded with black.
    """

    size: tuple[int, ...]
    representation: Representation = "amplitude"
    pixel_order: PixelOrder = "rows"
    enlarge: bool = False

    def __post_init__(self) -> None:
        for name, choices in ("representation", Representation), ("pixel_order", PixelOrder):
            if (value := getattr(self, name)) not in get_args(choices):
                listed = ", ".join(map(repr, get_args(choices)))
                raise ValueError(f"{name} must be one of {listed}, got {value!r}.")
        object.__setattr__(self, "enlarge", check_flag("enlarge", self.enlarge))
        if min(self.size, default=0) < 1 or not (self.is_plain or len(self.size) == 2):
            raise ValueError(f"A picture has rows and columns, got shape {self.size}.")

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that ask for this encoding."""
        return {name: getattr(self, name) for name in ("representation", "pixel_order", "enlarge")}

    @property
    def is_plain(self) -> bool:
        """Whether the amplitudes are the padded array itself, as in ``Target.from_array``."""
        return (self.representation, self.pixel_order, self.enlarge) == ("amplitude", "rows", False)

    @property
    def is_colour(self) -> bool:
        return self.representation == "mcrqi"

    @property
    def is_enlarged(self) -> bool:
        """Whether ``enlarge`` changes the size."""
        return self.enlarge and self.size != self._grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The grid that the amplitudes fill."""
        address = self._grid if self.pixel_order == "rows" else (1 << count_qubits(self._grid),)
        return (*_REGISTERS[self.representation], *address)

    def encode(self, pictures: Array, *, is_smooth: bool = False) -> Array:
        """Turn pictures into amplitudes.

        Args:
            pictures: A stack, with any colour along the last axis.
            is_smooth: Enlarge without rounding an 8-bit picture to 8 bits again, so that the
                amplitudes are a smooth function of the pixels.

        Returns:
            A row of amplitudes, not normalised, for each picture.
        """
        values = self._on_grid(pictures, is_smooth)
        if self.representation != "amplitude":
            values = np.stack([np.cos(np.pi / 2 * values), np.sin(np.pi / 2 * values)], axis=1)
        if self.pixel_order == "z":
            values = _move_bits(values, self._z_bits())
        return values.reshape(len(pictures), 1 << count_qubits(self.shape))

    def pull_back(self, pictures: Array, slopes: Array) -> Array:
        """Carry a gradient back through :meth:`encode`.

        Args:
            pictures: The stack that was encoded, or a stack of one that all ``slopes`` are for.
            slopes: Rows of a cost's derivatives in the amplitudes.

        Returns:
            For each row, the cost's derivatives in the pixels.
        """
        if self.pixel_order == "z":
            slopes = _move_bits(slopes, np.argsort(self._z_bits()).tolist())
        values = slopes.reshape(len(slopes), *_REGISTERS[self.representation], *self._grid)
        if self.representation != "amplitude":
            angles = np.pi / 2 * self._on_grid(pictures, is_smooth=True)
            values = np.pi / 2 * (np.cos(angles) * values[:, 1] - np.sin(angles) * values[:, 0])
        if self.is_enlarged:
            down, across = map(_interpolation, self.size, self._grid)
            values = down.T @ values @ across
        else:
            values = self._cropped(values)
        return np.moveaxis(values[:, :3], 1, -1) if self.is_colour else values

    def decode(self, states: Array) -> Array:
        """The picture that each row of amplitudes holds, without the padding."""
        if self.pixel_order == "z":
            states = _move_bits(states, np.argsort(self._z_bits()).tolist())
        values = states.reshape(len(states), *_REGISTERS[self.representation], *self._grid)
        if self.representation != "amplitude":
            # What measuring would show, which no sign or phase changes.
            values = np.arctan2(np.abs(values[:, 1]), np.abs(values[:, 0])) / (np.pi / 2)
        if not self.enlarge:
            values = self._cropped(values)
        return np.moveaxis(values[:, :3], 1, -1) if self.is_colour else values

    def _cropped(self, values: Array) -> Array:
        """Without the padding of the last axes."""
        leading = values.shape[: -len(self.size)]
        return values[tuple(map(slice, leading + self.size))]

    def _on_grid(self, pictures: Array, is_smooth: bool) -> Array:
        """The pictures enlarged or padded, with any colour in front of the rows."""
        values = np.moveaxis(pictures, -1, 1) if self.is_colour else pictures
        if self.is_enlarged and is_smooth:
            down, across = map(_interpolation, self.size, self._grid)
            values = down @ values @ across.T
        elif self.is_enlarged:
            planes = _enlarged(values.reshape(-1, *self.size), self._grid)
            values = planes.reshape(*values.shape[:-2], *self._grid)
        return pad(values, (len(values), *_REGISTERS[self.representation][1:], *self._grid))

    @property
    def _grid(self) -> tuple[int, ...]:
        needs_no_address = self.representation != "amplitude" and self.size == (1, 1)
        return self.size if needs_no_address else padded_shape(self.size)

    def _z_bits(self) -> list[int]:
        """The bits of y and x in turns, from the top. The longer side's last ones end it."""
        y, x = (length.bit_length() - 1 for length in self._grid)
        return sorted(range(y + x), key=lambda bit: bit if bit < y else bit - y)


def _move_bits(values: Array, bits: list[int]) -> Array:
    """Permute the lowest bits of the flat index."""
    split = values.reshape(-1, *[2] * len(bits))
    return split.transpose(0, *(bit + 1 for bit in bits)).reshape(values.shape)


def _enlarged(planes: RealArray, size: tuple[int, ...]) -> RealArray:
    """Pillow's bilinear filter. An 8-bit picture stays one, as in PennyLane's low-depth sets."""
    is_white_255 = planes.max(axis=(1, 2), keepdims=True) > 1 + _LEVEL_ROUNDING
    scales = np.where(is_white_255, 1, 255).astype(np.uint8)
    levels = np.rint(scales * planes)
    is_level = np.abs(levels - scales * planes) < _LEVEL_ROUNDING
    is_8_bit = (is_level & (levels >= 0) & (levels <= 255)).all(axis=(1, 2))
    is_8_bit &= levels.any(axis=(1, 2))
    enlarged = np.empty((len(planes), *size))
    if is_8_bit.any():
        enlarged[is_8_bit] = _resized(levels[is_8_bit].astype(np.uint8), size) / scales[is_8_bit]
    if not is_8_bit.all():
        enlarged[~is_8_bit] = _resized(planes[~is_8_bit].astype(np.float32), size)
    return enlarged


@lru_cache(maxsize=8)
def _interpolation(old: int, new: int) -> RealArray:
    """The matrix by which the filter takes ``old`` values along one axis to ``new`` ones."""
    weights: RealArray = _resized(np.eye(old, dtype=np.float32)[None], (new, old))[0]
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _resized(planes: Array, size: tuple[int, ...]) -> RealArray:
    """Pillow resizes the rows and then the columns, so one call for each serves a whole stack."""
    from PIL import Image

    for length in reversed(size):
        lines = Image.fromarray(planes.reshape(-1, planes.shape[2]))
        resized = lines.resize((length, lines.height), Image.Resampling.BILINEAR)
        planes = np.asarray(resized).reshape(len(planes), -1, length).swapaxes(1, 2)
    return planes.astype(np.float64, order="C")
