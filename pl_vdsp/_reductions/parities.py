"""CNOTs that take the copies and the parities out of a state's bit strings.

A wire that is the sum of others, modulo 2, becomes constant, and needs no further gate. One that is
nearly so becomes nearly constant. A molecule's symmetries and a few determinants are of this kind.
"""

import networkx
import numpy as np
from scipy.special import entr

from pl_vdsp._circuit import Layout
from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._reductions.gathering import Basis, gathered, rank
from pl_vdsp._reductions.spreading import spreading_layers
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array, RealArray


class Stripped:
    """A state's ``terms`` after the ``cnots`` so far, each as (control, target).

    Once they are gathered, the wires that vary are a ``path`` on the graph.
    """

    def __init__(self, terms: Terms, graph: Graph) -> None:
        self.terms, self._graph = Terms(terms.bits.copy(), terms.amplitudes), graph
        self._weights = terms.probabilities / terms.probabilities.sum()
        self.cnots: list[Edge] = []
        self.path: list[int] = []

    def copy(self) -> "Stripped":
        other = Stripped(self.terms, self._graph)
        other.cnots, other.path = list(self.cnots), list(self.path)
        return other

    @property
    def depth(self) -> int:
        """That of the CNOTs."""
        return Layout(self._graph.num_nodes, tuple(self.cnots)).depth

    @property
    def varying(self) -> list[int]:
        """The wires that differ between terms."""
        bits = self.terms.bits
        return np.flatnonzero((bits != bits[0]).any(axis=0)).tolist()

    def lower_entropies(self, min_gain: float) -> None:
        """Add the CNOT that most lowers its target's entropy, while one gains so many bits."""
        varying = self.varying
        is_edge = self._graph.distances[np.ix_(varying, varying)] == 1
        while varying:
            bits = self.terms.bits[:, varying].astype(float)
            both = bits.T @ (self._weights[:, None] * bits)
            ones = both.diagonal()
            gains = is_edge * (_entropy(ones) - _entropy(ones + ones[:, None] - 2 * both))
            # Rounding must not choose among equal gains, so that the first wires stay.
            enough = np.flatnonzero(gains > min_gain)
            best_first = enough[np.argsort(-gains.flat[enough].round(9), kind="stable")]
            pairs = ((varying[k // len(varying)], varying[k % len(varying)]) for k in best_first)
            pair = next(((a, b) for a, b in pairs if self._may_clear(b, [a])), None)
            if pair is None:
                return
            self._apply(*pair)

    def clear_copies(self) -> None:
        """Of joined wires that are copies of one another, clear all but one, in few layers."""
        columns = _as_integers(self.terms.bits)
        equal = [(a, b) for a, b in self._graph.edges if columns[a] == columns[b] != 0]
        for copies in map(sorted, networkx.connected_components(networkx.Graph(equal))):
            for layer in reversed(spreading_layers(self._graph.on(copies))):
                for holder, receiver in ((copies[a], copies[b]) for a, b in layer):
                    if self._may_clear(receiver, [holder]) and holder in self.varying:
                        self._apply(holder, receiver)

    def clear_sums(self, max_cnots: float) -> None:
        """Make each wire constant that is the sum of at most so many neighbours, cheapest first."""
        count = 1
        while count <= min(max_cnots, len(self.varying) - 1):
            has_cleared, next_count = False, 2 if count == 1 else self._graph.num_nodes
            # Of the wires of one sum, it is best to clear the one with the most entropy.
            entropies = _entropy(self._weights @ self.terms.bits).round(9)
            columns = _as_integers(self.terms.bits)
            for wire in sorted(self.varying, key=lambda wire: (-entropies[wire], -wire)):
                controls = self._summands(wire, columns, only_copies=count == 1)
                if len(controls) > count:
                    next_count = min(next_count, len(controls))
                elif controls and self._may_clear(wire, controls):
                    has_cleared, columns[wire] = True, 0
                    for control in controls:
                        self._apply(control, wire)
            count = 1 if has_cleared else next_count

    def make_one_hot(self) -> None:
        """On a complete graph, leave as many terms as can be with one wire that they alone set.

        This is Gaussian elimination. A few terms in general position become a W state.
        """
        free = self.varying
        while free:
            differs = self.terms.bits ^ self.terms.bits[0]
            [terms] = np.nonzero(differs[:, free].any(axis=1))
            term = differs[terms[differs[terms].sum(axis=1).argmin()]]
            pivot = min((w for w in free if term[w]), key=lambda wire: differs[:, wire].sum())
            free.remove(pivot)
            for wire in np.flatnonzero(term).tolist():
                if wire != pivot:
                    self._apply(pivot, wire)

    def gather(self, rng: np.random.Generator) -> None:
        """If at most half of the wires could hold the state, bring it onto a path of so many."""
        columns = _as_integers(self.terms.bits)
        is_sparse = 0 < rank(columns) <= len(columns) / 2
        if is_sparse and (found := gathered(columns, self._graph, rng)):
            self.path = found.path
            for cnot in found.cnots:
                self._apply(*cnot)

    def _apply(self, control: int, target: int) -> None:
        self.terms.bits[:, target] ^= self.terms.bits[:, control]
        self.cnots.append((control, target))

    def _may_clear(self, wire: int, controls: list[int]) -> bool:
        """Whether its neighbours that vary would stay joined, if these CNOTs made it constant."""
        after = np.bitwise_xor.reduce(self.terms.bits[:, [wire, *controls]], axis=1)
        if (after != after[0]).any() or self._graph.is_complete:
            return True
        others = [each for each in self.varying if each != wire]
        neighbours = [k for k, each in enumerate(others) if each in self._graph.neighbours[wire]]
        reached = {child for _, child in self._graph.on(others).tree(neighbours[0])}
        return reached.issuperset(neighbours[1:])

    def _summands(self, wire: int, columns: list[int], *, only_copies: bool) -> list[int]:
        """A few neighbours whose sum differs from this wire by a constant, or none."""
        wanted = columns[wire]
        owners = {columns[each]: each for each in self._graph.neighbours[wire] if columns[each]}
        if wanted in owners:
            return [owners[wanted]]
        if only_copies:
            return []
        for column, owner in owners.items():
            if wanted ^ column in owners:
                return [owner, owners[wanted ^ column]]

        basis = Basis()
        for column, owner in owners.items():
            basis.add(column, owner)
        return sorted(basis.summands(wanted) or [])


def _as_integers(bits: Array) -> list[int]:
    """For each wire, the terms in which it differs from the first, as the bits of an integer."""
    return [int.from_bytes(column.tobytes()) for column in np.packbits(bits ^ bits[0], axis=0).T]


def _entropy(chances: RealArray) -> RealArray:
    chances = chances.clip(0, 1)
    entropy: RealArray = (entr(chances) + entr(1 - chances)) / np.log(2)
    return entropy
