"""Images, as the brightness of each pixel the way a viewer shows it."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile, ImageOps

from pl_vdsp._files.choices import choose_key, keep_columns, numbered
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._support.types import Array

#: Pillow knows more formats, but hands some of them to other programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
#: The weights of red, green and blue in ITU-R BT.601, which Pillow and MATLAB use too.
_LUMA = (0.299, 0.587, 0.114)
_EXIF_ORIENTATION = 0x0112


def read_image(path: Path, options: ReadOptions) -> Reading:
    """Rows from top to bottom. Colour becomes brightness, and what is transparent becomes 0."""
    with _open(path) as image:
        with damaged("image"):
            # A phone's JPEG may carry previews and depth maps, which are no frames of the photo.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        frame = int(choose_key(numbered(count), options, "frame"))
        notes = [f"frame {frame}"] * (count > 1)
        with damaged("image"):
            image.seek(frame)
        check_count(image.width * image.height, "pixels")
        with damaged("image"):
            is_deep = bool(_low_byte_tiles(image))
            notes += ["turned upright"] * (image.getexif().get(_EXIF_ORIENTATION, 1) != 1)
            pixels, channels = _decode(image)
            if is_deep:
                pixels = pixels.astype(np.uint16) << 8 | _low_bytes(path, frame)
    reading = Reading(pixels, tuple(notes))
    if options.column is not None:
        return keep_columns(reading, options, list(channels), "channel")
    return _brightness(reading, channels)


@contextmanager
def _open(path: Path) -> Iterator[ImageFile.ImageFile]:
    """Read the header alone."""
    # Given a name, Pillow maps the file into memory, and then scrambles a rotated TIFF.
    with path.open("rb") as file, warnings.catch_warnings():
        # Our own limit is lower than the one that Pillow warns at.
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        image = None
        with damaged("image"), suppress(Image.DecompressionBombError):
            image = Image.open(file, formats=_FORMATS)
        if image is None:
            raise ValueError(f"It is far past the limit of {MAX_VALUES:,} pixels. Shrink it first.")
        yield image


def _decode(image: Image.Image) -> tuple[Array, str]:
    """Upright pixels with axes (row, column, channel), and the channels' letters."""
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):  # Grey of 16 bits or more, which converting would clip.
        return np.asarray(image)[..., None], "L"
    channels = "L" if image.mode in ("1", "L", "LA") else "RGB"
    channels += "A" * image.has_transparency_data
    return np.atleast_3d(np.asarray(image.convert(channels))), channels


def _low_byte_tiles(image: ImageFile.ImageFile) -> list[ImageFile._Tile]:
    """Pillow keeps the high byte of 16-bit colour. With the byte order swapped it keeps the low."""
    swapped = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
    tiles = []
    for tile in image.tile:
        layout, *rest = tile.args if isinstance(tile.args, tuple) else (tile.args,)
        if layout == "LA;16B":  # It has no swapped twin, but its four bytes can pass for RGBA.
            layout = "RGBA"
        elif match := re.fullmatch(r"(RGB[AX]?;16)([BLN])", str(layout)):
            layout = match[1] + swapped[match[2]]
        else:
            return []
        tiles.append(tile._replace(args=(layout, *rest) if rest else layout))
    return tiles


def _low_bytes(path: Path, frame: int) -> Array:
    with _open(path) as image:
        image.seek(frame)
        image.tile = _low_byte_tiles(image)
        is_grey = image.tile[0].args == "RGBA"
        pixels, _ = _decode(image)
    return pixels[..., [1, 1, 1, 3]] if is_grey else pixels


def _brightness(reading: Reading, channels: str) -> Reading:
    pixels = reading.values
    if channels.startswith("RGB") and (pixels[..., 1:3] != pixels[..., :1]).any():
        luma = np.einsum("rck,k->rc", pixels[..., :3], _LUMA)
        reading = reading.then(luma, "colour as brightness")
    else:
        reading = reading._replace(values=pixels[..., 0])
    if not channels.endswith("A") or pixels[..., -1].min() == np.iinfo(pixels.dtype).max:
        return reading
    shown = reading.values * (pixels[..., -1] / np.iinfo(pixels.dtype).max)
    if not shown.any():
        raise ValueError(
            f"It is black on a transparent ground. Read its outline with {flag('column', 'A')}."
        )
    return reading.then(shown, "transparent as 0")
