"""From an image's decoded channels to what a viewer shows: its brightness, or its colours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._files.choices import keep_columns
from pl_vdsp._files.options import Reading, ReadOptions, flag, missing_value
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array

#: The names of the channels, by their number.
CHANNELS = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
#: Thousandths of red, green and blue in ITU-R BT.601, which Pillow and MATLAB use too.
_LUMA = (299.0, 587.0, 114.0)
#: For each EXIF orientation: whether to transpose, and then which axes to reverse.
_TURNS = {
    2: (False, (1,)),
    3: (False, (0, 1)),
    4: (False, (0,)),
    5: (True, ()),
    6: (True, (1,)),
    7: (True, (0, 1)),
    8: (True, (0,)),
}


class Picture(NamedTuple):
    """Pixels with axes (..., row, column, channel). Grey is the channel L, and alpha is A."""

    pixels: Array
    channels: Sequence[str]
    full_scale: float | None
    notes: tuple[str, ...] = ()
    orientation: int = 1
    is_premultiplied: bool = False
    #: Which samples hold no data, with the axes of the pixels and the channels as stored.
    missing: Array | None = None


def show(picture: Picture, options: ReadOptions) -> Reading:
    """Rows from top to bottom, with what is transparent as 0."""
    if picture.missing is not None:
        return _show_with_gaps(picture, picture.missing, options)
    reading = Reading(picture.pixels, picture.notes, picture.full_scale)
    if picture.orientation in _TURNS:
        transpose, axes = _TURNS[picture.orientation]
        turned = np.flip(picture.pixels.swapaxes(0, 1) if transpose else picture.pixels, axes)
        reading = reading.then(turned, "turned upright")
    pixels, channels = reading.values, list(picture.channels)
    if options.column is not None:
        return keep_columns(reading, options, channels, "channel")
    if channels[0] not in "LR":
        raise InputError(
            f"It has {len(channels)} channels that are no colours.",
            f"Choose one with {flag('column', 0)}.",
        )

    colours = pixels[..., : 3 if channels[0] == "R" else 1]
    if options.colour:
        reading = reading._replace(values=colours.repeat(3 // colours.shape[-1], axis=-1))
    elif channels[0] == "R" and (colours[..., 1:] != colours[..., :1]).any():
        # Whole weights keep white at exactly the full scale.
        reading = reading.then(np.einsum("...k,k", colours, _LUMA) / 1000, "colour as brightness")
    else:
        reading = reading._replace(values=colours[..., 0])
    if "A" not in channels:
        return reading

    opacity = pixels[..., channels.index("A")] / (picture.full_scale or 1)
    if (opacity == 1).all():
        return reading
    shown = reading.values
    if not picture.is_premultiplied:
        shown = shown * (opacity[..., None] if options.colour else opacity)
    if not shown.any():
        raise InputError(
            "It is black on a transparent ground.", f"Read its outline with {flag('column', 'A')}."
        )
    return reading.then(shown, "transparent as 0")


def _show_with_gaps(picture: Picture, missing: Array, options: ReadOptions) -> Reading:
    """A band misses its own samples. A colour is missing only if all of its parts are."""
    channels = list(picture.channels)
    if "R" in channels or missing.shape[-1] != len(channels):
        missing = missing[..., :3].all(axis=-1, keepdims=True) | np.isnan(picture.pixels)
    is_colour = np.array([channel != "A" for channel in channels])
    marked = np.where(missing & is_colour, np.nan, picture.pixels)
    reading = show(picture._replace(pixels=marked, missing=None), options)
    if not (gaps := np.isnan(reading.values)).any():
        return reading
    row, column, *_ = np.argwhere(gaps)[0]
    cause = (
        f"It has {gaps.sum():,} missing values (NaN or GDAL_NODATA), the first in row {row}, "
        f"column {column}."
    )
    value = missing_value(options, cause)
    if options.fill is None:
        return reading
    filled = np.where(gaps, value, reading.values)
    return reading.then(filled, f"{gaps.sum():,} missing filled with {value:g}")
