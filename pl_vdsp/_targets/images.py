"""Images as people hold them, brought to pixels in [0, 1] with any colour along the last axis."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_vdsp._files import Reading, ReadOptions
from pl_vdsp._support.checks import check_positive
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers, format_index
from pl_vdsp._targets.dense import count_qubits
from pl_vdsp._targets.pixels import Pixels

# Resizing in single precision leaves white this far past 1.
_ROUNDING = 1e-6
# Pixels no brighter than this have at least four bits too few for their type, as those of a
# 12-bit camera in uint16 do, or the levels 0 to 16 in uint8.
_NEARLY_BLACK = 1 / 15


@dataclass(frozen=True, eq=False)
class Scaled:
    """``values / full_scale``, worked out a slice at a time, so that a file stays on disk."""

    values: Array
    full_scale: float

    def __post_init__(self) -> None:
        check_positive("full_scale", self.full_scale)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, key: Any) -> Array:
        return np.asarray(self.values[key] / np.float64(self.full_scale))


def read_options(kind: Pixels, **options: Any) -> ReadOptions:
    """How to read a file of such pictures. ``qubits`` counts the value's and the channel's too."""
    checked = ReadOptions(**options)
    if checked.qubits is not None and kind.representation != "amplitude":
        options["qubits"] = checked.qubits - count_qubits(kind.shape[: 1 + kind.is_colour])
        if options["qubits"] < 1:
            raise ValueError(
                f"{checked.qubits} qubits leave {kind.representation!r} none for a pixel's address."
            )
    return ReadOptions(**options, colour=kind.is_colour)


def scaled(reading: Reading, kind: Pixels, full_scale: float | None) -> Any:
    """What was read, with white at 1 where the representation needs to know it."""
    white = reading.full_scale if full_scale is None else full_scale
    if kind.is_plain or white is None:
        return reading.values
    if full_scale is None and reading.values.size:
        warn_if_dark(reading.values.real.max() / white, kind.representation, stacklevel=4)
    return Scaled(reading.values, white)


def warn_if_dark(brightest: float, representation: str, stacklevel: int = 3) -> None:
    """Warn if the white that an integer type implies is far above the ``brightest`` pixel."""
    if representation != "amplitude" and 0 < brightest <= _NEARLY_BLACK:
        warnings.warn(
            f"As {representation!r} the picture is nearly black: white is its integer type's "
            f"largest value, and the brightest pixel is {brightest:.2g} of that. Divide by the "
            "value of white, such as 255 (for a file, with --full-scale or full_scale=).",
            stacklevel=stacklevel,
        )


def picture_size(shape: tuple[int, ...], representation: str) -> tuple[int, ...]:
    """The rows and columns of an image of this shape, whose channels come first or last."""
    is_colour = representation == "mcrqi"
    channels = 3 if is_colour else 1
    if len(shape) == 2 and not is_colour:
        return shape
    if len(shape) == 3 and is_colour and shape[0] == shape[2] == 3:
        raise ValueError(
            f"The place of the channels is unclear in an image of shape {shape}: they could be "
            "first or last. Pad it to 4 rows and columns."
        )
    if len(shape) == 3 and channels in (shape[0], shape[2]):
        return shape[:2] if shape[2] == channels else shape[1:]
    if len(shape) == 2:
        advice = "Use representation='frqi' for grey"
    elif len(shape) == 3 and 3 in (shape[0], shape[2]):
        advice = "Use representation='mcrqi' for colour, or make it grey"
    elif len(shape) == 3:
        advice = "The place of its channels is unclear. Drop any alpha channel, or move them"
    else:
        advice = "Reshape it (for pl-vdsp batch, with --image-shape)"
    wanted = "3 channels, first or last" if is_colour else "at most 1 channel, first or last"
    raise ValueError(
        f"An image for {representation!r} has rows, columns and {wanted}, got shape {shape}. "
        f"{advice}."
    )


def to_unit(values: Array) -> Array:
    """The pixels over :func:`white_of` them."""
    white = white_of(values)
    return values if white == 1 else values / white


def white_of(values: Array) -> float:
    """An integer type's largest value, and 1 for other numbers.

    Integers of 32 or 64 bits with a sign are what a list turns into, and say nothing about white.
    Dividing them would make every image black, so they are left for the range check.
    """
    kind, size = values.dtype.kind, values.dtype.itemsize
    is_pixel_type = (kind == "u" and size <= 4) or (kind == "i" and size <= 2)
    return float(np.iinfo(values.dtype).max) if is_pixel_type else 1.0


def as_pictures(
    images: Any, representation: str, first_row: int | None = None, slack: float = 0.0
) -> RealArray:
    """A stack of images, checked. Errors name a row of a data set if ``first_row`` is given.

    NaN and infinity pass, so that the caller can skip such a row. So does a pixel that is out of
    range by no more than ``slack``. Amplitudes have no white, since no state depends on it.
    """
    values = to_unit(as_numbers(images, "The image"))
    size = picture_size(values.shape[1:], representation)
    white, margin = np.inf if representation == "amplitude" else 1.0, _ROUNDING + slack
    wrong = (values.real < -margin) | (values.real > white + margin) | (values.imag != 0)
    if (wrong := wrong & np.isfinite(values)).any():
        row, *index = np.unravel_index(wrong.argmax(), values.shape)
        name = "The image" if first_row is None else f"Row {first_row + row}"
        allowed = (
            "[0, ∞)."
            if representation == "amplitude"
            else "[0, 1]. Pass uint8 or uint16, or divide by the value of white (for a file, with "
            "--full-scale or full_scale=)."
        )
        raise ValueError(
            f"{name} has the pixel {values[wrong][0]:.6g} at index {format_index(index)}, which is "
            f"out of the range {allowed} Undo any standardisation first."
        )
    real = values.real.astype(np.float64)
    np.clip(real, -slack, white + slack, out=real, where=np.isfinite(real))
    if representation != "mcrqi":
        return real.reshape(len(real), *size)
    return real if real.shape[-1] == 3 else np.moveaxis(real, 1, -1)
