"""A few rows that stand for the data set while its layout is chosen."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.sample import Fit, Sample
from pl_vdsp._batch.settings import Settings
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets import Target

#: :func:`run_tasks`, with its executor chosen.
Runner = Callable[..., Iterator[tuple[int, Any]]]

# They become the anchors, and more of those gained little. Large samples are fewer.
_COUNT, _MAX_VALUES = 24, 2**24
# A probe has no anchor to start from, and takes this much longer to get as far.
_COLD_EFFORT = 1.3


class Proposal(NamedTuple):
    """A layout, and a circuit on its last gates that suits such data, if one is known."""

    layout: Layout
    core: Circuit | None = None


class Probes:
    """Rows drawn at random or, once all have ``infidelities``, in proportion to those.

    Attributes:
        targets: The rows. The last is the medoid, which overlaps the others most.
    """

    def __init__(
        self, rows: Rows, settings: Settings, run: Runner, infidelities: RealArray | None = None
    ) -> None:
        total, rng = len(rows.usable), np.random.default_rng(settings.seed)
        count = min(total, _COUNT, max(_MAX_VALUES >> rows.num_qubits, 2))
        # Each draw is weighted by the inverse of its chance, which keeps the mean unbiased.
        if infidelities is None or count == total:
            drawn, weights = np.sort(rng.choice(total, count, replace=False)), np.ones(count)
        else:
            chances = infidelities / infidelities.sum()
            drawn, repeats = np.unique(rng.choice(total, count, p=chances), return_counts=True)
            weights = repeats * len(drawn) / (count * total * chances[drawn])
        targets = [Target.from_array(row) for row in rows.read(rows.usable[drawn])]
        states = np.array([target.state() for target in targets])
        closeness = (np.abs(states.conj() @ states.T) ** 2).sum(axis=1)
        # Shuffled, so that the first few are a fair sample even of data that is sorted by class.
        order = sorted(rng.permutation(len(drawn)), key=lambda k: bool(k == closeness.argmax()))
        self.targets, self._weights = [targets[k] for k in order], weights[order]
        self.is_complex, self.num_qubits = rows.is_complex, rows.num_qubits
        self._unseen, self._settings, self._run = 1 - count / total, settings, run
        self._fits: dict[Proposal, list[Fit]] = {}

    def entanglement(self) -> list[float]:
        """The mean Rényi-½ entropy of each bond, which counts small Schmidt values too."""
        states = (MPS.from_dense(t.state(), Truncation(1e-7, 32)) for t in self.targets)
        sums = [[max(values.sum(), 1.0) for values in state.schmidt_values] for state in states]
        return [float(entropy) for entropy in 2 * np.log2(sums).mean(axis=0).round(9)]

    def fits(self, proposal: Proposal, count: int = _COUNT) -> list[Fit]:
        """The fits of the first ``count`` probes. None is made twice."""
        known = self._fits.setdefault(proposal, [])
        work = partial(_fit, proposal, self._settings.seed, _COLD_EFFORT * self._settings.effort)
        found = dict(self._run(work, list(enumerate(self.targets))[len(known) : count]))
        known.extend(found[index] for index in range(len(found)))
        return known[:count]

    def error(self, proposal: Proposal, count: int = _COUNT) -> float:
        """An estimate of the whole set's mean infidelity, raised by its standard error."""
        fits = self.fits(proposal, count)
        errors = self._weights[: len(fits)] * [fit.infidelity for fit in fits]
        return float(errors.mean() + errors.std() * math.sqrt(self._unseen / len(errors)))


def _fit(proposal: Proposal, seed: int, effort: float, probe: tuple[int, Target]) -> Fit:
    (layout, core), (index, target) = proposal, probe
    with one_blas_thread():
        sample = Sample(target, layout.is_complex)
        starts = sample.starts(layout, np.random.default_rng([seed, index]), core)
        return sample.fit(layout, starts, effort)
