import wave

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

from tests.files.writers import saved

GRID = np.array([[0.5, 2], [-3, 1.234]])
TONE = 0.5 * np.sin(np.arange(640) / 9)
RAMP = saved(wavfile.write, 8000, np.arange(64, dtype=np.int16))


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_every_depth_has_silence_at_zero(read, width):
    samples = np.array([0, 100, -50, -128])

    def save(path):
        with wave.open(str(path), "wb") as file:
            file.setparams((1, width, 8000, 0, "NONE", ""))
            for sample in samples.tolist():
                stored = sample + 128 if width == 1 else sample
                file.writeframes(stored.to_bytes(width, "little", signed=width > 1))

    values = read("a.wav", save).values
    assert_array_equal(values / values[1], samples / 100)


def test_stereo_needs_a_channel_unless_both_are_equal(read):
    with pytest.raises(ValueError, match=r"2 channels.*--column"):
        read("a.wav", saved(wavfile.write, 8000, GRID))
    assert_array_equal(read("a.wav", saved(wavfile.write, 8000, GRID), column=1).values, GRID[:, 1])
    twice = np.ascontiguousarray(GRID[:, [0, 0]])
    assert_array_equal(read("a.wav", saved(wavfile.write, 8000, twice)).values, GRID[:, 0])


@pytest.mark.parametrize(
    ("subtype", "options", "scale", "error"),
    [
        ("ULAW", {}, 2**15, 0.02),
        ("ALAW", {}, 2**15, 0.02),
        ("MS_ADPCM", {}, 2**15, 0.02),
        ("IMA_ADPCM", {}, 2**15, 0.3),
        ("FLOAT", {}, 1, 1e-7),
        ("DOUBLE", {}, 1, 0),
        ("PCM_16", {"endian": "BIG"}, 2**15, 1e-4),
        ("PCM_24", {"format": "WAVEX"}, 2**31, 1e-6),
        ("PCM_32", {"format": "RF64"}, 2**31, 1e-9),
    ],
)
def test_every_encoding_is_read_whole_or_not_at_all(read, subtype, options, scale, error):
    content = saved(soundfile.write, TONE, 8000, subtype, **{"format": "WAV"} | options)
    assert_allclose(read("a.wav", content).values[:640] / scale, TONE, rtol=0, atol=error)
    with pytest.raises(ValueError, match="cut off"):
        read("a.wav", content[:-20])


def test_64_bit_integers(read):
    assert_array_equal(read("a.wav", saved(wavfile.write, 8000, np.arange(5))).values, range(5))


@pytest.mark.parametrize("length", [0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000, 0])
def test_a_stream_that_could_not_know_its_length(read, length):
    declared = length.to_bytes(4, "little")
    content = RAMP[:4] + declared + RAMP[8:40] + declared + RAMP[44:]
    assert_array_equal(read("a.wav", content).values, range(64))
    assert_array_equal(read("a.wav", content[:-1]).values, range(63))


def test_a_title_after_the_samples_is_no_sound(read):
    assert_array_equal(read("a.wav", RAMP + b"LIST\4\0\0\0INFO").values, range(64))
