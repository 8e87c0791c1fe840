"""Fit every row of a data set on one layout, a chunk at a time."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from pl_vdsp._batch.checkpoint import Chunk
from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.like import Trained
from pl_vdsp._batch.rows import PIECE_VALUES, Rows
from pl_vdsp._batch.subset import Runner
from pl_vdsp._circuit import Layout
from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets import Target

# A chunk takes about a second, so that sending it costs little and Ctrl-C loses little. A row's
# time is about its angles squared times its amplitudes, which count up to those of a large MPS.
_CHUNK_WORK, _MAX_AMPLITUDES, _MAX_ROWS = 1e9, 2**12, 64
# Enough chunks to share among workers evenly, and no more than a folder holds with ease.
_MIN_CHUNKS, _MAX_CHUNKS = 64, 10_000
_ENCODED_ROWS = 256


def fit_rows(
    rows: Rows,
    fitter: RowFitter,
    effort: float,
    *,
    encoder: Trained | None,
    run: Runner,
    kept: Iterable[Chunk],
    keep: Callable[[Chunk], object],
    progress: Callable[[int, int], object],
) -> tuple[RealArray, RealArray]:
    """The angles and the infidelity of each usable row. Those that were ``kept`` are not fitted.

    With an ``encoder``, that gives the angles in place of a fit.
    """
    total, layout = len(rows.usable), fitter.layout
    angles, infidelities = np.empty((total, layout.num_angles)), np.full(total, np.nan)

    def place(chunk: Chunk) -> int:
        places = slice(chunk.start, chunk.start + len(chunk.angles))
        angles[places], infidelities[places] = chunk.angles, chunk.infidelities
        return len(chunk.angles)

    for chunk in kept:
        place(chunk)
    size = _chunk_size(total, layout) if encoder is None else _encoded_chunk_size(total, layout)
    starts = [k for k in range(0, total, size) if np.isnan(infidelities[k : k + size]).any()]
    done = total - sum(min(size, total - start) for start in starts)
    progress(done, total)
    pieces = ((start, rows.usable[start : start + size]) for start in starts)
    if encoder is None:
        tasks = ((start, rows.read(indices)) for start, indices in pieces)
        results = run(partial(_fit_chunk, fitter, effort), tasks)
    else:
        pairs = ((start, *_smooth_and_exact(rows, indices)) for start, indices in pieces)
        results = run(partial(_encode_chunk, encoder), pairs)
    for _, chunk in results:
        keep(chunk)
        done += place(chunk)
        progress(done, total)
    return angles, infidelities


def _chunk_size(total: int, layout: Layout) -> int:
    amplitudes = 1 << layout.num_qubits
    by_time = _CHUNK_WORK / (layout.num_angles**2 * min(amplitudes, _MAX_AMPLITUDES))
    size = max(min(by_time, _MAX_ROWS, total / _MIN_CHUNKS), total / _MAX_CHUNKS)
    return math.ceil(min(size, PIECE_VALUES / amplitudes))


def _encoded_chunk_size(total: int, layout: Layout) -> int:
    """An encoder is quick only on many rows at once."""
    size = max(_ENCODED_ROWS, total / _MAX_CHUNKS)
    return math.ceil(min(size, PIECE_VALUES / (1 << layout.num_qubits)))


def _smooth_and_exact(rows: Rows, indices: IntArray) -> tuple[Array, Array]:
    smooth = rows.read_smoothly(indices)
    return smooth, rows.read(indices) if rows.pixels.is_enlarged else smooth


def _encode_chunk(encoder: Trained, task: tuple[int, Array, Array]) -> Chunk:
    start, smooth, exact = task
    angles, fidelities = encoder._encode_arrays(smooth, exact)
    return Chunk(start, angles, 1 - fidelities)


def _fit_chunk(fitter: RowFitter, effort: float, task: tuple[int, Array]) -> Chunk:
    start, rows = task
    fits = [fitter.fit(Target.from_array(row), effort) for row in rows]
    angles = np.array([fit.circuit.angles for fit in fits])
    return Chunk(start, angles, np.array([fit.infidelity for fit in fits]))
