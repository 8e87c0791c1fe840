"""Figures and words that put a result in context."""

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.measures import tail_entropy, truncation_bound
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.simulate import circuit_mps, circuit_vector, is_quicker_dense, undo
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, is_exact_synthesis
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target

# Exact for any state of up to 16 qubits. A value under the cutoff adds less than 1e-12 to S.
_FOR_ENTROPY = Truncation(cutoff=1e-7, max_bond=256)
# A distant gate takes two SVDs for each wire that it passes. On more qubits than this, the cubes of
# their bond dimensions may sum to so much, though a bond may always keep so many values.
_EXACT_QUBITS, _SWAPPING_WORK, _LEAST_BOND = 16, 1e8, 24
# A state with this much weight past 8 Schmidt values, summed over its bonds, is close to random.
_UNSTRUCTURED_TAIL = 0.1


def exact_cx_count(num_qubits: int) -> int:
    """The CX that Qiskit's exact synthesis spends on a general state, between any two wires."""
    return int(2**num_qubits) - num_qubits - 1


def chain_circuit(preparation: Preparation) -> Circuit:
    """The circuit with its wires renamed to their places along the chain."""
    return preparation.circuit.relabelled(np.argsort(preparation.order).tolist())


def chain_target(preparation: Preparation, target: Target, truncation: Truncation) -> MPS:
    """The target as an MPS along the chain of ``preparation``."""
    reference = Reference.from_target(target)
    if preparation.order == tuple(range(target.num_qubits)):
        return reference.to_mps(truncation)
    permuted = reference.permuted(preparation.order)
    if permuted is None:
        raise ValueError(f"This target is too entangled in the order {preparation.order}.")
    return permuted.to_mps(truncation)


def affordable(truncation: Truncation, preparation: Preparation) -> Truncation:
    """The truncation to follow this circuit with: a tighter one if it is wide and jumps far."""
    layout = chain_circuit(preparation).layout
    swaps = sum(2 * (abs(a - b) - 1) for a, b in layout.pairs)
    if not swaps or layout.num_qubits <= _EXACT_QUBITS:
        return truncation
    bond = max(int((_SWAPPING_WORK / swaps) ** (1 / 3)), _LEAST_BOND)
    return truncation._replace(max_bond=min(bond, truncation.max_bond))


def prepared_mps(preparation: Preparation, truncation: Truncation) -> MPS:
    """What the circuit prepares, along its chain and without its global phase."""
    circuit = chain_circuit(preparation).with_phase(0.0)
    if not circuit.layout.is_chain and is_quicker_dense(circuit.layout):
        return MPS.from_dense(circuit_vector(circuit), truncation)
    return circuit_mps(circuit, truncation)


def entropies(preparation: Preparation, target: Target) -> tuple[float, float, float]:
    """S along the chain: of the target, of what U leaves of it, and of the prepared state.

    U† is all that follows the first ``mpd_cx_count`` CZ. The circuit of ``exact`` has no U, and
    then the second value is the first.
    """
    with one_blas_thread():
        initial = reduced = chain_target(preparation, target, _FOR_ENTROPY)
        if not is_exact_synthesis(preparation.strategy):
            state = initial.copy(affordable(_FOR_ENTROPY, preparation))
            reduced = undo(chain_circuit(preparation), state, keep=preparation.mpd_cx_count)
        final = prepared_mps(preparation, _FOR_ENTROPY)
    before, between, after = (tail_entropy(s.schmidt_values) for s in (initial, reduced, final))
    return before, between, after


def explain_miss(result: Preparation, problem: Problem) -> str:
    """Why a goal was missed, and what to raise."""
    goal = problem.goal
    message = (
        f"The goal of fidelity {1 - goal.enough:.12g} was missed: the best circuit that "
        f"{result.strategy!r} found has infidelity {result.infidelity:.3g} "
        f"at {result.cx_count} CX. "
    )
    if truncation_bound(problem.mps.schmidt_values, bond_dimension=8) > _UNSTRUCTURED_TAIL:
        message += (
            "The target is highly entangled, as unstructured data is, and has no shallow circuit: "
            f"exact preparation takes about {exact_cx_count(result.num_qubits):,} CX. "
        )
    limits = [f"max_cx ({'now' if goal.max_cx is not None else 'by default'} {goal.cx_limit})"]
    if goal.max_depth is not None:
        limits.append(f"max_depth (now {goal.max_depth})")
    limits.append("time_limit" if problem.is_out_of_time() else "effort")
    advice = f"Raise {' or '.join(limits)}"
    if result.strategy != DEFAULT_STRATEGY:
        advice += f", give the strategy more layers or use {DEFAULT_STRATEGY!r}"
    return f"{message}{advice}, or lower fidelity."
