"""Run a circuit forwards or backwards, on a dense vector or on an MPS."""

from collections import Counter

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.mps import MPS, Truncation, merge, on_neighbours
from pl_vdsp._engine.overlap import Overlap, run_dense
from pl_vdsp._support.limits import MAX_DENSE_QUBITS, check_dense_size
from pl_vdsp._support.types import Array, RealArray

#: Up to this many qubits a dense vector is quicker than an MPS, however smooth the state.
DENSE_QUBITS = 14
# An update at bond dimension χ costs about this many χ³ amplitudes through a dense gate.
_SVD_COST = 12


def fused_gates(circuit: Circuit, first: int = 0) -> list[tuple[int, Array]]:
    """The CZ from ``first`` on as 4×4 matrices on bonds, with runs on one bond joined."""
    gates: list[tuple[int, Array]] = []
    latest = [-1] * circuit.num_qubits
    for pair, whole in zip(circuit.layout.pairs[first:], circuit.blocks()[first:], strict=True):
        for bond, block in on_neighbours(pair, whole):
            if latest[bond] == latest[bond + 1] >= 0:
                gates[latest[bond]] = bond, block @ gates[latest[bond]][1]
            else:
                latest[bond] = latest[bond + 1] = len(gates)
                gates.append((bond, block))
    return gates


def circuit_mps(circuit: Circuit, truncation: Truncation) -> MPS:
    """The state that a circuit prepares, without its global phase."""
    state = MPS.zeros(circuit.num_qubits, truncation)
    for site, matrix in enumerate(circuit.matrices()[: circuit.num_qubits]):
        state.rotate(site, matrix)
    for bond, gate in fused_gates(circuit):
        state.apply(bond, gate)
    return state


def undo(circuit: Circuit, state: MPS, *, keep: int | None = None) -> MPS:
    """``state`` after the inverse of the circuit, or of all that follows its first ``keep`` CZ."""
    state = state.copy()
    for bond, gate in reversed(fused_gates(circuit, keep or 0)):
        state.apply(bond, gate.conj().T)
    if keep is None:
        for site, matrix in enumerate(circuit.matrices()[: circuit.num_qubits]):
            state.rotate(site, matrix.conj().T)
    return state


def is_quicker_dense(layout: Layout) -> bool:
    """Whether a dense vector beats an MPS whose bonds are as large as the layout can make them."""
    n = layout.num_qubits
    if not DENSE_QUBITS < n <= MAX_DENSE_QUBITS:
        return n <= DENSE_QUBITS
    crossings = Counter(bond for pair in layout.pairs for bond in range(min(pair), max(pair)))
    svd_work = sum(d * 8 ** min(d, bond + 1, n - 1 - bond) for bond, d in crossings.items())
    return bool(layout.cx_count * 2**n < _SVD_COST * svd_work)


def circuit_vector(circuit: Circuit) -> Array:
    """The amplitudes that any circuit prepares. They are real if its gates and its phase are."""
    check_dense_size(circuit.num_qubits, "Use the template, or the reported fidelity, instead.")
    if is_quicker_dense(circuit.layout):
        [state] = run_dense(circuit.layout, circuit.slots[None])
    else:
        state = merge(circuit_mps(circuit, Truncation()).tensors).ravel()
    vector: Array = np.real_if_close(np.exp(1j * circuit.phase)) * state
    return vector


def layout_vectors(layout: Layout, angles: RealArray) -> Array:
    """The complex amplitudes for each row of ``angles``, global phase included."""
    if not is_quicker_dense(layout):
        return np.array([circuit_vector(Circuit(layout, row)) for row in angles], complex)
    slots = angles[:, :-1].reshape(len(angles), -1, layout.angles_per_slot)
    vectors: Array = np.exp(1j * angles[:, -1:]) * run_dense(layout, slots)
    return vectors


def derivatives(circuit: Circuit) -> Array:
    """The state's derivative in each angle, which is half the state with that angle turned by π."""
    count = circuit.layout.num_angles
    turns = np.diag([*[np.pi] * (count - 1), np.pi / 2])
    vectors = layout_vectors(circuit.layout, circuit.angles + turns)
    vectors[:-1] /= 2
    return vectors


def overlap_slopes(circuit: Circuit, bra: Array) -> RealArray:
    """The gradient of Re⟨bra|state⟩ in the circuit's angles."""
    layout, turned = circuit.layout, bra * np.exp(-1j * circuit.phase)
    overlap = Overlap(turned if layout.is_complex else turned.real, is_complex=layout.is_complex)
    slopes = overlap.plan(layout.pairs).real_part(circuit.slots)[1]
    return np.append(slopes, -complex(np.vdot(bra, circuit_vector(circuit))).imag)
