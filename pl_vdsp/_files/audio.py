"""WAV files."""

import io
from pathlib import Path
from typing import Literal

import numpy as np

from pl_vdsp._files.choices import keep_columns
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged, read_bytes
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array

_KIND = "WAV file"
#: A program that writes to a pipe cannot know the length, and declares about 2 or 4 GiB.
_STREAMED_LENGTH = 0x7FFF0000
#: Every other encoding has 16 bits or fewer.
_DTYPES = {
    "PCM_24": "int32",
    "PCM_32": "int32",
    "FLOAT": "float32",
    "DOUBLE": "float64",
    "MPEG_LAYER_III": "float32",
}


def read_wav(path: Path, options: ReadOptions) -> Reading:
    """The samples of one channel, with silence at zero."""
    data = bytearray(read_bytes(path, 8 * MAX_VALUES))
    with damaged(_KIND):
        _settle_length(data)
    rate, samples = _decode(data)
    reading = Reading(samples, (f"{rate} Hz",))
    if samples.ndim == 1 or options.column is not None:
        return keep_columns(reading, options, noun="channel")
    if (samples != samples[:, :1]).any():
        raise InputError(
            f"It has {samples.shape[1]} channels that differ.",
            f"Choose one with {flag('column', 0)}.",
        )
    return reading.then(samples[:, 0], f"{samples.shape[1]} equal channels")


def _settle_length(data: bytearray) -> None:
    """Give a streamed file its length, and refuse a cut one, of which libsndfile reads a part."""
    order: Literal["big", "little"] = "big" if data.startswith(b"RIFX") else "little"

    def number(start: int, size: int = 4) -> int:
        return int.from_bytes(data[start : start + size], order)

    if data[8:12] != b"WAVE":
        raise ValueError("it has no WAVE header")
    chunk = 12
    while data[chunk : chunk + 4] != b"data":
        if chunk >= len(data) or not data[chunk]:
            raise ValueError("it has no samples")
        chunk += 8 + number(chunk + 4) + number(chunk + 4) % 2
    is_long = data.startswith(b"RF64")
    declared, present = number(28, 8) if is_long else number(chunk + 4), len(data) - chunk - 8
    is_unfinished = declared == 0 and number(4) != len(data) - 8
    if not is_long and (declared >= _STREAMED_LENGTH or is_unfinished):
        data[4:8] = (len(data) - 8).to_bytes(4, order)
        data[chunk + 4 : chunk + 8] = present.to_bytes(4, order)
    elif declared > present:
        raise ValueError(f"{present:,} of {declared:,} bytes of samples are there")


def _decode(data: bytearray) -> tuple[int, Array]:
    import soundfile

    with damaged(_KIND):
        try:
            sound = soundfile.SoundFile(io.BytesIO(data))
        except soundfile.LibsndfileError:
            from scipy.io import wavfile

            # SciPy saves an array of Python's integers with 64 bits, and only SciPy reads that.
            rate, samples = wavfile.read(io.BytesIO(data))
            return rate, samples.astype(np.int16) - 128 if samples.dtype == np.uint8 else samples
    with sound:
        check_count(sound.frames, "samples")
        check_count(sound.frames * sound.channels, "samples", 8 * MAX_VALUES)
        with damaged(_KIND):
            samples = sound.read(sound.frames, _DTYPES.get(sound.subtype, "int16"))
        return sound.samplerate, samples >> 8 if sound.subtype == "PCM_U8" else samples
