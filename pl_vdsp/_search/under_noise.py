"""The search on a device, where each gate must gain more fidelity than its noise takes."""

from dataclasses import replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.point import Point
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.starts import Starts

# The work at effort 1, which grows with the square of the qubits up to a limit.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.2e9, 1.2e10
# A complex circuit has dearer steps, and gets this many times the work.
_COMPLEX = 2
_TRIALS_A_GATE, _ROUNDS = 25, 12
# Shares of the work: for tuning one circuit, and for growing the wall.
_TUNING_SHARE, _WALL_SHARE = 0.05, 0.2
# A loss of this share of one gate's noise is not worth lowering.
_NEGLIGIBLE = 0.1
_POLISH = Stopping(evaluations=1500, tolerance=2e-5)


def search_under_noise(problem: Problem, starts: list[Circuit]) -> Circuit:
    """The circuit with the least sum of −log F and the problem's noise.

    Annealers set out from each of the ``starts``, and from a wall as large as the last of them,
    whose gates run side by side and so leave qubits less time to decay.
    """
    assert problem.noise is not None
    space, goal_loss = SearchSpace.of(problem), _NEGLIGIBLE * problem.noise.typical
    scale = (problem.num_qubits / 12) ** 2 * (_COMPLEX if problem.is_complex else 1)
    work = problem.effort * min(_WORK_AT_12_QUBITS * scale, _MAX_WORK)

    wall_gates = max(starts[-1].cx_count, problem.num_qubits)
    wall_space = space.with_max_size(min(space.cost.size(wall_gates), space.cost.max_size))
    builder = Starts(
        wall_space,
        goal_loss,
        problem.mps,
        problem.rng(),
        tuning_work=_TUNING_SHARE * work,
        growing_work=_WALL_SHARE * work,
    )
    scheduler = Scheduler(space, goal_loss, problem.map)
    for number, point in enumerate([*map(builder.tuned, starts), builder.wall()]):
        scheduler.add(Annealer(replace(point, space=space), goal_loss, problem.rng(number)))
    scheduler.archive.merge(builder.archive)

    for _ in scheduler.run(Budget(work, problem.effort * _TRIALS_A_GATE, _ROUNDS)):
        pass
    # Archived losses include the noise, so they stay above the goal and the leader has the least.
    [best] = Point.tuned(
        space, scheduler.leader.circuits(), _POLISH, _TUNING_SHARE * work
    ).circuits()
    return best
