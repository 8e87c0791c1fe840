"""A few rows that stand for the data set while its layout is chosen."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._batch.encoder import THOROUGH, Encoder
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.sample import Fit
from pl_vdsp._batch.settings import Settings
from pl_vdsp._circuit import Layout
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets import Target

#: :func:`run_tasks`, with its executor chosen.
Runner = Callable[..., Iterator[tuple[int, Any]]]

# The learners become the anchors, and four times as many gained nothing. Large rows are fewer.
_LEARNERS, _JUDGES, _MAX_VALUES = 24, 64, 2**24


class Draft(NamedTuple):
    """An encoder, and the mean infidelity that it is expected to give."""

    encoder: Encoder
    error: float

    @property
    def cx_count(self) -> int:
        return self.encoder.layout.cx_count


class Probes:
    """Rows drawn at random or, once all have ``infidelities``, in proportion to those.

    Attributes:
        learners: The rows that the layout is tuned to. Any others only judge it.
        medoid: The learner that overlaps the others most.
        principal: The state that overlaps them most.
    """

    def __init__(
        self, rows: Rows, settings: Settings, run: Runner, infidelities: RealArray | None = None
    ) -> None:
        total, rng = len(rows.usable), np.random.default_rng(settings.seed)
        count = min(total, _LEARNERS + _JUDGES, max(_MAX_VALUES >> rows.num_qubits, 2))
        # Each draw is weighted by the inverse of its chance, which keeps the mean unbiased.
        if infidelities is None or count == total:
            drawn, weights = np.sort(rng.choice(total, count, replace=False)), np.ones(count)
        else:
            chances = infidelities / infidelities.sum()
            drawn, repeats = np.unique(rng.choice(total, count, p=chances), return_counts=True)
            weights = repeats * len(drawn) / (count * total * chances[drawn])
        # Shuffled, so that the first few are a fair sample even of data that is sorted by class.
        order = rng.permutation(len(drawn))
        self._targets = [Target.from_array(row) for row in rows.read(rows.usable[drawn])[order]]
        self._weights, self._unseen = weights[order], 1 - count / total
        self._effort, self._run = settings.effort, run
        self.total, self.is_complex = total, rows.is_complex or settings.is_free
        self.learners = self._targets[:_LEARNERS]

        states = np.array([target.amplitudes for target in self.learners])
        states = np.abs(states) if settings.is_free else states
        gram = states.conj() @ states.T
        self.medoid = self.learners[(np.abs(gram) ** 2).sum(axis=1).argmax()]
        self.principal = Target.from_array(np.linalg.eigh(gram)[1][:, -1] @ states)

    def taught(self, encoder: Encoder, wider: Layout | None = None) -> tuple[Draft, Target]:
        """With the learners' brief fits for its anchors; and the learner that it suits least."""
        fits = self._fits(encoder, self.learners, self._effort / THOROUGH, wider)
        errors = self._weights[: len(fits)] * [fit.infidelity for fit in fits]
        encoder = replace(encoder, anchors=tuple(fit.circuit for fit in fits))
        return Draft(encoder, float(errors.mean())), self.learners[errors.argmax()]

    def judged(self, encoder: Encoder) -> Draft:
        """With an estimate for the whole set, raised by its standard error."""
        # The learners flatter a layout, and count only where they are much of the set.
        first = _LEARNERS if self._unseen and len(self._targets) > 2 * _LEARNERS else 0
        fits = self._fits(encoder, self._targets[first:], self._effort)
        errors = self._weights[first:] * [fit.infidelity for fit in fits]
        margin = errors.std() * math.sqrt(self._unseen / len(errors))
        return Draft(encoder, float(errors.mean() + margin))

    def _fits(
        self, encoder: Encoder, targets: list[Target], effort: float, wider: Layout | None = None
    ) -> list[Fit]:
        found = dict(self._run(partial(encoder.fit, effort=effort, wider=wider), targets))
        return [found[index] for index in range(len(targets))]
