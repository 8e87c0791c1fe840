"""WAV files."""

import warnings
from pathlib import Path

import numpy as np

from pl_vdsp._files.choices import keep_columns
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged
from pl_vdsp._files.options import Reading, ReadOptions, flag


def read_wav(path: Path, options: ReadOptions) -> Reading:
    """The samples of one channel, with silence at zero."""
    from scipy.io import wavfile

    check_count(path.stat().st_size, "bytes", 8 * MAX_VALUES)
    with damaged("WAV file"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Chunk .* not understood")  # A title or an artist.
        warnings.filterwarnings("error", "Reached EOF prematurely")
        rate, samples = wavfile.read(path)
    if samples.dtype == np.uint8:  # Only 8-bit WAV is unsigned, with silence at 128.
        samples = samples.astype(np.int16) - 128
    reading = Reading(samples, (f"{rate} Hz",))
    if samples.ndim == 1 or options.column is not None:
        return keep_columns(reading, options, noun="channel")
    if (samples != samples[:, :1]).any():
        raise ValueError(
            f"It has {samples.shape[1]} channels that differ. Choose one with {flag('column', 0)}."
        )
    return reading.then(samples[:, 0], f"{samples.shape[1]} equal channels")
