"""One greedy disentangler, which goes on from the angles that a polish of U†M has left it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pl_vdsp import Circuit, Layout, Problem
from pl_vdsp.toolkit import Candidate, Disentangler

from ._gate_choice import in_time, lost_weight
from ._types import Fits

# Schmidt values under this share of the smoothing change no choice, and are dropped for speed.
# Larger ones than the limit are kept all the same, since the history's entropies count them.
_CUTOFF_SHARE, _MAX_CUTOFF = 0.1, 3e-3
# A run stops once the weight that M loses has fallen by this many times what the goal needs.
_MARGIN = 1.5


class GreedyOptions(NamedTuple):
    """How a run picks its gates.

    Attributes:
        choose: ``by_gain`` or ``in_sweeps``.
        smoothing_share: The smoothing of the soft ranks, as a share of √(infidelity so far).
    """

    choose: Callable[[Disentangler, float, np.random.Generator, Fits], Iterator[Disentangler]]
    smoothing_share: float


@dataclass(frozen=True)
class Run:
    """Each method takes a finished U†M and gives another, polished with this ``effort``."""

    problem: Problem
    options: GreedyOptions
    rng: np.random.Generator
    effort: float

    def grown(self, start: Candidate, size: float = math.inf, gates: float = math.inf) -> Candidate:
        """With more gates in U, until it has ``size`` CZ or that many ``gates``, or none gains."""
        problem, is_sized = self.problem, gates < math.inf
        if problem.is_out_of_time():
            return start

        def fits(layout: Layout) -> bool:
            return is_sized or (layout.cx_count <= size and problem.goal.affords(layout))

        error = max(problem.infidelity(start.circuit), problem.goal.enough)
        smoothing = self.options.smoothing_share * math.sqrt(error)
        cutoff = min(_CUTOFF_SHARE * smoothing, _MAX_CUTOFF)
        u = Disentangler.from_candidate(problem.mps, start).truncated(cutoff)
        longer = self.options.choose(u, smoothing, self.rng, in_time(fits, problem))
        little_enough = lost_weight(u) * problem.goal.enough / error / _MARGIN
        while len(u.history) < gates:
            if (following := next(longer, None)) is None:
                break
            u = following
            if not is_sized and lost_weight(u) < little_enough:
                break
        return self.finished(u, None if is_sized else problem.goal.affords)

    def shortened(self, start: Candidate, gates: int, max_cx: float = math.inf) -> Candidate:
        """With only the first ``gates`` of U, and as much of M as ``max_cx`` leaves room for."""
        history, circuit = start.history[:gates], start.circuit
        kept = sum(gate.cx_count for gate in history)
        u = Disentangler.from_candidate(
            self.problem.mps, Candidate(circuit, circuit.cx_count - kept, history)
        )
        return self.finished(u, lambda it: it.cx_count <= max_cx and self.problem.goal.affords(it))

    def finished(self, u: Disentangler, fits: Fits) -> Candidate:
        found = u.finished(fits)
        return found._replace(circuit=self._polished(found.circuit))

    def _polished(self, circuit: Circuit) -> Circuit:
        return self.problem.polish(circuit, effort=self.effort) if self.effort else circuit
