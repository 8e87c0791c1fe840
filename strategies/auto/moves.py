"""The edits that are worth trying on a circuit, most promising first."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from pl_vdsp._circuit.circuit import CZ, gate_blocks, rotation_matrices
from pl_vdsp._engine import probes
from pl_vdsp._engine.edits import Draft
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._types import RealArray

Kind = Literal["add two", "add one", "exchange", "drop one", "drop two"]

#: How each kind of move changes the CX count.
CX_CHANGE: dict[Kind, int] = {
    "add two": 2,
    "add one": 1,
    "exchange": 0,
    "drop one": -1,
    "drop two": -2,
}


class Move(NamedTuple):
    """An edit, with an estimate of the loss that it adds before any angle is tuned."""

    cost: float
    bond: int
    apply: Callable[[Draft], Draft]


def list_moves(
    contraction: Contraction, slots: RealArray, gaps: list[probes.Gap], rng: np.random.Generator
) -> dict[Kind, list[Move]]:
    """The moves at these gaps, by kind, each list cheapest first."""
    moves: dict[Kind, list[Move]] = {kind: [] for kind in CX_CHANGE}
    environments = probes.environments(contraction, slots, gaps)
    slopes, pair_frames = probes.steepest_pairs(environments)
    costs, single_frames = probes.quietest_singles(environments, rng)
    for index, (bond, after, _) in enumerate(gaps):
        insert = partial(Draft.insert, bond=bond, after=after)
        add_two = partial(insert, frames=pair_frames[index], count=2)
        moves["add two"].append(Move(-slopes[index], bond, add_two))
        add_one = partial(insert, frames=single_frames[index], count=1)
        moves["add one"].append(Move(2 * costs[index], bond, add_one))

    n, bonds = contraction.overlap.num_qubits, contraction.bonds.tolist()
    blocks, following = gate_blocks(rotation_matrices(slots[n:])), _following(n, bonds)
    runs = []
    for index, (_, _, gate) in enumerate(gaps):
        if gate is not None:
            runs.append((index, [gate], CZ))
            second = following[n + 2 * gate]
            if second is not None and second == following[n + 2 * gate + 1]:
                runs.append((index, [gate, second], CZ @ blocks[gate]))
    if runs:
        indices, gates, products = zip(*runs, strict=True)
        losses, stand_ins = probes.best_stand_ins(environments[list(indices)], np.array(products))
        for run, lost, pair in zip(gates, losses, stand_ins, strict=True):
            drop = Move(2 * lost, bonds[run[0]], partial(Draft.remove, gates=run, stand_ins=pair))
            moves["drop one" if len(run) == 1 else "drop two"].append(drop)

    for slot, gate in enumerate(following[n:], n):
        if gate is not None and bonds[gate] != bonds[(slot - n) // 2]:
            exchange = partial(Draft.exchange, slot=slot, early=rng.random() < 0.5)
            moves["exchange"].append(Move(np.sin(slots[slot, 0]) ** 2, bonds[gate], exchange))
    return {kind: sorted(found, key=lambda move: move.cost) for kind, found in moves.items()}


def _following(num_qubits: int, bonds: list[int]) -> list[int | None]:
    """The CZ that comes next after each slot on its wire."""
    following: list[int | None] = [None] * (num_qubits + 2 * len(bonds))
    latest = list(range(num_qubits))
    for gate, bond in enumerate(bonds):
        following[latest[bond]] = following[latest[bond + 1]] = gate
        latest[bond], latest[bond + 1] = num_qubits + 2 * gate, num_qubits + 2 * gate + 1
    return following
