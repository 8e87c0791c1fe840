"""The values that Kerppo et al. report, which any correct implementation gives."""

import numpy as np
import pytest

import pl_vdsp
from benchmarks.published import published_rows, read_table
from pl_vdsp import Circuit, Layout, Target, analysis
from pl_vdsp._circuit.layout import brick_wall

QUBITS = 6, 8, 10, 12, 20
ENTROPY = {
    "ricker2d": (0.4222, 1.4069, 2.1789, 2.4625, 2.6259),
    "normal2d": (0.0014, 0.0044, 0.0055, 0.0058, 0.0061),
}
ONE_LAYER = {
    "ricker2d": (0.154, 0.377, 0.509, 0.525, 0.528),
    "normal2d": (9.42e-5, 3.16e-4, 3.83e-4, 4.00e-4, 4.06e-4),
}


@pytest.mark.parametrize("name", ENTROPY)
@pytest.mark.parametrize(("column", "qubits"), list(enumerate(QUBITS)))
def test_entropy_and_the_infidelity_of_one_layer(name, column, qubits):
    target = Target.named(name, qubits)
    found = analysis.assess(target)
    assert round(analysis.tail_entropy(target), 4) == ENTROPY[name][column]
    assert round(found.tail_entropy, 4) == ENTROPY[name][column]
    prep = pl_vdsp.compile_state(target, strategy=pl_vdsp.get_strategy("mpd", layers=1), max_cx=40)
    for infidelity in found.mpd_infidelity, prep.infidelity:
        assert float(f"{infidelity:.3g}") == ONE_LAYER[name][column]
        assert infidelity <= analysis.truncation_bound(target)


def test_the_ricker_wavelet_is_the_one_of_the_tables_and_not_of_the_text():
    probabilities = Target.named("ricker2d", 6).state() ** 2
    np.testing.assert_allclose(probabilities[[36, 28]], [0.47296971, 0.09294258], atol=5e-9)


@pytest.mark.parametrize("row", read_table("bonds"), ids="{0[state]}-{0[qubits]}".format)
def test_the_bond_dimension_of_each_target(row):
    target = Target.named(row["state"], row["qubits"])
    assert max(analysis.bond_dimensions(target)) == row["target"]


@pytest.mark.parametrize(("dimension", "by_parameters", "by_rank"), [(8, 30, 2), (12, 70, 3)])
def test_the_bounds_on_layers(dimension, by_parameters, by_rank):
    assert analysis.layers_by_parameters(dimension) == by_parameters
    assert analysis.layers_by_rank(dimension) == by_rank


@pytest.mark.parametrize("qubits", range(2, 8))
def test_a_brick_wall_doubles_its_operator_bond_with_each_layer(qubits):
    for layers in range(1, 8):
        layout = Layout.from_bonds(qubits, brick_wall(qubits, layers), is_complex=False)
        wall = Circuit(layout, np.random.default_rng(layers).uniform(-3, 3, layout.num_angles))
        largest = max(analysis.operator_bond_dimensions(wall))
        assert largest == min(2**layers, 4 ** (qubits // 2))


def test_accuracy_follows_from_infidelity_as_in_the_tables():
    row = next(row for row in published_rows("mpd") if row.layers == 1)
    strategy = pl_vdsp.get_strategy("mpd", layers=1)
    prep = pl_vdsp.compile_state(Target.named(row.state, row.qubits), strategy=strategy, max_cx=9)
    assert round(analysis.accuracy(prep), 4) == row.accuracy
