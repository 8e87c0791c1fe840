"""Start from circuits that were found elsewhere: by an earlier stage, the user or a strategy."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.start import PATIENT, Builder, Try
from pl_vdsp._starts.layers import with_layers

# About what the engine does on one core.
_WORK_A_SECOND = 1e9


def given_circuits(builder: Builder) -> Iterator[Try]:
    """The circuits of ``problem.start``, with more layers or fewer gates if the goal needs that."""
    yield from resumed(builder, builder.problem.start)


def cut_to_depth(builder: Builder) -> Iterator[Try]:
    """The first layers of the last circuit of ``problem.start``, as many as the limit allows."""
    circuit, max_depth = builder.problem.start[-1], builder.space.cost.max_depth
    n, pairs = circuit.num_qubits, circuit.layout.pairs
    kept = [gate for gate, level in enumerate(circuit.layout.levels) if level <= max_depth]
    layout = replace(circuit.layout, pairs=tuple(pairs[gate] for gate in kept))
    slots = [*range(n), *(n + 2 * gate + side for gate in kept for side in (0, 1))]
    if builder.allows(layout) and _is_editable(builder, layout):
        yield Try(builder.tuned(Circuit.from_slots(layout, circuit.slots[slots]), PATIENT))


def circuits_from(
    find: Callable[[Problem], Iterable[Circuit]],
) -> Callable[[Builder], Iterator[Try]]:
    """A start from circuits of your own.

    Args:
        find: Gives circuits for a problem. The one that suits the goal best is used.

    Returns:
        The ``build`` of a :class:`Start`.
    """

    def build(builder: Builder) -> Iterator[Try]:
        yield from resumed(builder, builder.problem.check(find(own_problem(builder))))

    return build


def own_problem(builder: Builder) -> Problem:
    """For a search that counts no work, and so is charged the whole allowance."""
    builder.work += builder.allowance
    seed = int(builder.rng.integers(2**32))
    problem, space = builder.problem, builder.space
    goal = replace(problem.goal, cx_limit=int(min(space.cost.max_gates, builder.gates_to_beat)))
    return replace(problem, goal=goal, clock=space.clock, seed=seed)


def resumed(builder: Builder, circuits: Sequence[Circuit]) -> Iterator[Try]:
    """From the smallest of the circuits that meets the goal, or else from the most accurate."""
    space, circuits = builder.space, sorted(circuits, key=lambda circuit: circuit.cx_count)
    if not (
        suitable := [circuit for circuit in circuits if _can_be_tuned(builder, circuit.layout)]
    ):
        if circuits and _is_editable(builder, circuits[0].layout):
            yield from builder.pruned(builder.tuned(circuits[0]))
        return
    pause = builder.work + builder.allowance
    for circuit in reversed(suitable):
        if builder.work <= pause and not (len(builder.archive) and space.clock.has_run_out()):
            builder.tuned(circuit, Stopping(1))

    rivals = builder.archive.leader(builder.goal_loss).circuits()
    if space.objective.is_free:
        rivals += with_random_phases(rivals[0], builder.rng)
    best = min(map(builder.tuned, rivals), key=lambda point: point.loss)
    [circuit] = best.circuits()
    if space.cost.penalty is not None:
        yield Try(best)
        # With more gates to choose from, annealing may keep other ones.
        if suitable[-1].cx_count > best.num_gates:
            yield Try(builder.tuned(suitable[-1]))
    elif (
        circuit.layout.is_chain
        and best.depth < space.cost.max_depth
        and not space.objective.is_free
    ):
        yield from builder.grown(chain([best], with_layers(builder, circuit, best.loss)))
    else:
        yield Try(best)


def _can_be_tuned(builder: Builder, layout: Layout) -> bool:
    """Whether it is within the limits, and one step of tuning would end within any time limit."""
    seconds = builder.space.clock.seconds_left
    return builder.allows(layout) and (
        seconds == math.inf
        or builder.problem.overlap.plan(layout.pairs).cost < _WORK_A_SECOND * seconds
    )


def _is_editable(builder: Builder, layout: Layout) -> bool:
    """Edits need an exact contraction. Without one even a brief tuning takes long."""
    contraction = builder.problem.overlap.plan(layout.pairs)
    return contraction.network is not None and contraction.cost < builder.allowance


def with_random_phases(circuit: Circuit, rng: np.random.Generator) -> list[Circuit]:
    """Copies whose RZ are turned by more and more. Real amplitudes are a saddle for free phases."""
    circuit = circuit.promoted()
    turns = rng.normal(size=(len(circuit.slots), 1)) * [0, 1]
    return [Circuit.from_slots(circuit.layout, circuit.slots + k * turns) for k in (0.1, 0.4, 1.0)]
