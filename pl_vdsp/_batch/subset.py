"""A few rows that stand for the data set while its layout is chosen."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.sample import Fit
from pl_vdsp._circuit import Layout
from pl_vdsp._problem.cost import Noise
from pl_vdsp._problem.request import Request
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets import Target

#: :func:`run_tasks`, with its executor chosen.
Runner = Callable[..., Iterator[tuple[int, Any]]]

# The training rows become the anchors, and four times as many gained nothing.
_TRAINING_ROWS, _VALIDATION_ROWS = 24, 64
# Large rows are fewer, so that together they have at most this many amplitudes.
_MAX_VALUES = 2**24


class Draft(NamedTuple):
    """A fitter, the mean infidelity that it is expected to give, and any device's ``noise``."""

    fitter: RowFitter
    infidelity: float
    noise: Noise | None = None

    @property
    def loss(self) -> float:
        """The infidelity once the noise has acted."""
        if self.noise is None:
            return self.infidelity
        pairs = self.fitter.on_chain(self.fitter.anchors[0]).layout.pairs
        return 1 - (1 - self.infidelity) * math.exp(-self.noise.of(pairs))

    @property
    def num_gates(self) -> int:
        return len(self.fitter.layout.pairs)

    @property
    def depth(self) -> int:
        return self.fitter.layout.depth


class Subset:
    """Rows drawn at random or, once all have ``infidelities``, in proportion to those.

    Attributes:
        total: How many rows the whole set has.
        training: The rows that the layout is tuned to. Any others only validate it.
        medoid: The training row that overlaps the others most.
        principal: The state that overlaps them most.
    """

    def __init__(
        self, rows: Rows, request: Request, run: Runner, infidelities: RealArray | None = None
    ) -> None:
        total, rng = len(rows.usable), np.random.default_rng(request.seed)
        affordable = max(_MAX_VALUES >> rows.num_qubits, 2)
        count = min(total, _TRAINING_ROWS + _VALIDATION_ROWS, affordable)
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
        self._weights, self._unseen_share = weights[order], 1 - count / total
        self._effort, self._run = request.effort, run
        self.total, self.is_complex = total, rows.is_complex or request.is_free
        self.training = self._targets[:_TRAINING_ROWS]

        states = np.array([target.amplitudes for target in self.training])
        states = np.abs(states) if request.is_free else states
        gram = states.conj() @ states.T
        self.medoid = self.training[(np.abs(gram) ** 2).sum(axis=1).argmax()]
        self.principal = Target.from_array(np.linalg.eigh(gram)[1][:, -1] @ states)

    def trained(self, fitter: RowFitter, wider: Layout | None = None) -> tuple[Draft, Target]:
        """With brief fits of the training rows for its anchors; and the row that it suits least."""
        fit_briefly = partial(fitter.fit_briefly, effort=self._effort, wider=wider)
        fits = self._map(fit_briefly, self.training)
        errors = self._weights[: len(fits)] * [fit.infidelity for fit in fits]
        fitter = replace(fitter, anchors=tuple(fit.circuit for fit in fits))
        return Draft(fitter, float(errors.mean())), self.training[errors.argmax()]

    def validated(self, fitter: RowFitter) -> Draft:
        """With an estimate for the whole set, raised by its standard error."""
        # A layout does best on its training rows, so they count only if they are much of the set.
        has_enough_others = self._unseen_share and len(self._targets) > 2 * _TRAINING_ROWS
        first = _TRAINING_ROWS if has_enough_others else 0
        fits = self._map(partial(fitter.fit, effort=self._effort), self._targets[first:])
        errors = self._weights[first:] * [fit.infidelity for fit in fits]
        margin = errors.std() * math.sqrt(self._unseen_share / len(errors))
        return Draft(fitter, float(errors.mean() + margin))

    def _map(self, fit: Callable[[Target], Fit], targets: list[Target]) -> list[Fit]:
        found = dict(self._run(fit, targets))
        return [found[index] for index in range(len(targets))]
