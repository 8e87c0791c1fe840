"""What a compiled circuit U†M does to the entanglement of its target."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.summary import affordable, chain_circuit, chain_target
from pl_vdsp._engine import measures
from pl_vdsp._engine.mps import MPS, SWAP, Truncation, on_neighbours
from pl_vdsp._engine.simulate import fused_gates, undo
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target
from pl_vdsp.analysis._spectra import significant

# Undoing a deep circuit on a long chain would grow bonds without end. This is exact for up to 17
# qubits, and beyond that it drops only the smallest values.
_WHILE_UNDOING = Truncation(cutoff=1e-12, max_bond=256)
# One gate on an operator with bonds of this size takes about a minute.
_MAX_OPERATOR_BOND = 1024


class GateEffect(NamedTuple):
    """What one CZ of the disentangler U does to the target.

    Attributes:
        bond: Where it acts. On a chip it may cross several bonds, and this is the first.
        layer: When it acts, counted from 1, if every CZ of U runs as early as it can. Each layer
            of a brick wall makes two: its even bonds, then its odd ones.
        tail_entropy: S of the whole state after it.
        change: How much it added to S. A useful gate's is negative, though not always at once.
    """

    bond: int
    layer: int
    tail_entropy: float
    change: float


def accuracy(preparation: Preparation) -> float:
    """1 − ‖ψ − φ‖ between the target and the prepared state, with the global phase aligned.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.

    Returns:
        The accuracy, which follows from its fidelity alone.
    """
    return 1 - math.sqrt(2 * preparation.infidelity / (1 + math.sqrt(preparation.fidelity)))


def reduced_state(preparation: Preparation, target: Any) -> Target:
    """Uψ: what the disentangler leaves of the target for the MPD layer, along the chain.

    U† is all that follows the circuit's first ``mpd_cx_count`` CZ.

    At most 256 Schmidt values are kept at each bond, which is exact up to 17 qubits.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        target: The target that it was compiled from.

    Returns:
        Uψ as a :class:`Target`.

    Raises:
        TypeError: If ``preparation`` is not a :class:`Preparation`.
        ValueError: If the target has another number of qubits.
    """
    with one_blas_thread():
        state = along_the_chain(preparation, target)
        reduced = undo(_on_a_chain(preparation), state, keep=preparation.mpd_cx_count)
    return Target.from_mps(reduced.tensors)


def entropy_by_gate(preparation: Preparation, target: Any) -> list[GateEffect]:
    """S after each CZ of U in turn, from the target to its :func:`reduced_state`.

    At most 256 Schmidt values are kept at each bond, which is exact up to 17 qubits.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        target: The target that it was compiled from.

    Returns:
        A :class:`GateEffect` for each CZ of U.

    Raises:
        TypeError: If ``preparation`` is not a :class:`Preparation`.
        ValueError: If the target has another number of qubits.
    """
    with one_blas_thread():
        return list(_effects(preparation, along_the_chain(preparation, target)))


def _effects(preparation: Preparation, state: MPS) -> Iterator[GateEffect]:
    circuit = _on_a_chain(preparation)
    undone = replace(circuit.layout, pairs=circuit.layout.pairs[preparation.mpd_cx_count :][::-1])
    before = measures.tail_entropy(state.schmidt_values)
    for pair, layer, block in zip(
        undone.pairs, undone.levels, circuit.blocks()[::-1], strict=False
    ):
        for bond, gate in on_neighbours(pair, block.conj().T):
            state.apply(bond, gate)
        after = measures.tail_entropy(state.schmidt_values)
        yield GateEffect(min(pair), layer, after, after - before)
        before = after


def operator_bond_dimensions(circuit: Circuit | Preparation) -> list[int]:
    """The rank of a circuit's unitary across each bond: its bond dimensions as an MPO.

    For a general brick wall of L layers the largest is :math:`2^L`, up to :math:`4^{⌊n/2⌋}`.

    Args:
        circuit: A :class:`Circuit`, or a :class:`Preparation`, whose bonds count along its
            ``order``.

    Returns:
        The rank at each of the n − 1 bonds.

    Raises:
        TypeError: If it is neither.
        ValueError: If a rank passes 1024, which is too large to compute.
    """
    circuit = _on_a_chain(circuit)
    # The unitary as a state: wire k's output is site 2k, and its input is site 2k + 1.
    bell_pair = [np.eye(2)[None], np.eye(2)[:, :, None]]
    operator = MPS.from_tensors(bell_pair * circuit.num_qubits, Truncation())
    with one_blas_thread():
        for bond, gate in fused_gates(circuit):
            for site, step in (2 * bond, SWAP), (2 * bond + 1, gate), (2 * bond, SWAP):
                operator.apply(site, step)
            if len(operator.schmidt_values[2 * bond + 1]) > _MAX_OPERATOR_BOND:
                raise ValueError(
                    f"This circuit's operator has a bond dimension past {_MAX_OPERATOR_BOND} at "
                    f"bond {bond}, which is too large to compute. Try a shallower circuit."
                )
    return [len(values) for values in significant(operator)[1::2]]


def _on_a_chain(source: Circuit | Preparation) -> Circuit:
    if not isinstance(source, Circuit | Preparation):
        raise TypeError(f"Pass a Preparation or its Circuit, got {source!r}.")
    return chain_circuit(source) if isinstance(source, Preparation) else source


def target_of(preparation: Preparation, target: Any) -> Target:
    """``target`` as a :class:`Target`, checked against the size of ``preparation``."""
    if not isinstance(preparation, Preparation):
        raise TypeError(f"Pass a Preparation first and its target second, got {preparation!r}.")
    coerced = Target.coerce(target)
    if coerced.num_qubits != preparation.num_qubits:
        raise ValueError(
            f"The preparation is on {preparation.num_qubits} qubits and the target on "
            f"{coerced.num_qubits}. Pass the target that it was compiled from."
        )
    return coerced


def along_the_chain(preparation: Preparation, target: Any) -> MPS:
    """The target as an MPS, with its qubits in the order of the preparation's chain."""
    state = chain_target(preparation, target_of(preparation, target), _WHILE_UNDOING)
    return state.copy(affordable(_WHILE_UNDOING, preparation))
