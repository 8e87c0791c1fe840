"""Smaller layouts for a data set, by pruning its own on a few of its rows."""

import math
from dataclasses import replace

import numpy as np

from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.rows import Rows
from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.objective import Objective
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.point import Point
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._targets import Target

# The most rows, and the fewest where one step of BFGS for each gate and row passes this work.
_MAX_ROWS, _MIN_ROWS, _STEP_WORK = 16, 2, 1.5e8
# Each size on the front has this share fewer gates than the next.
_SIZE_STEP = 0.2
# A drop gets the work of this many steps. At a size that is kept, the angles are tuned for longer.
_STEPS_A_DROP, _TUNING = 30, Stopping(evaluations=150, tolerance=2e-3)


def with_front(batch: Batch, rows: Rows, request: Request) -> Batch:
    """The batch, with a front that ends on its own layout.

    Only a strategy that learns layouts gate by gate has smaller ones on it.
    """
    fitter, rng = RowFitter.from_result(batch), np.random.default_rng([request.seed, 1])
    drawn = rng.choice(len(batch), min(len(batch), _MAX_ROWS), replace=False)
    [first] = rows.read(batch.indices[drawn[:1]])
    _, step_cost = fitter.sample(Target.from_array(first)).budget(_on_chain(batch)[0].layout)
    count = max(int(_STEP_WORK / step_cost / (batch.cx_count + 1)), _MIN_ROWS)
    few = batch[np.sort(drawn[:count])]
    few = replace(few, goal=None, skipped=(), anchors=tuple(each.circuit for each in few))
    smaller = _pruned(few, rows, rng) if request.strategy.learns_layout else []

    front: list[Batch] = []
    for point in [*reversed(smaller), few]:
        if point is few or not front or point.infidelities.sum() < front[-1].infidelities.sum():
            front.append(point)
    return replace(batch, front=tuple(front))


def _pruned(few: Batch, rows: Rows, rng: np.random.Generator) -> list[Batch]:
    """The same rows on ever smaller layouts."""
    fitter = RowFitter.from_result(few)
    samples = [fitter.sample(Target.from_array(row)) for row in rows.read(few.indices)]
    space = SearchSpace(Objective([sample.overlap for sample in samples]), fitter.graph, Cost())
    point, found = Point.tuned(space, _on_chain(few), Stopping(1)), list[Batch]()
    while point.num_gates and point.is_editable:
        size = point.num_gates - math.ceil(_SIZE_STEP * point.num_gates)
        annealer = Annealer(point, EXACT_LOSS, rng)
        if not annealer.prune(size, _STEPS_A_DROP * point.step_cost):
            return found
        point = Point.tuned(space, annealer.point.circuits(), _TUNING)
        fits = [each.measure(c) for each, c in zip(samples, point.circuits(), strict=True)]
        circuits = tuple(fit.circuit.relabelled(fitter.order) for fit in fits)
        found.append(
            replace(
                few,
                layout=circuits[0].layout,
                angles=np.array([circuit.angles for circuit in circuits]),
                infidelities=np.array([fit.infidelity for fit in fits]),
                anchors=circuits,
            )
        )
    return found


def _on_chain(batch: Batch) -> list[Circuit]:
    return list(map(RowFitter.from_result(batch).on_chain, batch.anchors))
