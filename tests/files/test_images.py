import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from pl_vdsp import Target

RNG = np.random.default_rng(0)
GREY = RNG.integers(256, size=(4, 6), dtype=np.uint8)
DEEP = RNG.integers(2**16, size=(4, 6, 4), dtype=np.uint16)
LUMA = [0.299, 0.587, 0.114]


def png(width, height, depth, colour_type, scanlines):
    """Pillow writes neither 16-bit colour nor a header that promises more than follows."""
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(scanlines), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def deep_png(pixels, colour_type):
    scanlines = b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels)
    return png(6, 4, 16, colour_type, scanlines)


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *(("a.PNG", mode) for mode in ["L", "LA", "P", "RGB", "RGBA"]),
        *(("a.tif", mode) for mode in ["L", "F", "I", "CMYK"]),
        ("a.bmp", "RGB"),
        ("a.gif", "L"),
        ("a.pgm", "L"),
    ],
)
def test_the_same_grey_in_every_mode(read, name, mode):
    assert_array_equal(read(name, Image.fromarray(GREY).convert(mode).save).values, GREY)


def test_one_bit(read):
    assert_array_equal(read("a.png", Image.fromarray(GREY > 99).save).values > 0, GREY > 99)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_16_bit_grey(read, name):
    assert_array_equal(read(name, Image.fromarray(DEEP[..., 0]).save).values, DEEP[..., 0])


def test_16_bit_colour_and_alpha_keep_their_low_bytes(read):
    luma, alpha = DEEP[..., :3] @ LUMA, DEEP[..., 3] / 65535
    assert_allclose(read("a.png", deep_png(DEEP[..., :3], 2)).values, luma)
    assert_allclose(read("a.png", deep_png(DEEP, 6)).values, luma * alpha)
    assert_allclose(read("a.png", deep_png(DEEP[..., 2:], 4)).values, DEEP[..., 2] * alpha)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "zlib"}])
def test_16_bit_colour_tiff(read, options):
    tifffile = pytest.importorskip("tifffile")
    reading = read("a.tif", lambda path: tifffile.imwrite(path, DEEP[..., :3], **options))
    assert_allclose(reading.values, DEEP[..., :3] @ LUMA)


def test_colour_alpha_and_channels(read):
    pixels = (DEEP >> 8).astype(np.uint8)
    save = Image.fromarray(pixels).save
    reading = read("a.png", save)
    assert_allclose(reading.values, pixels[..., :3] @ LUMA * pixels[..., 3] / 255)
    assert reading.notes == ("colour as brightness", "transparent as 0")
    assert_array_equal(read("a.png", save, column="g").values, pixels[..., 1])


def test_black_on_a_transparent_ground(read):
    save = Image.fromarray(np.dstack([0 * GREY, GREY])).save
    with pytest.raises(ValueError, match="--column 'A'"):
        read("a.png", save)
    assert_array_equal(read("a.png", save, column="A").values, GREY)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg"])
def test_exif_rotation(read, name):
    exif = Image.Exif()
    exif[0x0112] = 6
    options = {"quality": 100} if name == "a.jpg" else {}
    reading = read(name, lambda path: Image.fromarray(GREY).save(path, exif=exif, **options))
    assert_allclose(reading.values.astype(int), np.rot90(GREY, -1), atol=2 * (name == "a.jpg"))


def test_several_frames_need_a_key(read):
    def save(path):
        Image.fromarray(GREY).save(path, save_all=True, append_images=[Image.fromarray(GREY.T)])

    with pytest.raises(ValueError, match=r"2 frames.*--key"):
        read("a.tif", save)
    assert_array_equal(read("a.tif", save, key=1).values, GREY.T)


def test_qubits_resize_a_photo_as_the_named_one(tmp_path):
    skimage = pytest.importorskip("skimage")
    Image.fromarray(skimage.data.camera()).save(tmp_path / "a.png")
    target = Target.from_file(tmp_path / "a.png", qubits=12)
    assert_allclose(target.state(), Target.named("camera").state())
    assert target.source.endswith("a.png: 64x64 values (resized from 512x512)")


@pytest.mark.parametrize("side", [9000, 10_000, 100_000])
def test_an_oversized_image_is_refused_by_its_header(read, side):
    with pytest.raises(ValueError, match="past the limit of 67,108,864"):
        read("a.png", png(side, side, 8, 0, b""))


@pytest.mark.parametrize("content", [b"no image", deep_png(DEEP, 6)[:100]])
def test_a_damaged_image(read, content):
    with pytest.raises(ValueError, match=r"a\.png: It is cut off, damaged or no image"):
        read("a.png", content)
