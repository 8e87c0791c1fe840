import itertools
import warnings

import numpy as np
import pytest
from PIL import Image

import pl_vdsp
from pl_vdsp import Target
from pl_vdsp._batch.rows import Rows

RNG = np.random.default_rng(0)
GREY, COLOUR = RNG.integers(256, size=(3, 7), dtype=np.uint8), RNG.random((4, 2, 3))
CASES = [("amplitude", GREY / 255), ("frqi", GREY / 255), ("mcrqi", COLOUR)]


def by_definition(picture, representation, pixel_order):
    """One amplitude at a time, from its index as a string of bits."""
    y_bits, x_bits = ((length - 1).bit_length() for length in picture.shape[:2])
    amplitudes = {}
    channels = ["00", "01", "10", "11"] if representation == "mcrqi" else [""]
    for y, x, channel in itertools.product(range(2**y_bits), range(2**x_bits), channels):
        ys, xs = f"{y:0{y_bits}b}", f"{x:0{x_bits}b}"
        turns = "".join(a + b for a, b in itertools.zip_longest(ys, xs, fillvalue=""))
        address = channel + (turns if pixel_order == "z" else ys + xs)
        is_inside = y < picture.shape[0] and x < picture.shape[1] and channel != "11"
        value = np.atleast_3d(picture)[y, x, int(channel or "0", 2)] if is_inside else 0
        if representation == "amplitude":
            amplitudes[address] = value
        else:
            amplitudes["0" + address] = np.cos(np.pi * value / 2)
            amplitudes["1" + address] = np.sin(np.pi * value / 2)
    state = np.array([amplitudes[bits] for bits in sorted(amplitudes)])
    return state / np.linalg.norm(state)


@pytest.mark.parametrize("order", ["rows", "z"])
@pytest.mark.parametrize(("representation", "picture"), CASES)
def test_the_state_is_as_defined_and_decodes_to_the_picture(representation, picture, order):
    target = Target.from_image(picture, representation, order)
    np.testing.assert_allclose(
        target.state(), by_definition(picture, representation, order), atol=1e-15
    )
    scale = np.linalg.norm(picture) if representation == "amplitude" else 1
    [decoded] = target.meaning.decode(target.state()[None])
    np.testing.assert_allclose(decoded * scale, picture, atol=1e-14)


def test_a_preparation_remembers_its_picture(tmp_path):
    target = Target.from_image(COLOUR[:2], "mcrqi", "z")
    pl_vdsp.compile_state(target, strategy="exact").save(tmp_path / "saved.json")
    prep = pl_vdsp.load(tmp_path / "saved.json")
    assert (prep.representation, prep.pixel_order) == ("mcrqi", "z")
    np.testing.assert_allclose(prep.image(), COLOUR[:2], atol=1e-7)


@pytest.mark.parametrize(
    "pixels",
    [GREY, GREY[None], GREY[..., None], GREY.astype(np.uint16) * 257, Image.fromarray(GREY)],
)
def test_types_and_channels_of_grey(pixels):
    expected = by_definition(GREY / 255, "frqi", "rows")
    np.testing.assert_allclose(Target.from_image(pixels, "frqi").state(), expected, atol=1e-15)


@pytest.mark.parametrize("dtype", [np.uint16, np.int16, np.uint32])
def test_a_type_far_wider_than_its_pixels_is_told(dtype, tmp_path):
    wide = GREY.astype(dtype)
    np.save(tmp_path / "wide.npy", wide)
    for read in (
        lambda: Target.from_image(wide, "frqi"),
        lambda: Target.from_file(tmp_path / "wide.npy", representation="frqi"),
        lambda: Rows.scan(wide[None], False, representation="frqi"),
        lambda: Rows.scan([(wide, "label")], False, representation="frqi"),
    ):
        with pytest.warns(UserWarning, match="nearly black"):
            read()
    with warnings.catch_warnings(action="error"):
        Target.from_image(wide)
        Target.from_image(0 * wide, "frqi")
        Target.from_image(wide / 1e5, "frqi")
        Target.from_file(tmp_path / "wide.npy", representation="frqi", full_scale=255)


def test_channels_first_and_a_palette():
    palette = Image.fromarray((COLOUR * 255).astype(np.uint8)).quantize(4)
    picture = np.asarray(palette.convert("RGB"))
    for pixels in palette, np.moveaxis(picture, -1, 0):
        found = Target.from_image(pixels, "mcrqi").state()
        np.testing.assert_allclose(found, by_definition(picture / 255, "mcrqi", "rows"), atol=1e-15)


@pytest.mark.parametrize("pixels", [GREY, (GREY / 255).astype(np.float32)])
def test_enlarging_gives_pillows_8_bit_picture(pixels):
    enlarged = np.asarray(Image.fromarray(GREY).resize((8, 4), Image.Resampling.BILINEAR))
    found = Target.from_image(pixels, "frqi", "z", enlarge=True).state()
    np.testing.assert_allclose(found, by_definition(enlarged / 255, "frqi", "z"), atol=1e-15)


def test_a_file_keeps_its_white_and_its_colour(tmp_path):
    picture = (COLOUR * 200).astype(np.uint8)
    Image.fromarray(picture.repeat(2, 0).repeat(2, 1)).save(tmp_path / "a.png")
    found = Target.from_file(tmp_path / "a.png", representation="mcrqi", qubits=6).state()
    np.testing.assert_allclose(found, by_definition(picture / 255, "mcrqi", "rows"), atol=1e-14)

    np.savetxt(tmp_path / "a.txt", GREY)
    with pytest.raises(ValueError, match="full_scale="):
        Target.from_file(tmp_path / "a.txt", representation="frqi")
    found = Target.from_file(tmp_path / "a.txt", representation="frqi", full_scale=255).state()
    np.testing.assert_allclose(found, by_definition(GREY / 255, "frqi", "rows"), atol=1e-15)


@pytest.mark.parametrize(
    ("pixels", "options", "message"),
    [
        ([[0.5, 1.2]], ["frqi"], r"1.2 at index \(0, 1\), which is out of the range"),
        ([[0.5, -0.1]], [], "out of the range"),
        ([[0, 255]], ["frqi"], "255 .* Pass uint8"),
        ([[0.5, np.nan]], ["frqi"], r"nan at index \(0, 1\)"),
        ([[0.0, 0.0]], [], "all zero"),
        (np.ones((3, 8, 3)), ["mcrqi"], "channels is unclear"),
        (np.ones((8, 3, 8)), ["mcrqi"], "channels is unclear"),
        (np.ones((8, 8, 4)), ["mcrqi"], "alpha"),
        (np.ones((8, 8)), ["mcrqi"], "'frqi' for grey"),
        (np.ones((8, 8, 3)), ["frqi"], "'mcrqi' for colour"),
        (np.ones(64), ["frqi"], "Reshape"),
        (np.ones((2, 2)), ["neqr"], "representation must be one of"),
        (np.ones((2, 2)), ["frqi", "hilbert"], "pixel_order must be one of"),
    ],
)
def test_what_is_no_picture_is_refused(pixels, options, message):
    with pytest.raises(ValueError, match=message):
        Target.from_image(pixels, *options)
