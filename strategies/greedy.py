"""The greedy strategy: grow the disentangler one gate at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pl_vdsp import Circuit, CircuitBuilder, Problem, Strategy
from pl_vdsp._compile.checks import check_count, check_flag
from pl_vdsp._compile.goal import Goal
from pl_vdsp._compile.registry import Candidate
from pl_vdsp._engine.bond_gate import BondGate, best_gate
from pl_vdsp._engine.measures import tail_entropy
from pl_vdsp._engine.mps import Truncation
from pl_vdsp._preparation import GateChoice
from pl_vdsp._types import RealArray

from ._growth import require_allowed
from ._layers import Fits, anything, identity, with_mpd_layer
import os

_E = lambda k, d: float(os.environ.get(k, d))

_MAX_BOND = 16
# The second Schmidt value costs the MPD layer nothing, but shrinking it frees the bonds beside it.
_SECOND_WEIGHT = _E("SW", 0.3)
# Values are smoothed on this share of the largest tail value, since a kink at zero stalls descent.
_SMOOTHING = _E("GS", 0.02)
# A gate must gain this share of that value for each of its CZ.
_MIN_GAIN = _E("MG", 1e-3)
# The circuit is finished and measured each time that it has grown by this share.
_CHECK_EVERY = 0.06


@dataclass(frozen=True, kw_only=True)
class Greedy(Strategy):
    """Add the gate that disentangles most for each of its CZ, again and again.

    A gate changes the Schmidt values of its own bond only, and the Gram-matrix theorem gives the
    new ones without applying it. An MPD layer M prepares what is left, and the circuit is U†M.
    The result's ``history`` holds each gate of U.

    Attributes:
        gates: How many gates of one or two CZ to put in U, or fewer if no more would help. By
            default, as many as the goal needs.
        polish: Tune all the angles of U†M on the fidelity at the end.
    """

    gates: int | None = None
    polish: bool = True

    def __post_init__(self) -> None:
        check_flag("polish", self.polish)
        if self.gates is not None:
            check_count("gates", self.gates)

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.gates is not None:
            *_, (_, last) = zip(range(self.gates + 1), disentanglers(problem), strict=False)
            finished = self._finished(last, problem, anything)
            require_allowed(finished.circuit.layout, problem, f"gates={self.gates}")
            yield finished
            return
        for disentangler in checkpoints(problem, problem.goal):
            finished = self._finished(disentangler, problem, problem.goal.affords)
            yield finished
            if problem.is_done(finished.circuit):
                return

    def _finished(self, disentangler: Candidate, problem: Problem, fits: Fits) -> Candidate:
        circuit, mpd_cx_count, _ = with_mpd_layer(disentangler.circuit, problem, fits)
        circuit = problem.polish(circuit) if self.polish else circuit
        return Candidate(circuit, mpd_cx_count, disentangler.history)


def checkpoints(problem: Problem, goal: Goal) -> Iterator[Candidate]:
    """U† at sizes a little apart, from no gate up to the last that leaves room for an MPD layer."""
    layer = 2 * problem.num_qubits - 3
    due, waiting = 0.0, None
    for disentangler in disentanglers(problem):
        size = disentangler.circuit.cx_count + layer
        is_too_large = size > goal.cx_limit or not goal.affords(disentangler.circuit.layout)
        if disentangler.history and is_too_large:
            break
        waiting = disentangler
        if size >= due:
            due, waiting = size * (1 + _CHECK_EVERY), None
            yield disentangler
    if waiting is not None:
        yield waiting


def disentanglers(problem: Problem) -> Iterator[Candidate]:
    """U† with no gate and after each new one, until no gate gains anything."""
    yield Candidate(identity(problem))
    state = problem.mps.truncated(Truncation(problem.mps.truncation.cutoff, _MAX_BOND))
    gates, rng = CircuitBuilder(problem.num_qubits), problem.rng()
    history: tuple[GateChoice, ...] = ()
    best: dict[int, BondGate] = {}
    scale = math.inf
    while not problem.is_out_of_time():
        largest = max(values[2:].max(initial=0) for values in state.weights)
        if not largest:
            return
        if largest < scale / 4:
            scale, best = largest, {}
        loss = _TailLoss(scale)
        for bond in range(problem.num_qubits - 1):
            if bond not in best:
                options = (best_gate(state, bond, count, loss, rng) for count in (1, 2))
                best[bond] = max(options, key=_gain_per_cz)
        gate = max(best.values(), key=_gain_per_cz)
        if _gain_per_cz(gate) < _MIN_GAIN:
            return
        state.apply(gate.bond, gate.matrix())
        gate.append_to(gates)
        for bond in gate.bond - 1, gate.bond, gate.bond + 1:
            best.pop(bond, None)
        entropy = tail_entropy(state.schmidt_values)
        history += (GateChoice(gate.bond, gate.cx_count, gate.gain * scale, entropy),)
        yield Candidate(_inverse(gates, problem), history=history)


def _gain_per_cz(gate: BondGate) -> float:
    return gate.gain / gate.cx_count


@dataclass(frozen=True)
class _TailLoss:
    """The smoothed linear tail of one bond and a share of its second value, in units of ``scale``."""

    scale: float

    def __call__(self, values: RealArray) -> tuple[RealArray, RealArray]:
        weights = np.ones(values.shape[-1])
        weights[:1], weights[1:2] = 0.0, _SECOND_WEIGHT
        smooth = np.hypot(values / self.scale, _SMOOTHING)
        return (smooth - _SMOOTHING) @ weights, weights * values / (smooth * self.scale**2)


def _inverse(gates: CircuitBuilder, problem: Problem) -> Circuit:
    inverse = CircuitBuilder(problem.num_qubits).extend(gates, inverse=True)
    return inverse.build(is_complex=problem.is_complex)
