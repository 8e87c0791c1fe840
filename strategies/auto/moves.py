"""The edits that the search tries: where they can go, what they promise, and how to make them."""

from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.circuit import CZ, gate_blocks, rotation_matrices
from pl_vdsp._engine import probes
from pl_vdsp._engine.edits import Draft
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._types import Array, RealArray


class Kind(Enum):
    """What a move does. The value is its change to the CX count."""

    ADD_TWO = 2
    ADD_ONE = 1
    EXCHANGE = 0
    DROP_ONE = -1
    DROP_TWO = -2


class Move(NamedTuple):
    """A kind and a place. The place is told by the names of slots, which outlive other edits."""

    kind: Kind
    names: tuple[int, ...]


class Moves:
    """Every move on one circuit, whose slots have these ``names``."""

    def __init__(self, contraction: Contraction, slots: RealArray, names: list[int]) -> None:
        self._contraction, self._slots = contraction, slots
        self._n, self._bonds = n, bonds = contraction.overlap.num_qubits, contraction.bonds.tolist()
        self._gaps: dict[Move, probes.Gap] = {}
        self._exchanges: dict[Move, int] = {}
        following = self._following
        for gap in probes.list_gaps(n, bonds):
            place = names[gap.after[0]], names[gap.after[1]]
            self._gaps[Move(Kind.ADD_TWO, place)] = self._gaps[Move(Kind.ADD_ONE, place)] = gap
            if gap.next_gate is not None:
                slot = n + 2 * gap.next_gate
                self._gaps[Move(Kind.DROP_ONE, (names[slot],))] = gap
                if following[slot] == following[slot + 1] >= 0:
                    self._gaps[Move(Kind.DROP_TWO, (names[slot],))] = gap
        for slot, gate in enumerate(following[n:], n):
            if gate >= 0 and bonds[gate] != bonds[(slot - n) // 2]:
                self._exchanges[Move(Kind.EXCHANGE, (names[slot], names[n + 2 * gate]))] = slot

    def __contains__(self, move: Move) -> bool:
        return move in self._gaps or move in self._exchanges

    def survey(self, max_probes: int, rng: np.random.Generator) -> dict[Kind, list[Move]]:
        """The moves of each kind, the most promising first, at up to ``max_probes`` random slots."""
        slots = sorted({probes.probed_slot(gap) for gap in self._gaps.values()})
        chosen = set(rng.permutation(slots)[:max_probes].tolist())
        gaps = [
            gap for gap in dict.fromkeys(self._gaps.values()) if probes.probed_slot(gap) in chosen
        ]
        found = dict(
            zip(gaps, probes.environments(self._contraction, self._slots, gaps), strict=True)
        )
        ranked = {}
        for kind in Kind:
            if kind is Kind.EXCHANGE:
                moves = list(self._exchanges)
                costs = np.sin(self._slots[list(self._exchanges.values()), 0]) ** 2
            elif moves := [m for m, gap in self._gaps.items() if m.kind is kind and gap in found]:
                places = [self._gaps[move] for move in moves]
                costs = self._assess(kind, places, np.array([found[g] for g in places]), rng)[0]
            ranked[kind] = [moves[index] for index in np.argsort(costs)] if moves else []
        return ranked

    def make(self, move: Move, rng: np.random.Generator) -> Draft:
        """The circuit after a move, in the form that disturbs the overlap least."""
        draft = Draft(self._bonds, self._slots)
        if move.kind is Kind.EXCHANGE:
            return draft.exchange(self._exchanges[move], early=rng.random() < 0.5)
        gap = self._gaps[move]
        environment = probes.environments(self._contraction, self._slots, [gap])
        unitaries = self._assess(move.kind, [gap], environment, rng)[1][0]
        if move.kind.value > 0:
            return draft.insert(gap.bond, gap.after, unitaries, move.kind.value)
        return draft.remove(self._run(move.kind, gap), unitaries)

    def _assess(
        self, kind: Kind, gaps: list[probes.Gap], environments: Array, rng: np.random.Generator
    ) -> tuple[RealArray, Array]:
        """For each gap, a cost to rank it by, and the two one-qubit gates that the edit takes."""
        if kind is Kind.ADD_TWO:
            slopes, frames = probes.steepest_pairs(environments)
            return -slopes, frames
        if kind is Kind.ADD_ONE:
            return probes.quietest_singles(environments, rng)
        if kind is Kind.DROP_ONE:
            return probes.best_stand_ins(environments, CZ[None])
        between = [self._n + 2 * self._run(kind, gap)[0] + side for gap in gaps for side in (0, 1)]
        blocks = gate_blocks(rotation_matrices(self._slots[between]))
        return probes.best_stand_ins(environments, CZ @ blocks)

    def _run(self, kind: Kind, gap: probes.Gap) -> list[int]:
        """The CZ that a drop removes."""
        assert gap.next_gate is not None
        return [gap.next_gate, self._following[self._n + 2 * gap.next_gate]][: -kind.value]

    @cached_property
    def _following(self) -> list[int]:
        """The CZ that comes next after each slot on its wire, or −1."""
        n, latest = self._n, list(range(self._n))
        following = [-1] * len(self._slots)
        for gate, bond in enumerate(self._bonds):
            following[latest[bond]] = following[latest[bond + 1]] = gate
            latest[bond], latest[bond + 1] = n + 2 * gate, n + 2 * gate + 1
        return following
