"""Annealing a long chain in windows. Every circuit is checked by quimb."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._circuit.segment import Segment
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.point import Point
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.window_price import WindowNoise, WindowPrice
from pl_vdsp._search.windows import WindowAnnealer
from pl_vdsp.hardware._noise.estimate import ChipNoise
from tests.plain_circuits import wide_infidelity
from tests.problems import for_most_seeds, problem_of
from tests.samples import repeating_circuit

N = 30


def point_at(circuit, target, **goal):
    return Point.tuned(SearchSpace.of(problem_of(target, **goal)), [circuit], Stopping(1))


def with_spare_gates(circuit):
    """With two CZ that cancel on every third bond."""
    layout = Layout.from_bonds(N, np.repeat(np.arange(0, N - 1, 3), 2), circuit.layout.is_complex)
    return concatenate(circuit, Circuit(layout, np.zeros(layout.num_angles)))


def test_windows_drop_spare_gates_all_along_a_chain_and_report_true_losses():
    circuit = repeating_circuit(N, period=N)
    start = point_at(with_spare_gates(circuit), circuit, fidelity=1 - 1e-6)
    assert WindowAnnealer.suits(start)

    def drops_them_all(seed):
        annealer = WindowAnnealer(start, 1e-6, np.random.default_rng(seed))
        for _ in range(8):
            annealer.run(1e9)
            if (leader := annealer.archive.leader(1e-6)).num_gates <= circuit.cx_count:
                break
        assert leader.loss <= 1e-6
        for entry in leader, annealer.archive.front()[0]:
            true = wide_infidelity(entry.circuits()[0], circuit)
            assert true == pytest.approx(-math.expm1(-entry.loss), rel=0.01, abs=2e-8)
        return leader.num_gates <= circuit.cx_count

    assert for_most_seeds(drops_them_all, seeds=7)


def test_a_circuit_past_the_budget_is_left_to_the_whole_circuit_s_annealer():
    circuit = repeating_circuit(N)
    assert not WindowAnnealer.suits(point_at(circuit, circuit, max_cx=50))


def test_windows_add_gates_only_within_the_depth_of_the_whole():
    layout = Layout.from_bonds(N, brick_wall(N, 1), False)
    wall = Circuit(layout, np.random.default_rng(0).normal(0, 0.1, layout.num_angles))
    start = point_at(wall, repeating_circuit(N), fidelity=1, max_depth=4)

    def adds_layers(seed):
        # Gates come and go, so it is the depth and not their count that shows new ones.
        annealer = WindowAnnealer(start, 1e-12, np.random.default_rng(seed))
        annealer.run(3e8)
        assert annealer.point.depth <= 4
        return annealer.point.depth > start.depth

    assert for_most_seeds(adds_layers)


@pytest.mark.parametrize("lateness", [0, 0.5, 1])
def test_gates_that_a_window_allows_keep_the_whole_within_its_depth(lateness):
    rng, wires, verdicts = np.random.default_rng(0), range(4, 8), set()
    for _ in range(200):
        whole = Layout.from_bonds(12, rng.integers(11, size=30), False)
        segment = Segment.from_circuit(Circuit(whole, np.zeros(whole.num_angles)))
        price = WindowPrice.within(0.5, whole, wires, whole.depth, lateness)
        padded = segment[4:8].padded_layout
        assert price.of(padded.pairs) == 0.5 * padded.cx_count

        pairs, bond = list(padded.pairs), int(rng.integers(1, 4))
        pairs.insert(rng.integers(len(pairs) + 1), (bond, bond + 1))
        longer = replace(padded, pairs=tuple(pairs))
        window = Segment.from_circuit(Circuit(longer, np.zeros(longer.num_angles)))[1:-1]
        verdicts.add(is_allowed := price.of(pairs) < math.inf)
        if is_allowed:
            assert (segment[:4] + window + segment[8:]).circuit().layout.depth <= whole.depth
    assert verdicts == {False, True}


def uneven_noise(num_qubits, scale):
    """Each edge and each qubit has its own error, and waiting costs too."""
    rng, edges = np.random.default_rng(0), Graph.line(num_qubits).edges
    return ChipNoise(
        {edge: scale * rng.uniform(0.5, 2) for edge in edges},
        opening=scale,
        decay=list(scale * rng.uniform(0, 0.1, num_qubits)),
        gate_time={edge: rng.uniform(1, 2) for edge in edges},
        rotation_time=list(rng.uniform(0, 1, num_qubits)),
        is_serial=False,
    )


@pytest.mark.parametrize("first", [0, 4, 8])
def test_a_window_pays_the_noise_of_the_whole_circuit(first):
    rng, noise, stop = np.random.default_rng(0), uneven_noise(12, 0.01), first + 4
    for _ in range(50):
        whole = Layout.from_bonds(12, rng.integers(11, size=30), False)
        segment = Segment.from_circuit(Circuit(whole, np.zeros(whole.num_angles)))
        pairs, bond = list(segment[first:stop].padded_layout.pairs), int(rng.integers(1, 4))
        pairs.insert(rng.integers(len(pairs) + 1), (bond, bond + 1))
        longer = Layout(6, tuple(pairs))
        window = Segment.from_circuit(Circuit(longer, np.zeros(longer.num_angles)))[1:-1]
        joined = (segment[:first] + window + segment[stop:]).circuit().layout
        paid = WindowNoise(noise, whole, range(first, stop)).of(pairs)
        assert paid == pytest.approx(noise.of(joined.pairs))


def test_under_noise_windows_lower_the_true_sum_of_loss_and_noise():
    circuit, noise = repeating_circuit(N), uneven_noise(N, 0.01)
    start = point_at(circuit, circuit, noise=noise)
    assert WindowAnnealer.suits(start)
    annealer = WindowAnnealer(start, 1e-3, np.random.default_rng(0))
    annealer.run(3e8)
    [found] = (leader := annealer.archive.leader(1e-3)).circuits()
    true = noise.of(found.layout.pairs) - math.log1p(-wide_infidelity(found, circuit))
    assert leader.loss == pytest.approx(true, abs=1e-4)
    assert true < start.loss + start.penalty
