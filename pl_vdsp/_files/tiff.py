"""TIFF images of any sample format, depth, layout and compression."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from pl_vdsp._files.choices import choose_frame, numbered
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged, quiet
from pl_vdsp._files.options import ReadOptions
from pl_vdsp._files.picture import Picture
from pl_vdsp._support.types import Array

if TYPE_CHECKING:
    from tifffile import TiffPage

_PREMULTIPLIED_ALPHA, _ALPHA = 1, 2
_JPEG = 7


def decode_tiff(path: Path, options: ReadOptions) -> Picture:
    import tifffile

    with quiet("tifffile"), path.open("rb") as file:
        with damaged("image"):
            tiff = tifffile.TiffFile(file)
            pages = [page.aspage() for page in tiff.pages]
            # Thumbnails and masks are no frames, but each slice of a volume is one.
            pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or [pages[0]]
            is_packed = len(pages) == 1 and tiff.series[0].is_truncated
        if is_packed:
            raise ValueError("It packs a stack of images into one page. Save one page an image.")
        check_count(sum(page.imagedepth for page in pages), "frames", 2**20)
        frames = [(page, depth) for page in pages for depth in range(page.imagedepth)]
        frame, notes = choose_frame(len(frames), options)
        page, depth = frames[frame]
        pixels = _samples(page, path.stat().st_size)[depth]
        return _picture(page, pixels)._replace(notes=notes, missing=_missing(page, pixels))


def _missing(page: TiffPage, pixels: Array) -> Array | None:
    """Where the samples are NaN, or have the value that GDAL's tag sets aside for no data."""
    missing = np.isnan(pixels)
    if (tag := page.tags.valueof("GDAL_NODATA")) is not None and str(tag).strip():
        text = str(tag).strip().replace(",", ".")
        with damaged("image"), np.errstate(over="ignore"):
            # NumPy compares a Python float in the precision of the pixels, as GDAL does.
            missing |= pixels == float(text)
    return missing if missing.any() else None


def _picture(page: TiffPage, pixels: Array) -> Picture:
    orientation = int(page.tags.valueof("Orientation", 1))
    model = getattr(page.photometric, "name", page.photometric)
    if model == "YCBCR" and page.compression == _JPEG and page.planarconfig == 1:
        model = "RGB"  # The JPEG decoder has converted it.
    white = _white(page, pixels)
    colour_count = pixels.shape[-1] - len(page.extrasamples)
    colours, extras = np.split(pixels, [colour_count], axis=-1)
    colours, scale = _grey_or_rgb(colours, model, white, page)
    if white and scale != white:
        extras = extras * (scale or 1) / white if extras.size else extras.astype(colours.dtype)
    pixels = np.concatenate([colours, extras], axis=-1)
    channels = _channels(colours.shape[-1], model, page.extrasamples)
    is_premultiplied = _PREMULTIPLIED_ALPHA in page.extrasamples
    return Picture(pixels, channels, scale, (), orientation, is_premultiplied)


def _samples(page: TiffPage, file_size: int) -> Array:
    """The page as it is stored, with axes (depth, row, column, sample)."""
    check_count(math.prod(page.shaped[1:4]), "pixels")
    with damaged("image"):
        values = max(page.size, math.prod(page.chunks))
    check_count(values * page.dtype.itemsize if page.dtype else 0, "bytes", 16 * MAX_VALUES)
    with damaged("image"):
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file_size:
            raise ValueError("its pixels run past its end")
        planes = page.asarray().reshape(page.shaped)
    samples = np.moveaxis(planes, 0, -1).reshape(*page.shaped[1:4], -1)
    return samples.astype(np.uint8) if samples.dtype == bool else samples


def _white(page: TiffPage, pixels: Array) -> int | None:
    if pixels.dtype.kind != "u":
        return None
    bits: Any = page.bitspersample  # A tuple for 5-6-5 colour, which comes widened to 8 bits.
    return 255 if isinstance(bits, tuple) else int(2**bits - 1)


def _grey_or_rgb(
    samples: Array, model: object, white: int | None, page: TiffPage
) -> tuple[Array, int | None]:
    """The samples as light, and their full scale."""
    if model in ("MINISBLACK", "RGB"):
        return samples, white
    if model == "PALETTE" and page.colormap is not None:
        palette = page.colormap.T
        if palette.max() > 255 and (palette % 257).any() and (palette % 256).any():
            return palette[samples[..., 0]], 65535
        # It has 8 bits, which writers store in either byte, or in both.
        return (palette >> 8 | palette & 255).astype(np.uint8)[samples[..., 0]], 255
    if model == "MINISWHITE" and samples.dtype.kind in "ui":
        return (white - samples if white else ~samples), white
    if model == "MINISWHITE" and 0 <= samples.min() <= samples.max() <= 1:
        return 1 - samples, None
    if model == "SEPARATED" and samples.shape[-1] == 4 and white:
        light = (white - samples).astype(np.float64)
        return light[..., :3] * light[..., 3:] / white, white
    if model in ("YCBCR", "CIELAB") and samples.shape[-1] == 3 and white == 255:
        size = samples.shape[1], samples.shape[0]
        image = Image.frombytes("YCbCr" if model == "YCBCR" else "LAB", size, samples.tobytes())
        return np.asarray(image.convert("RGB")), white
    raise ValueError(
        f"Its pixels are {samples.dtype} in the colour model {model}, which tells no brightness. "
        "Save it as grey or RGB."
    )


def _channels(colours: int, model: object, extras: tuple[int, ...]) -> list[str]:
    """Letters for the channels that a viewer knows, and numbers for the others."""
    names = numbered(colours + len(extras))
    alphas = [k for k, kind in enumerate(extras, colours) if kind in (_ALPHA, _PREMULTIPLIED_ALPHA)]
    if not str(model).startswith("MINIS"):
        names[:3] = "RGB"
    elif len(names) == 1 + bool(alphas):
        names[0] = "L"
    if alphas:
        names[alphas[0]] = "A"
    return names
