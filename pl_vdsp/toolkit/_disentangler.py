"""A disentangler in the making."""

from copy import copy
from dataclasses import replace

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.bond_gate import BondGate
from pl_vdsp._engine.measures import tail_entropy
from pl_vdsp._engine.mpd import Fits, identity, mpd_layer, product_state, wide_mpd_layer
from pl_vdsp._engine.mps import MPS
from pl_vdsp._engine.simulate import undo
from pl_vdsp._engine.spectrum import check_suits
from pl_vdsp._engine.staircase import retune
from pl_vdsp._problem.registry import Candidate, disentangler_of
from pl_vdsp._results.history import GateChoice
from pl_vdsp._support.checks import check_count, check_positive


class Disentangler:
    """A circuit U, and what it leaves of the state ``target``. Its methods never change it.

    Args:
        target: The state ψ.
        inverse: The circuit U†. By default U has no gates.

    Attributes:
        state: Uψ, within the truncation of ``target``.
        history: Each :class:`BondGate` of U, as it was when added.

    Raises:
        ValueError: If the gates are not between neighbours of the state's chain, or are real while
            the state is complex.
    """

    def __init__(self, target: MPS, inverse: Circuit | None = None) -> None:
        inverse = identity(target) if inverse is None else inverse
        check_suits(inverse.layout, target)
        self.state = undo(inverse, target)
        self.history: tuple[GateChoice, ...] = ()
        self._steps = [inverse]

    @classmethod
    def from_candidate(cls, target: MPS, candidate: Candidate) -> "Disentangler":
        """The U of a finished U†M, with the angles that it has there, as after a polish.

        Args:
            target: The state ψ.
            candidate: The finished circuit.

        Returns:
            A new disentangler.

        Raises:
            ValueError: If the gates are not between neighbours of the state's chain, or are real
                while the state is complex.
        """
        found = cls(target, disentangler_of(candidate))
        found.history = candidate.history
        return found

    @property
    def inverse(self) -> Circuit:
        """U†, up to an opening phase gate on each qubit, which changes no Schmidt value."""
        if len(self._steps) == 1 and _is_gates_alone(self._steps[0]):
            return self._steps[0]
        return concatenate(*self._steps)

    def then(self, step: BondGate | Circuit) -> "Disentangler":
        """U with one more step at its end.

        Args:
            step: A gate, or a circuit whose inverse is applied.

        Returns:
            A new disentangler.

        Raises:
            ValueError: If the gates are not between neighbours of the state's chain, or are real
                while the state is complex.
        """
        circuit = step.inverse(self.state.num_qubits) if isinstance(step, BondGate) else step
        longer = Disentangler(self.state, circuit)
        longer._steps, longer.history = [circuit, *self._steps], self.history
        if isinstance(step, BondGate) and _is_gates_alone(latest := self._steps[0]):
            n, pairs = circuit.num_qubits, circuit.layout.pairs + latest.layout.pairs
            if circuit.layout.is_complex == latest.layout.is_complex:
                slots = np.concatenate([circuit.slots, latest.slots[n:]])
                longer._steps[:2] = [Circuit.from_slots(replace(latest.layout, pairs=pairs), slots)]
        if isinstance(step, BondGate):
            entropy = tail_entropy(longer.state.schmidt_values)
            longer.history += (GateChoice(step.bond, step.cx_count, step.gain, entropy),)
        return longer

    def retuned(self, smoothing: float) -> "Disentangler":
        """The same gates, with the angles of the latest tuned together on the soft ranks.

        Those are all of them on up to 13 qubits. On more, they are those near the last gate.

        Args:
            smoothing: That of the soft ranks, as in :func:`best_staircase`.

        Returns:
            A disentangler with the tuned angles.

        Raises:
            ValueError: If ``smoothing`` is not above 0.
        """
        check_positive("smoothing", smoothing)
        if not _is_gates_alone(latest := self._steps[0]) or not latest.cx_count:
            return self
        tuned = copy(self)
        latest, tuned.state = retune(latest, self.state, smoothing)
        tuned._steps = [latest, *self._steps[1:]]
        if self.history:
            entropy = tail_entropy(tuned.state.schmidt_values)
            tuned.history = (*self.history[:-1], self.history[-1]._replace(tail_entropy=entropy))
        return tuned

    def truncated(self, cutoff: float) -> "Disentangler":
        """The same U, whose ``state`` has no Schmidt value below ``cutoff``, now or after a gate.

        So an MPD layer spends no gate on a bond whose second value is that small.

        Args:
            cutoff: The smallest value to keep.

        Returns:
            A new disentangler.

        Raises:
            ValueError: If ``cutoff`` is not above 0.
        """
        cutoff = max(check_positive("cutoff", cutoff), self.state.truncation.cutoff)
        coarser = copy(self)
        coarser.state = self.state.truncated(self.state.truncation._replace(cutoff=cutoff))
        return coarser

    def finished(self, fits: Fits | None = None, *, bond_dimension: int = 2) -> Candidate:
        """U†M, where the MPD layer M prepares the truncation of Uψ.

        Args:
            fits: Tells whether a :class:`Layout` is within the budget. At bond dimension 2, the
                weakest bonds go without a gate until the whole layout is.
            bond_dimension: That of the truncation. At 1, M has no CZ. Past 2, its gates span more
                wires, and are fitted by CZ between neighbours.

        Returns:
            The :class:`Candidate`, for a strategy to yield.

        Raises:
            ValueError: If ``bond_dimension`` is below 1.
        """
        if check_count("bond_dimension", bond_dimension, 1) == 1:
            layer = product_state(self.state)
        elif bond_dimension == 2:
            layer = mpd_layer(self.state, fits, before=self.inverse.layout.pairs)
        else:
            layer = wide_mpd_layer(self.state, bond_dimension, np.random.default_rng(0))
        return Candidate(concatenate(layer, *self._steps), layer.cx_count, self.history)


def _is_gates_alone(inverse: Circuit) -> bool:
    """Whether this part of U ends with a CZ on each wire, and not with a rotation."""
    return not inverse.slots[: inverse.num_qubits].any()
