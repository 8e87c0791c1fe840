"""Fit any row on a chosen layout, from a few solutions that are already known."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pl_vdsp._batch.implicit import curvature
from pl_vdsp._batch.sample import Fit, Sample, Start, random_starts
from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.polish import blank_inverse
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target

# Keeps the first steps short along angles that hardly move the anchor, but will move the row.
_DAMPING = 0.1
# Past this many angles the anchors' Hessians would take hundreds of megabytes.
_MAX_ANGLES = 600


def encode(target: Target, anchors: Sequence[Circuit], effort: float) -> Fit:
    """Fit ``target`` on the layout of the ``anchors``, starting from those that overlap it most.

    The result depends on nothing else, and so on neither the chunks nor the workers of a batch.
    """
    layout = anchors[0].layout
    sample = Sample(target, layout.is_complex)
    contraction = sample.plan(layout)
    losses = [contraction.log_loss(anchor.slots)[0] for anchor in anchors]

    def starts() -> Iterator[Start]:
        for index in np.argsort(losses, kind="stable")[:2]:
            anchor = anchors[index]
            has_hessian = layout.num_angles <= _MAX_ANGLES and layout.num_qubits <= DENSE_QUBITS
            yield anchor.slots, _inverse_hessian(anchor).copy() if has_hessian else None
        # An anchor can be orthogonal to the row, with no slope towards it.
        yield from random_starts(layout, np.random.default_rng(0))

    return sample.fit(layout, starts(), effort)


@lru_cache(maxsize=64)
def _inverse_hessian(anchor: Circuit) -> Array:
    """That of −log F for the anchor's own state. It halves the steps to a row's optimum."""
    size = anchor.slots.size
    inverse = blank_inverse(size, is_single=False)
    inverse[:size, :size] = np.linalg.inv(
        2 * curvature(anchor)[:size, :size] + _DAMPING * np.eye(size)
    )
    return inverse
