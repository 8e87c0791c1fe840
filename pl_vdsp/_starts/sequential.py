"""Start from circuits that disentangle the qubits one at a time."""

import math
from collections.abc import Callable, Iterable, Iterator

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.simulate import undo
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate, disentangler_of
from pl_vdsp._search.annealer import starting_multiplier
from pl_vdsp._search.start import Builder, Try
from pl_vdsp._starts.given import own_problem
from pl_vdsp._starts.sequential_circuits import Sequential, predicted_gates

# A sequential circuit may have this many times the goal's loss, since tuning wins that back.
_SLACK = 3.0
# Annealing adds little to these circuits, so a try is finished only within so many CZ of the goal.
_NEAR = 2.0
# Each try that is not finished makes the next aim this much lower, in log(loss).
_MARGIN = 0.1
# Where it is to fill a budget, its tolerance is found in steps of this factor. At such a loose
# tolerance it takes about this share of the gates that are predicted.
_STEP, _SHARE_OF_PREDICTED = 1.5, 0.6
# There are so many tries at effort 1.
_TRIES = 8


def one_qubit_at_a_time(builder: Builder, ending: Circuit | None = None) -> Iterator[Try]:
    """Each try turns from the left end to the right at another qubit, with a corrected tolerance.

    With an ``ending``, a disentangler's U†, it prepares what U leaves.
    """
    state, n = builder.problem.mps, builder.problem.num_qubits
    if ending is not None:
        state = undo(ending, state)
    others = 0 if ending is None else ending.cx_count

    def built(tolerance: float, from_left: int, gives_up: bool) -> Circuit | None:
        """A state with structure takes far fewer gates than predicted, all in short steps.

        So if it ``gives_up``, it does so only at the first step that is too long.
        """
        space = builder.space
        is_too_large = predicted_gates(state, tolerance) + others > space.cost.max_gates
        sequential = Sequential(
            space.objective.is_complex,
            builder.rng,
            space.clock,
            allowance=builder.allowance,
            max_step_gates=space.cost.max_gates / n if gives_up and is_too_large else math.inf,
        )
        circuit = sequential.circuit(state, tolerance, from_left)
        builder.work += sequential.work
        return circuit

    tolerance, misses, fills_budget = _SLACK * builder.goal_loss, 0, False
    turns = [n // 2, n, *builder.rng.permutation(n).tolist()]
    for from_left in turns[: math.ceil(_TRIES * max(builder.problem.effort, 1))]:
        circuit, max_gates = (
            built(tolerance, from_left, not fills_budget),
            builder.space.cost.max_gates,
        )
        if circuit is None and math.isinf(builder.gates_to_beat) and not fills_budget:
            # The goal is out of reach, so aim at the accuracy that the budget allows.
            room = (max_gates - others) / _SHARE_OF_PREDICTED
            while tolerance < 1 and predicted_gates(state, tolerance) > room:
                tolerance *= _STEP
            circuit, fills_budget = built(tolerance, from_left, gives_up=False), True
        if circuit is None:
            return

        point = builder.tuned(circuit if ending is None else concatenate(circuit, ending))
        rate = starting_multiplier(point.loss, point.num_gates, n)
        surplus = math.log(builder.goal_loss / point.loss) / rate
        surplus = max(surplus, point.num_gates - max_gates)
        misses += surplus < -_NEAR
        yield Try(point, is_finished=surplus >= -_NEAR)
        tolerance *= math.exp(min(max(rate * surplus, -3), 3) - _MARGIN * misses)


def after_disentanglers(
    find: Callable[[Problem], Iterable[Candidate]],
) -> Callable[[Builder], Iterator[Try]]:
    """A start that takes one qubit at a time from what a disentangler of your own leaves.

    Args:
        find: Gives finished circuits U†M for a problem. The U that leaves the simplest state is
            used.

    Returns:
        The ``build`` of a :class:`Start`.
    """

    def build(builder: Builder) -> Iterator[Try]:
        problem = builder.problem

        def predicted(ending: Circuit) -> float:
            return ending.cx_count + predicted_gates(undo(ending, problem.mps), problem.goal.enough)

        endings = problem.check(map(disentangler_of, find(own_problem(builder))))
        if endings and not builder.space.clock.has_run_out():
            yield from one_qubit_at_a_time(builder, min(endings, key=predicted))

    return build
