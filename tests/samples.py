"""States and circuits to test the engine and the strategies on."""

import numpy as np

from pl_vdsp import Circuit, Layout
from pl_vdsp._engine.mps import MPS, Truncation
from tests.plain_circuits import dense_state, random_circuit


def smooth_state(num_qubits, is_complex=False):
    x = np.linspace(-1, 1, 2**num_qubits)
    vector = np.exp(-3 * x**2) * (np.exp(9j * x**2) if is_complex else np.sin(14 * x**2 + 3 * x))
    return vector / np.linalg.norm(vector)


def ghz_state(num_qubits):
    return np.isin(np.arange(2**num_qubits), [0, 2**num_qubits - 1]) / np.sqrt(2)


def w_state(num_qubits):
    return np.eye(2**num_qubits)[2 ** np.arange(num_qubits)].sum(axis=0) / np.sqrt(num_qubits)


def as_mps(vector):
    return MPS.from_dense(vector, Truncation())


def chain_circuit(num_qubits, cx_count, is_complex=False, seed=0):
    """Random angles and no global phase, on random bonds that include the last."""
    bonds = [
        *np.random.default_rng(seed).integers(num_qubits - 1, size=cx_count - 1),
        num_qubits - 2,
    ]
    pairs = [(int(bond), int(bond) + 1) for bond in bonds]
    return random_circuit(pairs, is_complex=is_complex, seed=seed).with_phase(0.0)


def infidelity(vector, circuit):
    """By the plain simulator."""
    return 1 - abs(np.vdot(vector, dense_state(circuit))) ** 2


def finite_differences(function, point, step=1e-6):
    nudges = step * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + nudge) - function(point - nudge)) / (2 * step) for nudge in nudges]
    return np.reshape(slopes, point.shape)


def any_circuit(num_qubits, cx_count, is_complex, reach=99, seed=0):
    """Random angles, and CZ on random pairs, either way round, at most ``reach`` apart."""
    rng, wires = np.random.default_rng(seed), range(num_qubits)
    allowed = [(a, b) for a in wires for b in wires if 0 < abs(a - b) <= reach]
    pairs = tuple(allowed[rng.integers(len(allowed))] for _ in range(cx_count))
    layout = Layout(num_qubits, pairs, is_complex)
    return Circuit(layout, rng.uniform(-3, 3, layout.num_angles))


def repeating_circuit(num_qubits, is_complex=False, period=1, seed=0):
    """A staircase of CZ up the line and one down, whose mild angles repeat with the ``period``."""
    bonds = [*range(num_qubits - 1), *reversed(range(num_qubits - 1))]
    layout = Layout.from_bonds(num_qubits, bonds, is_complex)
    angles = np.random.default_rng(seed).normal(0, 0.5, (period, 5, layout.angles_per_slot))
    wires = layout.slot_wires
    slots = [angles[wire % period, wires[:slot].count(wire)] for slot, wire in enumerate(wires)]
    return Circuit.from_slots(layout, np.array(slots))
