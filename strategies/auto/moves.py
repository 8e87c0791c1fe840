"""The edits that the search tries: where they can go, what they promise, and how to make them."""

from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._circuit.circuit import CZ, gate_blocks, rotation_matrices
from pl_vdsp._engine import probes
from pl_vdsp._engine.edits import Draft
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._support.types import Array, RealArray


class Kind(IntEnum):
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
        following, gaps = self._following, probes.list_gaps(n, bonds)
        anywhere = {(names[gap.after[0]], names[gap.after[1]]): gap for gap in gaps}
        before = {n + 2 * gap.next_gate: gap for gap in gaps if gap.next_gate is not None}
        self._gaps: dict[Kind, Mapping[Any, probes.Gap]] = {
            Kind.ADD_TWO: anywhere,
            Kind.ADD_ONE: anywhere,
            Kind.DROP_ONE: {(names[slot],): gap for slot, gap in before.items()},
            Kind.DROP_TWO: {
                (names[slot],): gap
                for slot, gap in before.items()
                if following[slot] == following[slot + 1] >= 0
            },
        }
        self._exchanges: Mapping[Any, int] = {
            (names[slot], names[n + 2 * gate]): slot
            for slot, gate in enumerate(following[n:], n)
            if gate >= 0 and bonds[gate] != bonds[(slot - n) // 2]
        }

    def __contains__(self, move: Move) -> bool:
        return move.names in self._gaps.get(move.kind, self._exchanges)

    def survey(self, max_probes: int, rng: np.random.Generator) -> dict[Kind, list[Move]]:
        """The moves of each kind, best first, with probes at up to ``max_probes`` random slots."""
        everywhere = self._gaps[Kind.ADD_TWO].values()
        slots = sorted(set(map(probes.probed_slot, everywhere)))
        chosen = set(rng.permutation(slots)[:max_probes].tolist())
        gaps = [gap for gap in everywhere if probes.probed_slot(gap) in chosen]
        environments = probes.environments(self._contraction, self._slots, gaps)
        rows = {gap: row for row, gap in enumerate(gaps)}

        turns = np.sin(self._slots[list(self._exchanges.values()), 0]) ** 2
        costs = {Kind.EXCHANGE: dict(zip(self._exchanges, turns, strict=True))}
        for kind, places in self._gaps.items():
            seen = {names: gap for names, gap in places.items() if gap in rows}
            found = environments[[rows[gap] for gap in seen.values()]]
            estimates = self._assess(kind, list(seen.values()), found, rng)[0] if seen else ()
            costs[kind] = dict(zip(seen, estimates, strict=True))
        return {
            kind: [Move(kind, names) for names in sorted(cost, key=cost.__getitem__)]
            for kind, cost in costs.items()
        }

    def make(self, move: Move, rng: np.random.Generator) -> Draft:
        """The circuit after a move, in the form that disturbs the overlap least."""
        draft = Draft(self._bonds, self._slots)
        if move.kind is Kind.EXCHANGE:
            return draft.exchange(self._exchanges[move.names], early=rng.random() < 0.5)
        gap = self._gaps[move.kind][move.names]
        environment = probes.environments(self._contraction, self._slots, [gap])
        unitaries = self._assess(move.kind, [gap], environment, rng)[1][0]
        if move.kind > 0:
            return draft.insert(gap.bond, gap.after, unitaries, move.kind)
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
        return [gap.next_gate, self._following[self._n + 2 * gap.next_gate]][:-kind]

    @cached_property
    def _following(self) -> list[int]:
        """The CZ that comes next after each slot on its wire, or −1."""
        n, latest = self._n, list(range(self._n))
        following = [-1] * len(self._slots)
        for gate, bond in enumerate(self._bonds):
            following[latest[bond]] = following[latest[bond + 1]] = gate
            latest[bond], latest[bond + 1] = n + 2 * gate, n + 2 * gate + 1
        return following
