import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.files.writers import saved

DEEP = np.random.default_rng(0).integers(2**16, size=(16, 32, 4), dtype=np.uint16)
GREY, RGB = DEEP[..., 0], DEEP[..., :3]
LUMA = [0.299, 0.587, 0.114]


def tiff(pixels, **options):
    return saved(tifffile.imwrite, pixels, **options)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    "dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
)
def test_every_sample_format(read, dtype, byteorder):
    pixels = (GREY / 7 - 500 if "f" in dtype else GREY * np.int64(70_001) - 2**31).astype(dtype)
    assert_array_equal(read("a.tif", tiff(pixels, byteorder=byteorder)).values, pixels)


def test_complex_samples(read):
    assert_array_equal(read("a.tif", tiff(GREY + 2j)).values, GREY + 2j)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib", "tile": (16, 16)},
        {"compression": "packbits", "rowsperstrip": 3},
        {"compression": "zstd"},
    ],
)
def test_every_layout_of_16_bit_colour(read, planar, options):
    pixels, config = (np.moveaxis(RGB, -1, 0), "separate") if planar else (RGB, "contig")
    content = tiff(pixels, photometric="rgb", planarconfig=config, **options)
    assert_allclose(read("a.tif", content).values, RGB @ LUMA)
    assert_array_equal(read("a.tif", content, colour=True).values, RGB)


@pytest.mark.parametrize(
    ("bits", "dtype"), [(1, bool), (4, "u1"), (8, "u1"), (12, "u2"), (16, "u2")]
)
def test_depths_with_zero_as_black_or_white(read, bits, dtype):
    pixels, white = GREY >> (16 - bits), 2**bits - 1
    for model, expected in ("minisblack", pixels), ("miniswhite", white - pixels):
        reading = read("a.tif", tiff(pixels.astype(dtype), photometric=model, bitspersample=bits))
        assert_array_equal(reading.values, expected)
        assert reading.full_scale == white


def test_floats_with_zero_as_white(read):
    assert_allclose(
        read("a.tif", tiff(GREY / 2**16, photometric="miniswhite")).values, 1 - GREY / 2**16
    )
    with pytest.raises(ValueError, match="float64 in the colour model MINISWHITE"):
        read("a.tif", tiff(GREY / 2, photometric="miniswhite"))


def test_palettes_of_8_and_16_bits(read):
    indices, palette = (GREY >> 8).astype(np.uint8), RGB.reshape(-1, 3)[:256]
    for stored, expected in (
        (palette, palette),
        *((k * (palette >> 8), palette >> 8) for k in (1, 256, 257)),
    ):
        content = tiff(indices, photometric="palette", colormap=stored.T)
        assert_array_equal(read("a.tif", content, colour=True).values, expected[indices])


@pytest.mark.parametrize(
    ("extra", "factor"),
    [("unassalpha", DEEP[..., 3] / 65535), ("assocalpha", 1), ("unspecified", 1)],
)
def test_only_straight_alpha_multiplies(read, extra, factor):
    content = tiff(DEEP, photometric="rgb", extrasamples=[extra])
    assert_allclose(read("a.tif", content).values, RGB @ LUMA * factor)
    content = tiff(DEEP / 65535, photometric="rgb", extrasamples=[extra])
    assert_allclose(read("a.tif", content).values, RGB @ LUMA * factor / 65535)


def test_grey_with_alpha_and_bands_that_are_no_colours(read):
    content = tiff(DEEP[..., :2], photometric="miniswhite", extrasamples=["unassalpha"])
    assert_allclose(read("a.tif", content).values, ~GREY * (DEEP[..., 1] / 65535))
    content = tiff(RGB, photometric="minisblack", planarconfig="contig")
    with pytest.raises(ValueError, match=r"3 channels that are no colours.*--column"):
        read("a.tif", content)
    assert_array_equal(read("a.tif", content, column=2).values, RGB[..., 2])


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("CMYK", {}),
        ("YCbCr", {}),
        ("LAB", {}),
        ("P", {}),
        ("YCbCr", {"compression": "jpeg"}),
        ("RGB", {"compression": "jpeg"}),
        ("1", {"compression": "group4"}),
    ],
)
def test_other_colour_models(read, mode, options):
    image = Image.new("RGB", (16, 16), (204, 51, 102) if mode != "1" else "white").convert(mode)
    reading = read("a.tif", saved(image.save, "TIFF", **options), colour=True)
    assert_allclose(reading.values / reading.full_scale * 255, image.convert("RGB"), atol=3)


def test_a_thumbnail_is_no_frame_but_a_slice_is(read):
    def save(path):
        with tifffile.TiffWriter(path) as file:
            file.write(GREY[::4, ::4], subfiletype=1)
            file.write(GREY)

    assert_array_equal(read("a.tif", save).values, GREY)
    stack = np.stack([GREY, ~GREY])
    for content in tiff(stack), tiff(stack, volumetric=True, tile=(2, 16, 16)):
        with pytest.raises(ValueError, match=r"2 frames.*--key"):
            read("a.tif", content)
        assert_array_equal(read("a.tif", content, key=1).values, ~GREY)
    with pytest.raises(ValueError, match="stack of images"):
        read("a.tif", tiff(stack, imagej=True, truncate=True))


@pytest.mark.parametrize("length", [3, 8, 60, -20])
@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_cut_off_tiff(read, length, compression):
    with pytest.raises(ValueError, match="cut off"):
        read("a.tif", tiff(GREY, compression=compression)[:length])


def test_an_oversized_tiff_is_refused_by_its_header(read):
    def save(path):
        tifffile.imwrite(path, GREY)
        with tifffile.TiffFile(path, mode="r+") as file:
            for tag in "ImageWidth", "ImageLength":
                file.pages[0].tags[tag].overwrite(60_000)

    with pytest.raises(ValueError, match="3,600,000,000 pixels, past the limit"):
        read("a.tif", save)
