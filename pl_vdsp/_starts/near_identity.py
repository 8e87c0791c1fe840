"""Start from shallow circuits that begin near the identity: brick walls and zigzags."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, cycle, islice, product

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._engine.polish import polish, step_cost
from pl_vdsp._engine.walls import Brick, deepened, layout_of, near_identity, wall, zigzag
from pl_vdsp._search.point import Point
from pl_vdsp._search.start import Builder, Try

# A circuit is built only if the allowance pays for so many evaluations of its loss.
_FEWEST_EVALUATIONS = 100
# A wall's first layer may lie on one of so many sets of edges.
_FIRST_LAYERS = 4
# After each new layer, a wall is tuned for so many steps.
_STEPS_A_LAYER = 180
# A wall that has less than this share of the least loss so far is tuned to the end at once.
_NEARLY_EXACT = 0.02
# The last tuning of a wall may take so many allowances, and at most so many steps.
_TUNING_SHARE, _MOST_STEPS = 5, 4000
# A longer chain needs as many steps, so it gets an allowance for each so many sites.
_SITES_AN_ALLOWANCE = 60
# Tuning is taken to divide a wall's loss by at most this.
_MOST_GAIN = 30
# The CZ in a brick and the bricks on a bond, for each zigzag.
_ZIGZAGS = (1, 4), (1, 3), (1, 5), (2, 3), (2, 2)
# On a device, zigzags of so many layers are tried at each of these depths for a layer.
_LAYERS, _DEPTHS_A_LAYER = (1, 2, 3), (3, 5, 8)


def brick_wall(builder: Builder) -> Iterator[Try]:
    """A wall of general two-qubit gates over all of the graph's edges, grown a layer at a time."""
    for point, _ in builder.grown(_ever_deeper(builder), pauses=False):
        if point.loss > builder.goal_loss:
            if point.loss > _NEARLY_EXACT * builder.loss_to_beat:
                yield Try(point, is_finished=False)
            work = _TUNING_SHARE * _allowance(builder)
            point = _polished(builder, point.circuits()[0], point.loss, _MOST_STEPS, work)
        yield Try(point)


def zigzags(builder: Builder) -> Iterator[Try]:
    """Layers on the line that lie between a wall and a staircase, within the limit on depth."""
    n, depth = builder.problem.num_qubits, int(builder.space.cost.max_depth)
    found = list(filter(None, (zigzag(n, depth, size, layers) for size, layers in _ZIGZAGS)))
    turns = cycle(found)
    yield from builder.restarts(
        lambda: filter(None, (_tuned(builder, bricks) for bricks in islice(turns, 1)))
    )


def zigzags_of_any_depth(builder: Builder) -> Iterator[Try]:
    """The zigzag of single CZ that does best under a device's noise, which sets no one depth."""
    n, space, points = builder.problem.num_qubits, builder.space, []
    for layers, depth in product(_LAYERS, _DEPTHS_A_LAYER):
        bricks = zigzag(n, int(min(layers * depth, space.cost.max_depth)), 1, layers)
        if bricks and not space.clock.has_run_out() and (point := _tuned(builder, bricks)):
            points.append(point)
    if points:
        yield Try(min(points, key=lambda point: point.loss + point.penalty))


def _ever_deeper(builder: Builder) -> Iterator[Point]:
    """Each wall goes on from the one before, as far as any limit on depth."""
    graph, size = builder.space.graph, 2 + builder.space.objective.is_complex
    limit = builder.space.cost.max_depth
    depths: Iterator[int] = count(1 + size, size)
    if math.isfinite(limit):
        # On a line, the second layer takes what whole bricks leave of the limit.
        shallowest = (limit - 2) % size + 2 if graph.is_line else 1 + size
        depths = iter(range(int(min(shallowest, limit)), int(limit) + 1, size))
    depth, points = next(depths), {}
    for first in _first_layers(builder, size):
        if (point := _tuned(builder, wall(graph, depth, size, first))) is not None:
            points[first] = point
    if not points:
        return
    first = min(points, key=lambda each: points[each].loss)
    yield (point := points[first])
    held = len(wall(graph, depth, size, first))
    for depth in depths:
        if not _is_affordable(builder, bricks := wall(graph, depth, size, first), point.loss):
            return
        deeper, held = deepened(point.circuits()[0], bricks[held:], builder.rng), len(bricks)
        yield (point := _polished(builder, deeper, point.loss, _STEPS_A_LAYER))


def _first_layers(builder: Builder, size: int) -> list[int]:
    """Both parities on a line. Elsewhere the set of edges that leaves the cheapest contraction."""
    graph = builder.space.graph
    if graph.is_line:
        return [0, 1]
    depth = 1 + size * (_FIRST_LAYERS - 1)
    layouts = (
        layout_of(graph.num_nodes, wall(graph, depth, size, k)) for k in range(_FIRST_LAYERS)
    )
    costs = [builder.problem.overlap.plan(layout.pairs, 1.0).cost for layout in layouts]
    return [costs.index(min(costs))]


def _polished(
    builder: Builder, circuit: Circuit, loss: float, steps: int, work: float = math.inf
) -> Point:
    """For a wall of about this ``loss``. Its angles gain far more by steps than by annealing."""
    overlap = _coarse_overlap(builder, loss)
    cost = step_cost(overlap.plan(circuit.layout.pairs, loss), circuit.slots.size)
    steps = math.ceil(min(steps, work / cost))
    builder.work += steps * cost
    circuit = polish(circuit, overlap, evaluations=steps, clock=builder.space.clock)
    return builder.tuned(circuit, Stopping(1))


def _coarse_overlap(builder: Builder, loss: float) -> Overlap:
    """With the target only as fine as tuning from this ``loss`` needs, in powers of ten."""
    problem, reachable = builder.problem, 10 ** math.floor(math.log10(loss / _MOST_GAIN))
    if reachable <= problem.goal.enough:
        return problem.overlap
    return replace(problem, goal=replace(problem.goal, infidelity=min(reachable, 0.01))).overlap


def _tuned(builder: Builder, bricks: list[Brick]) -> Point | None:
    if not _is_affordable(builder, bricks):
        return None
    return builder.tuned(near_identity(builder.problem.mps, bricks, builder.rng))


def _is_affordable(builder: Builder, bricks: Iterable[Brick], loss: float = EXACT_LOSS) -> bool:
    """Whether the bricks are within the limits, and quick enough to tune from this ``loss``."""
    layout = layout_of(builder.problem.num_qubits, bricks)
    if not builder.allows(layout):
        return False
    cost = _coarse_overlap(builder, loss).plan(layout.pairs, 1.0).cost
    return _FEWEST_EVALUATIONS * cost <= _allowance(builder)


def _allowance(builder: Builder) -> float:
    return builder.allowance * max(builder.problem.num_qubits / _SITES_AN_ALLOWANCE, 1)
