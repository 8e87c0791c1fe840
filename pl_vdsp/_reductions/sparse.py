"""On a graph, circuits that prepare a simpler state on a line, and end with CNOTs.

Those of a small state are starts, which annealing prunes. On many wires that is too slow, so the
shorter circuits come from leaving out the smallest terms.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.mpd import best_product_state
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.problem import Problem
from pl_vdsp._reductions.parities import Stripped
from pl_vdsp._reductions.remainders import Remainder, ways_to_strip
from pl_vdsp._reductions.subproblems import Search, fewest_cx_for_goal
from pl_vdsp._search.archive import Archive
from pl_vdsp._starts.sequential_circuits import predicted_gates
from pl_vdsp._support.terms import Terms
from pl_vdsp._targets.sparse import MAX_TERMS

# CNOTs are looked for among at most so many terms, less the smallest that hold this share of the
# goal's infidelity.
_MAX_TERMS, _IGNORED_SHARE = 2**14, 0.05
# On many wires, the terms that are left out may hold these shares too.
_LARGER_SHARES = 0.4, 0.7, 0.9, 0.99
# Counts of gates are predicted only to within this share.
_PROMISING = 0.85
# At most so many remainders of the same terms are searched.
_MAX_SEARCHED = 4
# Each point of the front has so many times the terms of the one before, and this share of the work.
_COUNT_FACTOR, _FRONT_EFFORT = 1.5, 0.05
# Its remainder's infidelity may be this share of the weight that is left out.
_FRONT_SHARE = 0.1
# A point has at most this share of the gates of the next.
_FRONT_SPACING = 0.9
# Counts of terms that are within this factor are not told apart.
_COUNT_RESOLUTION = 1.1
# Each of the two counts that are nearest to the user's budget gets this share of the work.
_BUDGET_EFFORT = 0.5
# A remainder is searched at most so often for the goal, each time for this share of the infidelity.
_TRIES, _TIGHTER = 3, 0.3
# Annealing on a graph does not take a line's circuit down to this share of its gates.
_FAR_SMALLER = 0.8
# Past so many qubits, annealing with all pairs is too slow for what it adds to the CNOTs' circuits.
_MAX_ANNEALED = 20


def take_out_parities(problem: Problem, search: Search) -> Iterator[Circuit]:
    """On a graph, let CNOTs take the copies and the parities out of a state with few terms."""
    graph, found = problem.graph, []
    may_help = not (graph is None or graph.is_line or problem.is_free or problem.noise is not None)
    if may_help and (terms := problem.reference.terms(_MAX_TERMS)) is not None:
        yield best_product_state(problem.mps)
        is_small = problem.num_qubits <= DENSE_QUBITS
        for circuit in (
            _of_a_small_state(problem, terms, search)
            if is_small
            else _WideState(problem, terms, search).circuits()
        ):
            found.append(circuit)
            yield circuit
        if not is_small and _is_best_left_alone(problem, found):
            return
    if found:
        start = sorted([*problem.start, *found], key=lambda circuit: circuit.cx_count)
        problem = replace(problem, start=tuple(start))
    yield from search(problem)


def _is_best_left_alone(problem: Problem, found: list[Circuit]) -> bool:
    """Whether CNOTs have solved a wide state. CZ across a wide chain are too slow to anneal."""
    graph, goal, fewest = problem.graph, problem.goal, fewest_cx_for_goal(problem, found)
    assert graph is not None
    if goal.max_depth is not None:
        found = [circuit for circuit in found if problem.affords(circuit)]
        return fewest_cx_for_goal(problem, found) < math.inf
    if graph.is_complete:
        is_too_wide = problem.num_qubits > _MAX_ANNEALED and bool(found) and not problem.start
        return fewest < math.inf or is_too_wide
    on_line = fewest_cx_for_goal(problem, problem.start)
    return goal.minimize == "cx" and fewest < _FAR_SMALLER * on_line


def _of_a_small_state(problem: Problem, terms: Terms, search: Search) -> Iterator[Circuit]:
    """All that the search finds for the few most promising remainders."""
    assert problem.graph is not None
    goal, terms = problem.goal, terms.without_smallest(_IGNORED_SHARE * problem.goal.enough)
    infidelity, may_reorder = goal.enough - terms.missing_weight, problem.graph.is_complete
    remainders = [
        Remainder.of(problem, stripped, infidelity, may_reorder=may_reorder)
        for stripped in ways_to_strip(problem, terms)
        if 0 < len(stripped.cnots) <= goal.cx_limit
    ]
    promising = _nearly_best([each for each in remainders if _is_promising(problem, each)])
    problem = replace(problem, effort=problem.effort / math.sqrt(max(len(promising), 1)))
    for each in promising:
        for circuit in search(each.problem(problem, spends_budget=goal.infidelity is None)):
            yield each.completed(circuit, problem)


def _nearly_best(remainders: list[Remainder]) -> list[Remainder]:
    """The few whose predicted gates are about the fewest, best first."""
    ranked = sorted(remainders, key=lambda each: each.gates)
    return [each for each in ranked if _PROMISING * each.gates <= ranked[0].gates][:_MAX_SEARCHED]


def _is_promising(problem: Problem, remainder: Remainder) -> bool:
    """Whether the CNOTs have simplified the state, and may beat the starts that meet the goal."""
    is_simpler = len(remainder.stripped.varying) < problem.num_qubits or (
        remainder.gates < _PROMISING * predicted_gates(problem.mps, problem.goal.enough)
    )
    return is_simpler and _PROMISING * remainder.gates < fewest_cx_for_goal(problem, problem.start)


class _Found(NamedTuple):
    """A ``circuit`` for a remainder, its ``infidelity`` there, and whether that is enough."""

    remainder: Remainder
    circuit: Circuit
    infidelity: float
    is_accurate: bool

    @property
    def num_gates(self) -> int:
        return len(self.remainder.stripped.cnots) + self.circuit.cx_count

    @property
    def depth(self) -> int:
        """Without the CNOTs."""
        return self.circuit.layout.depth

    @property
    def loss(self) -> float:
        """About the infidelity of the whole state."""
        return 1 - (1 - self.infidelity) * (1 - self.remainder.stripped.terms.missing_weight)

    def is_clearly_better(self, other: "_Found") -> bool:
        """Whether it is worth measuring on the whole state, which takes long."""
        if other.is_accurate:
            return self.num_gates < _FRONT_SPACING * other.num_gates
        return self.is_accurate or self.loss < other.loss / 2


class _WideState:
    """Searches the remainders of several *counts*, each so many of the largest terms."""

    def __init__(self, problem: Problem, terms: Terms, search: Search) -> None:
        self._problem, self._terms, self._search = problem, terms, search
        self._remainders = cache(self._most_promising)
        self._archive: Archive[_Found] = Archive(Cost())

    def circuits(self) -> Iterator[Circuit]:
        """Each as soon as it is found, so that an interrupted search has lost nothing."""
        problem, goal = self._problem, self._problem.goal
        is_sparse = len(self._terms.bits) <= MAX_TERMS
        shares = (_IGNORED_SHARE, *_LARGER_SHARES) if is_sparse else (_IGNORED_SHARE,)
        counts = sorted({len(self._terms.without_smallest(s * goal.enough).bits) for s in shares})
        count = min(counts, key=self._predicted_gates)
        remainders = self._remainders(count)
        if remainders and (problem.start or not is_sparse):
            remainders = [each for each in remainders if _is_promising(problem, each)]
            if not remainders:
                return
        leaders = []
        for circuit in chain.from_iterable(map(self._for_the_goal, remainders)):
            leaders.append(circuit)
            yield circuit
        met_at = fewest_cx_for_goal(problem, leaders)
        if is_sparse:
            self._search_fewer_terms(count, fills_budget=math.isinf(met_at))
        yield from self._front_below(met_at)

    def _for_the_goal(self, remainder: Remainder) -> Iterator[Circuit]:
        """A circuit's errors can add to those of the missing terms. Then it is searched again."""
        problem, spends_budget = self._problem, self._problem.goal.infidelity is None
        for _ in range(_TRIES):
            shown = None
            for best in self._leaders(remainder, 1.0, spends_budget=spends_budget):
                if shown is None or best.is_clearly_better(shown):
                    yield (shown := best).remainder.completed(best.circuit, problem)
            yield (circuit := best.remainder.completed(best.circuit, problem))
            if problem.is_done(circuit) or not best.is_accurate:
                break
            remainder = remainder._replace(infidelity=_TIGHTER * remainder.infidelity)

    def _search_fewer_terms(self, too_many: int, *, fills_budget: bool) -> None:
        """Ever more terms. Once they pass the budget, the most within it are found by bisection."""
        fitting, has_passed = 1, False
        while not self._problem.is_out_of_time():
            count = math.ceil(_COUNT_FACTOR * fitting)
            if has_passed or (fills_budget and count >= too_many):
                count = (fitting + too_many) // 2
            if not fitting < count < too_many or too_many < _COUNT_RESOLUTION * fitting:
                break
            remainders = self._remainders(count)
            if remainders and self._searched(remainders[0], _FRONT_EFFORT).is_accurate:
                fitting = count
            else:
                too_many, has_passed = count, True
        if fills_budget and self._problem.goal.max_cx is not None:
            for remainder in (*self._remainders(fitting)[:1], *self._remainders(too_many)[:1]):
                least = min((each.loss for each in self._archive), default=math.inf)
                if remainder.stripped.terms.missing_weight < least:
                    self._searched(remainder, _BUDGET_EFFORT, spends_budget=True)

    def _front_below(self, cx_count: float) -> Iterator[Circuit]:
        """Only some of its points, since each takes long to measure on the whole state."""
        for each in reversed(self._archive.front()):
            if each.num_gates < cx_count:
                yield each.remainder.completed(each.circuit, self._problem)
                cx_count = _FRONT_SPACING * each.num_gates

    def _predicted_gates(self, count: int) -> float:
        return min((each.gates for each in self._remainders(count)), default=math.inf)

    def _most_promising(self, count: int) -> list[Remainder]:
        """The most promising within the budget, and the terms without CNOTs if they may match."""
        problem, terms = self._problem, self._terms.largest(count)
        assert problem.graph is not None
        if count == 1:
            return []
        infidelity = problem.goal.enough - terms.missing_weight
        if infidelity <= 0:
            infidelity = _FRONT_SHARE * terms.missing_weight
        remainder_of = partial(Remainder.of, problem, infidelity=infidelity, may_reorder=False)
        remainders = [remainder_of(way) for way in ways_to_strip(problem, terms)]
        remainders.sort(key=lambda each: each.gates)
        within = [each for each in remainders if len(each.stripped.cnots) <= problem.goal.cx_limit]
        chosen = within[:1]
        if problem.graph.is_complete and all(each.stripped.cnots for each in chosen):
            unchanged = remainder_of(Stripped(terms, problem.graph))
            if _PROMISING * unchanged.gates <= remainders[0].gates:
                chosen.append(unchanged)
        return _nearly_best(chosen)

    def _searched(
        self, remainder: Remainder, effort: float, *, spends_budget: bool = False
    ) -> _Found:
        *_, best = self._leaders(remainder, effort, spends_budget=spends_budget)
        return best

    def _leaders(
        self, remainder: Remainder, effort: float, *, spends_budget: bool
    ) -> Iterator[_Found]:
        """The best so far, each time that a search finds a better one. All go into the archive.

        It runs on a line. On a complete graph, a small remainder then gets all pairs too, unless it
        only serves the front.
        """
        problem = replace(self._problem, effort=effort * self._problem.effort)
        assert problem.graph is not None
        if problem.graph.is_complete:
            stripped, infidelity = remainder.stripped, remainder.infidelity
            remainder = Remainder.of(problem, stripped, infidelity, may_reorder=True)
        own, circuits = remainder.problem(problem, spends_budget=spends_budget), list[Circuit]()
        graphs: list[Graph | None] = [None]
        is_small = 2 < own.num_qubits <= DENSE_QUBITS
        if problem.graph.is_complete and is_small and effort > _FRONT_EFFORT:
            graphs.append(problem.graph.on(remainder.wires))

        least = math.inf, math.inf
        for graph in graphs:
            start = tuple(sorted(dict.fromkeys(circuits), key=lambda circuit: circuit.cx_count))
            for circuit in self._search(replace(own, graph=graph, start=start)):
                circuits.append(circuit)
                found = _Found(remainder, circuit, own.infidelity(circuit), own.meets_goal(circuit))
                self._archive.add(found)
                if (rank := (max(found.infidelity, own.goal.enough), found.num_gates)) < least:
                    least = rank
                    yield found
