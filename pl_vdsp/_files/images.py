"""Images: each goes to a decoder that keeps its full depth."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile

from pl_vdsp._files.choices import choose_frame
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged, quiet
from pl_vdsp._files.netpbm import decode_netpbm
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.picture import CHANNELS, Picture, show
from pl_vdsp._files.tiff import decode_tiff
from pl_vdsp._support.types import Array

#: Pillow knows more formats, but hands some of them to other programs.
_FORMATS = ("PNG", "JPEG", "BMP", "DIB", "GIF", "WEBP", "AVIF", "PPM")
_EXIF_ORIENTATION = 0x0112


def read_image(path: Path, options: ReadOptions) -> Reading:
    """The content tells the format, since images often carry the wrong extension."""
    with path.open("rb") as file:
        magic = file.read(2)
    if magic in (b"II", b"MM"):
        return show(decode_tiff(path, options), options)
    if magic in (b"P2", b"P3", b"P5", b"P6"):
        return show(decode_netpbm(path, options), options)
    return show(_decode(path, options), options)


def _decode(path: Path, options: ReadOptions) -> Picture:
    with _open(path) as image:
        with damaged("image"):
            # A phone's JPEG may carry previews and depth maps, which are no frames of the photo.
            count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_count(image.width * image.height, "pixels")
        frame, notes = choose_frame(count, options)
        with damaged("image"):
            image.seek(frame)
        check_count(image.width * image.height, "pixels")
        with damaged("image"):
            orientation = image.getexif().get(_EXIF_ORIENTATION, 1)
            pixels = np.atleast_3d(_pixels(image, path, count))
    full_scale = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else None
    return Picture(pixels, CHANNELS[pixels.shape[-1]], full_scale, notes, orientation)


@contextmanager
def _open(path: Path) -> Iterator[ImageFile.ImageFile]:
    """Read the header alone."""
    with path.open("rb") as file, warnings.catch_warnings():
        # Our own limit is lower than the one that Pillow warns at.
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        image = None
        with damaged("image"), suppress(Image.DecompressionBombError):
            image = Image.open(file, formats=_FORMATS)
        if image is None:
            raise ValueError(f"It is far past the limit of {MAX_VALUES:,} pixels. Shrink it first.")
        yield image


def _pixels(image: Image.Image, path: Path, frames: int) -> Array:
    if image.format == "PNG":
        import imagecodecs

        # Pillow cuts 16-bit colour to 8 bits, and misses the transparent colour at some depths.
        data = path.read_bytes()
        with quiet("imagecodecs"):
            if frames == 1:
                return imagecodecs.png_decode(data)
            if data[24] == 16:  # The depth, in the header.
                return imagecodecs.apng_decode(data, index=image.tell())
    if image.mode == "F":
        return np.asarray(image)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(mode + "A" * image.has_transparency_data))
