"""Changes to the unit cell of a periodic circuit. Each is meant to lead to another minimum."""

import numpy as np

from pl_vdsp._circuit.segment import LEFT, RIGHT, Segment
from pl_vdsp._support.types import RealArray

# The spreads of the Gaussian noise on angles, in radians: of a new cell, which takes one of three,
# of a new or a changed slot, and of every slot after a CZ has moved.
_FRESH_SPREADS, _SPREAD, _SLIGHT_SPREAD = (0.3, 0.7, 1.5), 0.4, 0.2
# The chance that a CZ which is moved stops at each place that it comes to.
_STOPPING_CHANCE = 0.5


def random_cell(period: int, count: int, per_slot: int, rng: np.random.Generator) -> Segment:
    """So many CZ, shared evenly among the bonds, in any order."""
    on_bond = np.bincount((np.arange(count) + rng.integers(period)) % period, minlength=period)
    sides = [
        rng.permutation([LEFT] * on_bond[wire - 1] + [RIGHT] * on_bond[wire]).tolist()
        for wire in range(period)
    ]
    spread = rng.choice(_FRESH_SPREADS)
    return Segment.from_wires(
        sides, [rng.normal(0, spread, (len(own) + 1, per_slot)) for own in sides]
    )


def perturbed(cell: Segment, rng: np.random.Generator) -> Segment:
    """With noise on every angle."""
    return cell.with_slots(rng.normal(cell.slots, _SPREAD))


def reordered(cell: Segment, rng: np.random.Generator) -> Segment:
    """With one wire taking a CZ earlier or later among those that it has on the other side."""
    sides, slots = _by_wire(cell)
    wire = rng.integers(len(cell))
    own, turns = sides[wire], np.flatnonzero(np.diff(sides[wire]))
    if len(turns):
        first, distance = rng.choice(turns), rng.geometric(_STOPPING_CHANCE)
        if rng.random() < 0.5:
            own.insert(first + distance, own.pop(first))
        else:
            own.insert(max(first + 1 - distance, 0), own.pop(first + 1))
        slots[wire][first + 1] = rng.normal(0, _SPREAD, cell.slots.shape[1])
    return Segment.from_wires(sides, [rng.normal(each, _SLIGHT_SPREAD) for each in slots])


def with_a_gate_in_front(cell: Segment, rng: np.random.Generator) -> Segment:
    """With a CZ before the opening slots, where it does nothing until the new ones turn."""
    sides, slots = _by_wire(cell)
    for wire, side in _ends_of_bond(cell, int(rng.integers(len(cell))), rng):
        sides[wire].insert(0, side)
        slots[wire] = _with_slot(slots[wire], 0, rng)
    return Segment.from_wires(sides, slots)


def with_a_gate(cell: Segment, rng: np.random.Generator) -> Segment:
    """With one more CZ anywhere."""
    sides, slots = _by_wire(cell)
    bond = int(rng.integers(len(cell)))
    earlier = rng.integers(sides[bond].count(RIGHT) + 1)
    for wire, side in _ends_of_bond(cell, bond, rng):
        bounds = [-1, *_places(sides[wire], side), len(sides[wire])]
        place = 1 + int(rng.integers(bounds[earlier], bounds[earlier + 1]))
        sides[wire].insert(place, side)
        slots[wire] = _with_slot(slots[wire], place + 1, rng)
    return Segment.from_wires(sides, slots)


def without_a_gate(cell: Segment, rng: np.random.Generator) -> Segment:
    """With any one CZ less, and the angles of the slots around it added."""
    sides, slots = _by_wire(cell)
    gates = [(bond, k) for bond, own in enumerate(sides) for k in range(own.count(RIGHT))]
    bond, gate = gates[rng.integers(len(gates))]
    for wire, side in _ends_of_bond(cell, bond, rng):
        place = _places(sides[wire], side)[gate]
        del sides[wire][place]
        slots[wire][place] += slots[wire][place + 1]
        slots[wire] = np.delete(slots[wire], place + 1, axis=0)
    return Segment.from_wires(sides, slots)


def as_wall(cell: Segment) -> Segment:
    """A cell of two wires, with the second taking the even and odd bonds in the first's order."""
    first = cell.sides[0]
    return Segment.from_wires([first, [LEFT + RIGHT - side for side in first]], cell.slots_by_wire)


def _by_wire(cell: Segment) -> tuple[list[list[int]], list[RealArray]]:
    """Copies of the sides and the slots of each wire."""
    return [list(own) for own in cell.sides], [own.copy() for own in cell.slots_by_wire]


def _ends_of_bond(cell: Segment, bond: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The wire and the side of each. They come in any order, since both may be on one wire."""
    ends = [(bond, RIGHT), ((bond + 1) % len(cell), LEFT)]
    return ends if rng.random() < 0.5 else ends[::-1]


def _places(sides: list[int], side: int) -> list[int]:
    return [place for place, each in enumerate(sides) if each == side]


def _with_slot(slots: RealArray, place: int, rng: np.random.Generator) -> RealArray:
    return np.insert(slots, place, rng.normal(0, _SPREAD, slots.shape[1]), axis=0)
