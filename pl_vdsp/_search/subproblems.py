"""Starts that come from searching a smaller problem: a product's parts, or what CNOTs leave."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder
from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.ordering import search_order
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._search.parities import Stripped
from pl_vdsp._search.sequential import predicted_gates
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array

#: A search that yields the best circuit of each size.
Search = Callable[[Problem], Iterable[Circuit]]

# A part of fewer qubits is as easily searched with the whole.
_MIN_PART = 3
# Under a budget, each part may take this many times its share, and the best sum is then chosen.
_BUDGET_SLACK = 1.5
# CNOTs are looked for among at most so many terms, less the smallest that hold this share of the
# goal's infidelity.
_MAX_TERMS, _IGNORED_SHARE = 2**14, 0.05
# The least entropy, in bits, that a CNOT must take off. Each is tried.
_MIN_GAINS = math.inf, 0.3, 0.1, 0.03
# Counts of gates are foretold only to within this share.
_PROMISING = 0.85
# With at most so many terms for each wire that varies, most can be given a wire of their own.
_FEW_TERMS = 2
# At most so many remainders are searched.
_MAX_SEARCHED = 4
_FLIP = np.array([[0.0, -1.0], [1.0, 0.0]])


def part_by_part(problem: Problem, search: Search) -> list[Circuit]:
    """If the state is a product, circuits that rise in size, from a search of each part alone."""
    state, goal, n = problem.mps, problem.goal, problem.num_qubits
    cuts = [site for site in range(n + 1) if len(state.weights[site]) == 1]
    parts = [range(first, stop) for first, stop in pairwise(cuts)]
    large = sum(len(part) >= _MIN_PART for part in parts)
    if large < 2 or problem.is_free or (problem.graph and problem.graph.missing_bonds):
        return []

    # For each count of CZ, the least sum of the losses of the parts so far, and their circuits.
    sums: dict[int, tuple[float, list[Circuit]]] = {0: (0.0, [])}
    for part in parts:
        share = math.ceil(_BUDGET_SLACK * goal.cx_limit * len(part) / n)
        own = _smaller(problem, state.tensors[part.start : part.stop], goal.enough / large, share)
        found = [(circuit, own.infidelity(circuit)) for circuit in search(own)]
        options = sorted(
            (
                (size + circuit.cx_count, loss + error, [*circuits, circuit])
                for size, (loss, circuits) in sums.items()
                for circuit, error in found
            ),
            key=lambda option: option[:2],
        )
        sums, least = {}, math.inf
        for size, loss, circuits in options:
            if loss < least and size <= goal.cx_limit:
                sums[size], least = (loss, circuits), loss
    return [_side_by_side(n, circuits, parts).build() for _, circuits in sums.values()]


class _Remainder(NamedTuple):
    """What some CNOTs leave: the ``state`` on these ``wires``, and the gates foretold in all."""

    stripped: Stripped
    wires: list[int]
    state: MPS
    gates: float


def after_cnots(problem: Problem, search: Search) -> list[Circuit]:
    """On a graph, circuits that prepare a simpler state on a line, and end with CNOTs."""
    graph, goal = problem.graph, problem.goal
    if graph is None or graph.is_line or problem.is_free:
        return []
    if (terms := problem.reference.terms(_MAX_TERMS)) is None:
        return []
    terms = terms.without_smallest(_IGNORED_SHARE * goal.enough)

    ways = {tuple(each.cnots): each for each in _ways_to_strip(terms, graph, problem.rng(0, 7))}
    usable = [each for cnots, each in ways.items() if 0 < len(cnots) <= goal.cx_limit]
    if problem.num_qubits > DENSE_QUBITS:
        # On many wires both ordering and searching are slow, so only the best foretold goes on.
        usable = sorted(usable, key=lambda each: _remainder(problem, each, False).gates)[:1]
    remainders = [_remainder(problem, each, graph.is_complete) for each in usable]
    infidelity = goal.enough - max(1 - terms.probabilities.sum(), 0.0)
    promising = [each for each in remainders if _is_promising(problem, each)]
    least = min((each.gates for each in promising), default=0.0)
    promising = [each for each in promising if _PROMISING * each.gates <= least]
    promising = sorted(promising, key=lambda each: each.gates)[:_MAX_SEARCHED]
    problem = replace(problem, effort=problem.effort / math.sqrt(max(len(promising), 1)))
    found = [
        circuit for each in promising for circuit in _solved(problem, each, infidelity, search)
    ]
    return sorted(found, key=lambda circuit: circuit.cx_count)


def _ways_to_strip(terms: Terms, graph: Graph, rng: np.random.Generator) -> Iterator[Stripped]:
    for min_gain in _MIN_GAINS:
        stripped = Stripped(terms, graph)
        stripped.clear_sums(1)
        stripped.lower_entropies(min_gain)
        stripped.clear_sums(math.inf)
        yield stripped
        if graph.is_complete and len(terms.bits) <= _FEW_TERMS * len(stripped.varying):
            (stripped := deepcopy(stripped)).make_one_hot()
            yield stripped
    if not graph.is_complete:
        (stripped := Stripped(terms, graph)).gather(rng)
        yield stripped


def _solved(
    problem: Problem, remainder: _Remainder, infidelity: float, search: Search
) -> Iterator[Circuit]:
    """Each circuit that the search finds for the remainder, with the CNOTs undone after it."""
    assert problem.graph is not None
    (stripped, wires, state, _), n = remainder, problem.num_qubits
    own = _smaller(problem, state.tensors, infidelity, problem.goal.cx_limit - len(stripped.cnots))
    found = sorted(search(own), key=lambda circuit: circuit.cx_count)
    if n > DENSE_QUBITS:
        # Each takes long to measure on the whole state.
        found = [min(found, key=lambda c: (max(own.infidelity(c), own.goal.enough), c.cx_count))]
    for circuit in found:
        gates = _side_by_side(n, [circuit], [wires])
        for wire in set(np.flatnonzero(stripped.terms.bits[0]).tolist()) - set(wires):
            gates.rotate(wire, _FLIP)
        for control, target in reversed(stripped.cnots):
            gates.rotate(target, HADAMARD).cz(control, target).rotate(target, HADAMARD)
        yield routed(gates.build(is_complex=problem.is_complex), problem.graph)


def _is_promising(problem: Problem, remainder: _Remainder) -> bool:
    """Whether the CNOTs have simplified the state, and may beat the starts that meet the goal."""
    known = min((c.cx_count for c in problem.start if problem.is_done(c)), default=math.inf)
    is_simpler = len(remainder.stripped.varying) < problem.num_qubits or (
        remainder.gates < _PROMISING * predicted_gates(problem.mps, problem.goal.enough)
    )
    return is_simpler and _PROMISING * remainder.gates < known


def _remainder(problem: Problem, stripped: Stripped, may_reorder: bool) -> _Remainder:
    assert problem.graph is not None
    wires, enough = stripped.varying, problem.goal.enough

    def state_on(wires: list[int]) -> MPS:
        terms: Terms = stripped.terms.on(wires)
        return MPS.from_tensors(terms.tensors(), Truncation(problem.mps.truncation.cutoff))

    if stripped.path:
        wires = stripped.path
    elif may_reorder:
        wires = [wires[k] for k in search_order(state_on(wires), enough, problem.clock)]
    elif problem.graph.on(wires).missing_bonds:
        wires = list(range(wires[0], wires[-1] + 1))
    state = state_on(wires)
    return _Remainder(stripped, wires, state, len(stripped.cnots) + predicted_gates(state, enough))


def _smaller(problem: Problem, tensors: Sequence[Array], infidelity: float, max_cx: int) -> Problem:
    """The problem of another state, on a line. It has a goal for the infidelity if this one has."""
    goal = problem.goal
    goal = replace(
        goal,
        infidelity=None if goal.infidelity is None else max(infidelity, goal.enough / 100),
        max_cx=None if goal.max_cx is None else max_cx,
        cx_limit=max_cx,
    )
    reference = Reference(len(tensors), None, tensors)
    return replace(problem, reference=reference, goal=goal, start=(), graph=None)


def _side_by_side(
    num_qubits: int, circuits: Sequence[Circuit], wires: Sequence[Sequence[int]]
) -> CircuitBuilder:
    gates = CircuitBuilder(num_qubits)
    for circuit, own in zip(circuits, wires, strict=True):
        gates.extend(CircuitBuilder.from_circuit(circuit), own)
    return gates
