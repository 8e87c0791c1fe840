"""Start from shallow circuits that begin near the identity: brick walls and zigzags."""

import math
from collections.abc import Iterable, Iterator
from itertools import count, cycle, islice

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.polish import polish
from pl_vdsp._engine.walls import Brick, layout_of, near_identity, wall, zigzag
from pl_vdsp._search.point import Point
from pl_vdsp._search.start import Builder, Try

# A circuit is built only if the allowance pays for so many evaluations of its loss.
_FEWEST_EVALUATIONS = 100
# A wall's first layer may lie on one of so many sets of edges.
_FIRST_LAYERS = 4
# The last tuning of a wall may take so many allowances, and at most so many steps.
_TUNING_SHARE, _MOST_STEPS = 5, 4000
# The CZ in a brick and the bricks on a bond, for each zigzag.
_ZIGZAGS = (1, 4), (1, 3), (1, 5), (2, 3), (2, 2)


def brick_wall(builder: Builder) -> Iterator[Try]:
    """Walls of general two-qubit gates over all of the graph's edges, ever deeper."""
    graph, size = builder.space.graph, 2 + builder.space.objective.is_complex

    def walls() -> Iterator[Point]:
        for depth in count(1 + size, size):
            max_depth = builder.space.cost.max_depth
            depth = int(min(depth, max_depth))
            firsts = builder.rng.permutation(2 if graph.is_line else _FIRST_LAYERS).tolist()
            options = [wall(graph, depth, size, first) for first in firsts]
            bricks = min(options, key=lambda each: _evaluation_cost(builder, each))
            if (point := _tuned(builder, bricks)) is None:
                return
            yield point
            if depth == max_depth:
                return

    for point, _ in builder.grown(walls(), pauses=False):
        if point.loss > builder.goal_loss:
            yield Try(point, is_finished=False)
            point = _tuned_through(builder, point)
        yield Try(point)


def zigzags(builder: Builder) -> Iterator[Try]:
    """Layers on the line that lie between a wall and a staircase, within the limit on depth."""
    n, depth = builder.problem.num_qubits, int(builder.space.cost.max_depth)
    found = list(filter(None, (zigzag(n, depth, size, layers) for size, layers in _ZIGZAGS)))
    turns = cycle(found)
    yield from builder.restarts(
        lambda: filter(None, (_tuned(builder, bricks) for bricks in islice(turns, 1)))
    )


def _tuned_through(builder: Builder, point: Point) -> Point:
    """A deep wall's angles take thousands of steps, and gain far more by them than by annealing."""
    steps = int(min(_TUNING_SHARE * builder.allowance / point.step_cost, _MOST_STEPS)) + 1
    builder.work += steps * point.step_cost
    overlap, clock = builder.problem.overlap, builder.space.clock
    circuit = polish(point.circuits()[0], overlap, evaluations=steps, clock=clock)
    return builder.tuned(circuit, Stopping(1))


def _tuned(builder: Builder, bricks: list[Brick]) -> Point | None:
    """None if the bricks are past the limits, or too slow to tune."""
    if _FEWEST_EVALUATIONS * _evaluation_cost(builder, bricks) > builder.allowance:
        return None
    return builder.tuned(near_identity(builder.problem.mps, bricks, builder.rng))


def _evaluation_cost(builder: Builder, bricks: Iterable[Brick]) -> float:
    layout = layout_of(builder.problem.num_qubits, bricks)
    if not builder.allows(layout):
        return math.inf
    return builder.problem.overlap.plan(layout.pairs, 1.0).cost
