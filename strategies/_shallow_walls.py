"""Brick walls that fill a depth: they begin near the identity, and are trained on the fidelity."""

import math
from collections.abc import Iterator
from dataclasses import replace

from pl_vdsp import Problem
from pl_vdsp.toolkit import Candidate, near_identity_wall

from ._growth import loss_of, until_done

#: The work of an exact contraction doubles with each two layers, so walls end at this depth.
DEEPEST = 22
# A chain gets one whole polish for so many qubits, so the time is linear in its length.
_QUBITS_A_POLISH = 16
# There a wall past this depth gets twice the work for so many more layers, as its steps cost more.
_SHALLOW, _LAYERS_TO_DOUBLE = 13, 3
# The share of that after each new layer, and again for a wall within this factor of the goal.
_LAYER_SHARE, _NEAR_GOAL_SHARE, _NEAR_GOAL = 0.05, 0.3, 5
# The shares for the best wall that fills the limits. Its target is made finer between them.
_LAST_SHARES = 0.3, 0.7
# A polish is taken to divide the infidelity by at most this. The target need be no finer.
_MOST_GAIN = 30


def shallow_walls(problem: Problem, restarts: int) -> Iterator[Candidate]:
    """Grow walls a layer at a time, until they meet the goal or fill the limits.

    The ``restarts`` take either parity in turn. Once one has met the goal, later ones try with less
    depth.
    """
    n, goal = problem.num_qubits, problem.goal
    limit = 2 * goal.cx_limit // max(n - 1, 1)
    limit = min(limit, DEEPEST, DEEPEST if goal.max_depth is None else goal.max_depth)
    has_limits, walls = goal.max_depth is not None or goal.max_cx is not None, []
    for run in range(restarts if n > 1 else 0):
        for wall in until_done(_ever_deeper(problem, limit, run), problem):
            yield wall
            walls.append(wall)
            if problem.is_done(wall.circuit):
                limit = wall.circuit.layout.depth - 1
        if problem.is_out_of_time():
            return
    best = min(walls, key=lambda wall: problem.infidelity(wall.circuit), default=None)
    for share in _LAST_SHARES if has_limits else ():
        if best is not None and not problem.is_done(best.circuit):
            yield (best := _polished(problem, best, share, problem.infidelity(best.circuit)))


def gains_from_depth(walls: list[Candidate], problem: Problem) -> bool:
    """Whether the best of these walls has under half the loss of those with half its depth.

    It has on a spin chain. A smooth function's entanglement is out of reach from the identity.
    """
    if not walls:
        return False
    losses = [(wall.circuit.layout.depth, loss_of(wall, problem)) for wall in walls]
    half = max(depth for depth, _ in losses) / 2
    shallow = min((loss for depth, loss in losses if depth <= half), default=math.inf)
    return min(loss for _, loss in losses) < shallow / 2


def _ever_deeper(problem: Problem, limit: int, run: int) -> Iterator[Candidate]:
    """Each wall goes on from the one before, and the last has the depth ``limit``."""
    # So many CZ make any gate on two qubits.
    size = 3 if problem.is_complex else 2
    rng, tuned, infidelity = problem.rng(run, 0, 0), None, 1.0
    for depth in reversed(range(limit, 0, -size)):
        wall = near_identity_wall(
            problem.mps, depth, rng, brick_size=size, parity=run % 2, start=tuned
        )
        wall = _polished(problem, wall, _LAYER_SHARE, infidelity)
        infidelity = problem.infidelity(wall.circuit)
        if 1 < infidelity / problem.goal.enough < _NEAR_GOAL:
            wall = _polished(problem, wall, _NEAR_GOAL_SHARE, infidelity)
        tuned = wall.circuit
        yield wall


def _polished(problem: Problem, wall: Candidate, share: float, infidelity: float) -> Candidate:
    """Against a working copy that is only as fine as a wall of about this ``infidelity`` needs."""
    # Powers of ten let the polishes share their working copies.
    reachable = 10 ** math.floor(math.log10(max(infidelity / _MOST_GAIN, problem.goal.enough)))
    goal = replace(problem.goal, infidelity=max(reachable, problem.goal.enough))
    effort = share
    if problem.num_qubits > _QUBITS_A_POLISH:
        doublings = max(wall.circuit.layout.depth - _SHALLOW, 0) / _LAYERS_TO_DOUBLE
        effort *= 2**doublings * problem.num_qubits / _QUBITS_A_POLISH
    return wall._replace(circuit=replace(problem, goal=goal).polish(wall.circuit, effort=effort))
