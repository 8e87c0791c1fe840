"""A search in which each gate must pay for its own noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Noise
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._search.point import Point
from pl_vdsp._search.starts import Starts
from pl_vdsp._search.walk import Walk

# The work at effort 1, and the trials for each CZ, after which a small circuit is searched through.
_WORK_AT_12_QUBITS, _MAX_WORK, _TRIALS_A_CZ = 2.2e9, 1.2e10, 25
# A loss of this many gates' noise is not worth lowering.
_NEGLIGIBLE = 0.1
_POLISH = Stopping(evaluations=1500, tolerance=2e-5)


@dataclass(frozen=True)
class UnderNoise(Strategy):
    """Yields one circuit: that with the least sum of −log F and the ``noise``.

    Walks set out from each of the problem's starts, and from a wall, whose gates run side by side.
    After each leg the one that is furthest behind drops out.
    """

    noise: Noise

    takes_start = True
    takes_graph = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        terms = replace(
            problem.terms(), noise=self.noise, goal_loss=_NEGLIGIBLE * self.noise.typical
        )
        size = (problem.num_qubits / 12) ** 2 * (2 if problem.is_complex else 1)
        work = problem.effort * min(_WORK_AT_12_QUBITS * size, _MAX_WORK)
        cx_count = min(max(problem.start[-1].cx_count, problem.num_qubits), terms.cx_limit)

        builder = Starts(
            replace(terms, cx_limit=cx_count), problem.mps, problem.rng(), work / 20, work / 5
        )
        starts = [*map(builder.tuned, problem.start), builder.wall()]
        walks = [
            Walk(replace(start, terms=terms), problem.rng(number))
            for number, start in enumerate(starts)
            if start.is_exact
        ]
        archive, leg = builder.archive, 1 / sum(range(len(starts) + 1))
        archive.terms = terms
        trials = problem.effort * _TRIALS_A_CZ * cx_count
        while walks:
            problem.map(partial(Walk.run, work=leg * work, max_trials=leg * trials), walks)
            walks.sort(key=lambda walk: walk.archive.loss(walk.archive.leader()))
            archive.merge(walks.pop().archive)
        best = Point.tuned(terms, archive.circuits(archive.leader()), _POLISH, work / 20)
        yield from best.circuits()
