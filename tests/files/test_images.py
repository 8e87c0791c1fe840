import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from pl_vdsp import Target
from tests.files.writers import png, png_chunks

RNG = np.random.default_rng(0)
GREY = RNG.integers(256, size=(4, 6), dtype=np.uint8)
DEEP = RNG.integers(2**16, size=(4, 6, 4), dtype=np.uint16)
LUMA = [0.299, 0.587, 0.114]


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
    assert_allclose(read("a.png", png(DEEP[..., :3], 16, 2)).values, luma)
    assert_allclose(read("a.png", png(DEEP, 16, 6)).values, luma * alpha)
    assert_allclose(read("a.png", png(DEEP[..., 2:], 16, 4)).values, DEEP[..., 2] * alpha)


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_grey_png_with_a_transparent_value(read, depth):
    pixels, white = DEEP[..., 0] >> (16 - depth), 2**depth - 1
    reading = read("a.png", png(pixels, depth, 0))
    assert_allclose(reading.values / reading.full_scale, pixels / white)
    key = 0 if depth == 1 else int(pixels.max())
    reading = read("a.png", png(pixels, depth, 0, tRNS=key.to_bytes(2)))
    assert_allclose(reading.values / reading.full_scale, pixels * (pixels != key) / white)


@pytest.mark.parametrize("depth", [8, 16])
def test_colour_png_with_a_transparent_colour(read, depth):
    pixels = DEEP[..., :3] >> (16 - depth)
    pixels[0, 1] = pixels[0, 0] ^ [0, 0, 1]
    content = png(pixels, depth, 2, tRNS=pixels[0, 0].astype(">u2").tobytes())
    pixels[0, 0] = 0
    assert_allclose(read("a.png", content).values, pixels @ LUMA)
    assert_array_equal(read("a.png", content, colour=True).values, pixels)


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_png_with_a_palette(read, depth):
    palette = np.array([[9, 200, 30], [255, 0, 70]], np.uint8)
    content = png(GREY % 2, depth, 3, PLTE=palette.tobytes(), tRNS=bytes([51]))
    assert_allclose(read("a.png", content).values, (palette @ LUMA * [0.2, 1])[GREY % 2])


@pytest.mark.parametrize("frames", [DEEP[:3, :, :3], (DEEP[:3, :, :3] >> 8).astype(np.uint8)])
def test_an_animated_png(read, frames):
    frames = np.stack([frames, frames[::-1]])
    assert_allclose(read("a.png", imagecodecs.apng_encode(frames), key=1).values, frames[1] @ LUMA)


@pytest.mark.parametrize(("white", "dtype"), [(15, "u1"), (1000, ">u2"), (65535, ">u2")])
def test_netpbm_of_any_depth(read, white, dtype):
    pixels = DEEP[..., :3] % white
    header = f"\n# 1 comment\n6 4\n{white}\n".encode()
    reading = read("a.ppm", b"P6" + header + pixels.astype(dtype).tobytes(), colour=True)
    assert_array_equal(reading.values, pixels)
    assert reading.full_scale == white
    plain = b"P2" + header + " ".join(map(str, pixels[..., 0].flat)).encode()
    assert_array_equal(read("a.pgm", plain).values, pixels[..., 0])
    for cut in plain[:-9], plain[:8], b"P5" + header:
        with pytest.raises(ValueError, match="cut off"):
            read("a.pgm", cut)


def test_colour_and_full_scale_outlast_resizing(read):
    reading = read("a.png", png(DEEP[..., :3], 16, 2), colour=True, resize=(2, 3))
    assert_allclose(reading.values, DEEP[..., :3].reshape(2, 2, 3, 2, 3).mean(axis=(1, 3)))
    assert reading.full_scale == 65535
    reading = read("a.png", Image.fromarray(GREY).save, colour=True, qubits=2)
    assert (reading.values.shape, reading.full_scale) == ((2, 2, 3), 255)


def test_white_never_passes_the_full_scale(read):
    image = Image.new("RGB", (37, 23), "white")
    image.putpixel((0, 0), (255, 0, 0))
    assert read("a.png", image.save, resize=(7, 11)).values.max() == 255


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
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation(read, name, orientation):
    image = Image.fromarray(GREY)
    exif = image.getexif()
    exif[0x0112] = orientation
    options = {"quality": 100} if name == "a.jpg" else {}
    reading = read(name, lambda path: image.save(path, exif=exif, **options))
    upright = ImageOps.exif_transpose(image)
    assert_allclose(reading.values.astype(int), upright, atol=2 * (name == "a.jpg"))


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
        read("a.png", png_chunks(side, side, 8, 0, b""))


@pytest.mark.parametrize("content", [b"no image", png(DEEP, 16, 6)[:100]])
def test_a_damaged_image(read, content):
    with pytest.raises(ValueError, match=r"a\.png: It is cut off, damaged or no image"):
        read("a.png", content)
