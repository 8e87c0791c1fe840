"""What CNOTs leave of a state's terms, and the circuits that a search of that alone gives."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.ordering import search_order
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.problem import Problem
from pl_vdsp._reductions.parities import Stripped
from pl_vdsp._reductions.subproblems import side_by_side, subproblem
from pl_vdsp._starts.sequential_circuits import predicted_gates
from pl_vdsp._support.terms import Terms

# The least entropy, in bits, that a CNOT must take off. Each is tried, largest first.
_MIN_GAINS = math.inf, 0.3, 0.1, 0.03
# With at most so many terms for each wire that varies, most can be given a wire of their own.
_FEW_TERMS = 2
_FLIP = np.array([[0.0, -1.0], [1.0, 0.0]])


class Remainder(NamedTuple):
    """The ``state`` that some CNOTs leave on these ``wires``.

    Attributes:
        infidelity: What its own circuit may have.
        gates: Those predicted for that circuit, and the CNOTs.
    """

    stripped: Stripped
    wires: list[int]
    state: MPS
    infidelity: float
    gates: float

    @classmethod
    def of(
        cls, problem: Problem, stripped: Stripped, infidelity: float, *, may_reorder: bool
    ) -> "Remainder":
        assert problem.graph is not None
        wires = stripped.varying

        def state_on(wires: list[int]) -> MPS:
            tensors = stripped.terms.on(wires).tensors()
            return MPS.from_tensors(tensors, Truncation(problem.mps.truncation.cutoff))

        if stripped.path:
            wires = stripped.path
        elif may_reorder:
            wires = [wires[k] for k in search_order(state_on(wires), infidelity, problem.clock)]
        elif problem.graph.on(wires).missing_bonds:
            wires = list(range(wires[0], wires[-1] + 1))
        state = state_on(wires)
        gates = len(stripped.cnots) + predicted_gates(state, infidelity)
        return cls(stripped, wires, state, infidelity, gates)

    def problem(self, whole: Problem, *, spends_budget: bool) -> Problem:
        """That of its state, with the gates and the depth that the CNOTs leave."""
        infidelity = None if spends_budget else self.infidelity
        max_cx = whole.goal.cx_limit - len(self.stripped.cnots)
        own = subproblem(whole, self.state.tensors, infidelity, max_cx)
        if whole.goal.max_depth is None:
            return own
        max_depth = max(whole.goal.max_depth - self.stripped.depth, 0)
        return replace(own, goal=replace(own.goal, max_depth=max_depth))

    def completed(self, circuit: Circuit, whole: Problem) -> Circuit:
        """A circuit for its state, with the CNOTs undone after it."""
        assert whole.graph is not None
        gates = side_by_side(whole.num_qubits, [circuit], [self.wires])
        for wire in set(np.flatnonzero(self.stripped.terms.bits[0]).tolist()) - set(self.wires):
            gates.rotate(wire, _FLIP)
        for control, target in reversed(self.stripped.cnots):
            gates.rotate(target, HADAMARD).cz(control, target).rotate(target, HADAMARD)
        return routed(gates.build(is_complex=whole.is_complex), whole.graph)


def ways_to_strip(problem: Problem, terms: Terms) -> list[Stripped]:
    """Those that differ."""
    assert problem.graph is not None
    ways = {tuple(each.cnots): each for each in _ways(terms, problem.graph, problem.rng(0, 7))}
    return list(ways.values())


def _ways(terms: Terms, graph: Graph, rng: np.random.Generator) -> Iterator[Stripped]:
    # A smaller gain only adds CNOTs to those of a larger one, so each goes on from the last.
    lowered, num_cnots = Stripped(terms, graph), -1
    lowered.clear_copies()
    lowered.clear_sums(1)
    for min_gain in _MIN_GAINS:
        lowered.lower_entropies(min_gain)
        if len(lowered.cnots) == num_cnots:
            continue
        stripped, num_cnots = lowered.copy(), len(lowered.cnots)
        stripped.clear_sums(math.inf)
        yield stripped
        if graph.is_complete and len(terms.bits) <= _FEW_TERMS * len(stripped.varying):
            (stripped := stripped.copy()).make_one_hot()
            yield stripped
    if not graph.is_complete:
        (stripped := Stripped(terms, graph)).gather(rng)
        yield stripped
