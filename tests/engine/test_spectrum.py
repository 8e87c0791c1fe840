"""Gradients through Schmidt values, against finite differences of a direct SVD."""

import numpy as np
import pytest

from pl_vdsp import Circuit, CircuitBuilder, Layout
from pl_vdsp._engine.spectrum import Spectrum
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import as_mps, chain_circuit, finite_differences

BELL_PAIRS = np.eye(4).ravel() / 2


def loss(values):
    """Smooth and symmetric, so that it has a derivative where values coincide or vanish."""
    root = np.sqrt(values**2 + 0.01)
    return (root - 0.1).sum(axis=-1), values / root


def direct_loss(circuit, vector):
    columns = []
    for bits in np.ndindex(*[2] * 4):
        gates = CircuitBuilder(4)
        for wire in np.flatnonzero(bits):
            gates.rotate(wire, np.eye(2)[::-1])
        columns.append(dense_state(gates.extend(CircuitBuilder.from_circuit(circuit)).build()))
    reduced = np.conj(columns) @ vector
    spectra = (np.linalg.svd(reduced.reshape(2**k, -1), compute_uv=False) for k in (1, 2, 3))
    return sum(loss(values)[0] for values in spectra)


@pytest.mark.parametrize("spectra", ["generic", "equal", "vanishing"])
@pytest.mark.parametrize("layers", [1, 6], ids=["many sweeps", "one sweep"])
def test_the_gradient_matches_finite_differences(is_complex, spectra, layers, monkeypatch):
    monkeypatch.setattr("pl_vdsp._engine.spectrum._LAYERS_A_SWEEP", layers)
    circuit = chain_circuit(4, 4, is_complex)
    vector = {"generic": random_state(4, is_complex=is_complex), "equal": BELL_PAIRS}.get(spectra)
    if spectra == "vanishing":
        vector = np.real_if_close(dense_state(circuit))
    if spectra == "equal":
        circuit = Circuit(circuit.layout, np.zeros_like(circuit.angles))
    spectrum = Spectrum(circuit, as_mps(vector))
    value, slopes = loss(spectrum.values)
    assert value.sum() == pytest.approx(direct_loss(circuit, vector))
    expected = finite_differences(
        lambda slots: direct_loss(Circuit.from_slots(circuit.layout, slots), vector), circuit.slots
    )
    np.testing.assert_allclose(spectrum.pull_back(slopes), expected, atol=1e-6)


@pytest.mark.parametrize("cx_count", [0, 3, 40])
def test_any_order_of_gates_is_undone(is_complex, cx_count):
    """The state is a known one after the circuit, so its Schmidt values must come back."""
    rng = np.random.default_rng(cx_count)
    layout = Layout.from_bonds(9, rng.integers(8, size=cx_count), is_complex)
    circuit = Circuit(layout, rng.normal(size=layout.num_angles))
    before = chain_circuit(9, 20, is_complex)
    both = CircuitBuilder.from_circuit(before).extend(CircuitBuilder.from_circuit(circuit))
    values = Spectrum(circuit, as_mps(np.real_if_close(dense_state(both.build()))), 16).values
    for bond, row in enumerate(values):
        expected = np.linalg.svd(dense_state(before).reshape(2 << bond, -1), compute_uv=False)
        np.testing.assert_allclose(row[: len(expected)], expected, atol=1e-9)
