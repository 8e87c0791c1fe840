"""What a strategy can do is read from what it declares, so a third party's can do it too."""

import numpy as np
from qiskit.transpiler import CouplingMap

import pl_vdsp
from pl_vdsp.hardware import compile_for_device
from pl_vdsp.toolkit import Disentangler, search_gates
from tests.hardware.test_compiling import edges_used, even_chip
from tests.hardware.test_placement import set_error
from tests.samples import ghz_state


class NoGates(pl_vdsp.Strategy):
    def search(self, problem):
        yield Disentangler(problem.mps).finished(bond_dimension=1)


class NoGatesToStartFrom(NoGates):
    learns_layout = True


class Heedful(pl_vdsp.Strategy):
    takes_graph = takes_noise = takes_start = True

    def __init__(self):
        self.noises = []

    def search(self, problem):
        for circuit in search_gates(problem):
            self.noises.append(problem.noise_loss(circuit))
            yield circuit


def test_a_third_party_s_strategy_learns_a_layout_if_it_says_so():
    rows = np.zeros((12, 8))
    rows[:, [0, 3]] = np.random.default_rng(0).uniform(1, 2, (12, 2))
    plain = pl_vdsp.compile_batch(rows, max_cx=2, strategy=NoGates(), workers=1)
    learnt = pl_vdsp.compile_batch(rows, max_cx=2, strategy=NoGatesToStartFrom(), workers=1)
    assert plain.cx_count == 0
    assert (1, 2) in learnt.layout.pairs
    assert learnt.fidelities.min() > 0.999


def test_a_third_party_s_strategy_heeds_a_device_s_noise_if_it_says_so():
    backend, strategy = even_chip(CouplingMap.from_ring(4), 0.004), Heedful()
    set_error(backend, "cz", (0, 1), 0.025)
    prep = compile_for_device(ghz_state(4), backend, strategy=strategy, effort=0.3)
    assert strategy.noises[0] == 0
    assert 3 * 0.004 < strategy.noises[-1] < 0.025
    assert (prep.strategy, prep.cx_count) == ("heedful", 3)
    assert {0, 1} not in edges_used(prep)
