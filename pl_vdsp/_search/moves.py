"""The moves of the annealer: what each promises, and how to make it."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.slots import by_gate, partner
from pl_vdsp._engine.edits.angles import carry, reassign
from pl_vdsp._engine.edits.estimates import estimate
from pl_vdsp._engine.edits.insertions import FIRST, GATES_AHEAD, PATH_DEPTH, SLOTS, SLOTS_AFTER
from pl_vdsp._engine.edits.wiring import RIGHT, rewire
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.polish import INITIAL_SCALE, blank_inverse, descend
from pl_vdsp._search.point import Point
from pl_vdsp._support.types import Array, IntArray, RealArray

#: The work that Python and the edits spend on a trial, for each state.
TRIAL_WORK = 4e5
# The work of ranking the moves at one insertion point.
_RANKING_WORK = 3e3
# A new gate starts as the identity, which is often a saddle. So its angles get Gaussian noise of
# this many √loss, and of at most so many radians.
_PERTURBATION, _MAX_PERTURBATION = 3.0, 0.3
# A trial on many states may end early, but only once it has been made on this many.
_MIN_SAMPLES = 3
_IDENTITIES = np.array([np.eye(2), np.eye(2)], complex)


class Kind(IntEnum):
    """What a move does. The value is its change to the number of gates."""

    ADD_TWO = 2
    ADD_ONE = 1
    EXCHANGE = 0
    DROP_ONE = -1
    DROP_TWO = -2


class Move(NamedTuple):
    """A kind, and the ids of two slots that say where.

    An addition names the slots before the new gates, a drop those after the first gate to go, and
    an exchange the slots after its two gates, on the wire that they share.
    """

    kind: Kind
    first: int
    second: int


class Edit(NamedTuple):
    """A move that can be made on a point: its insertion point if it has one, and the new layout."""

    kind: Kind
    insertion: IntArray
    wires: IntArray
    recipes: IntArray
    depth: int


def _is_suitable(point: Point, kind: Kind, insertions: IntArray) -> Array:
    """Which insertion points can take an addition or a drop of this kind."""
    max_depth = point.space.cost.max_depth
    if kind > 0:
        return insertions[..., PATH_DEPTH] + int(kind) <= max_depth
    # In a circuit that is too deep, only a drop from a longest path is of help.
    least_depth = point.depth if point.depth > max_depth else 0
    return (insertions[..., GATES_AHEAD] >= -kind) & (insertions[..., PATH_DEPTH] >= least_depth)


def _naming_columns(kind: Kind) -> slice:
    """The columns of an insertion point that hold the slots by which a :class:`Move` names it."""
    return SLOTS if kind > 0 else SLOTS_AFTER


def _random_angle(rng: np.random.Generator) -> float:
    return rng.uniform(0, 7)


def survey(
    point: Point, probes: int, rng: np.random.Generator
) -> tuple[dict[Kind, IntArray], float]:
    """Rank the moves around so many slots, chosen at random, by their first-order effect.

    Returns:
        For each kind the slot ids of its moves, best first; and the work that it took.
    """
    is_probed = np.zeros(len(point.wires), bool)
    is_probed[rng.permutation(np.unique(point.insertions[:, FIRST]))[:probes]] = True
    insertions = point.insertions[is_probed[point.insertions[:, FIRST]]]
    insertions = insertions[np.argsort(insertions[:, FIRST], kind="stable")]

    kinds: list[Kind] = [kind for kind in Kind if kind is not Kind.EXCHANGE]
    rows = {kind: np.flatnonzero(_is_suitable(point, kind, insertions)) for kind in kinds}
    harms = {kind: np.zeros(len(rows[kind])) for kind in kinds}
    for state, descent in enumerate(point.descents):
        found = point.probe(state, insertions)
        for kind, own in rows.items():
            harm, _ = estimate(
                found[own], insertions[own], descent.slots, int(kind), _random_angle(rng)
            )
            harms[kind] += harm
    slots = {kind: insertions[own, _naming_columns(kind)] for kind, own in rows.items()}
    slots[Kind.EXCHANGE], harms[Kind.EXCHANGE] = _exchanges(point)

    work = sum(
        3 * is_probed.sum() * each.cost + _RANKING_WORK * len(insertions) + 2 * TRIAL_WORK
        for each in point.contractions
    )
    ranked = {kind: slots[kind][np.argsort(harms[kind], kind="stable")] for kind in Kind}
    return {kind: point.slot_ids[own] for kind, own in ranked.items()}, work


def _exchanges(point: Point) -> tuple[IntArray, RealArray]:
    """The slots after each two CZ in a row that share one wire, and the harm of a swap.

    They commute if the rotation between them is diagonal.
    """
    n, following = point.space.num_qubits, point.following
    between = n + np.flatnonzero(following[n:] >= 0)
    shares_both_wires = following[partner(n, between)] == partner(n, following[between])
    between = between[~shares_both_wires]
    harms = np.sum([np.sin(each.slots[between, 0]) ** 2 for each in point.descents], axis=0)
    return np.stack([between, following[between]], axis=1), harms


def locate(point: Point, move: Move, rng: np.random.Generator) -> Edit | None:
    """The edit for a move. None if its place is gone, or if it would pass the limit on depth."""
    if move.first not in point.slots_by_id or move.second not in point.slots_by_id:
        return None
    n, kind, insertions = point.space.num_qubits, move.kind, point.insertions
    first, second = point.slots_by_id[move.first], point.slots_by_id[move.second]
    if kind is Kind.EXCHANGE:
        if first < n or point.following[first] != second:
            return None
        if point.wires[partner(n, first)] == point.wires[partner(n, second)]:
            return None
        insertion, moves_rotation_earlier = insertions[:0], rng.random() < 0.5
        wires, recipes, depth = rewire(n, point.wires, 0, first, second, moves_rotation_earlier)
    else:
        firsts, seconds = insertions[:, _naming_columns(kind)].T
        rows = [row for row in (firsts == first).nonzero()[0].tolist() if seconds[row] == second]
        if not (rows := [row for row in rows if _is_suitable(point, kind, insertions[row])]):
            return None
        insertion = insertions[rows[0] : rows[0] + 1]
        first, second = insertion[0, SLOTS].tolist()
        wires, recipes, depth = rewire(n, point.wires, int(kind), first, second, False)
    is_allowed = 0 <= depth <= max(point.space.cost.max_depth, point.depth)
    return Edit(kind, insertion, wires, recipes, depth) if is_allowed else None


def attempt(
    point: Point, edit: Edit, stopping: Stopping, next_id: int, rng: np.random.Generator
) -> tuple[Point | None, float]:
    """The point after the edit, tuned, with new slots numbered from ``next_id``; and the work.

    There is none if it could not be contracted exactly, or if the first few of many states show
    that it will not beat its rival.
    """
    space, origins = point.space, edit.recipes[:, RIGHT]
    is_new, slot_ids = origins < 0, point.slot_ids[origins]
    slot_ids[is_new] = next_id + np.arange(np.count_nonzero(is_new))
    pairs, work = by_gate(space.num_qubits, edit.wires), 0.0
    contractions, descents = list(point.contractions), list(point.descents)
    excesses: list[float] = []
    for state in rng.permutation(len(descents)).tolist():
        if _is_hopeless(excesses):
            return None, work
        old, before = contractions[state], descents[state]
        work += TRIAL_WORK

        # The angles that keep the state as nearly as the new layout can.
        gates = _IDENTITIES
        if edit.kind not in (Kind.ADD_TWO, Kind.EXCHANGE):
            found = point.probe(state, edit.insertion)
            gates = estimate(
                found, edit.insertion, before.slots, int(edit.kind), _random_angle(rng)
            )[1][0]
            work += 4 * old.cost
        slots, sources, _ = reassign(before.slots, edit.wires, edit.recipes, gates)
        if edit.kind > 0:
            spread = min(_PERTURBATION * math.sqrt(before.loss), _MAX_PERTURBATION)
            slots[is_new] += rng.normal(0, spread, (2 * edit.kind, slots.shape[1]))

        contraction = old.overlap.plan(pairs, before.loss, old)
        if contraction.network is None:
            return None, work
        inverse = blank_inverse(slots.size, contraction.is_rough)
        warm_start = point.warm_starts[state].astype(inverse.dtype, copy=False)
        carry(warm_start, sources, INITIAL_SCALE, inverse)

        # Each state answers for the share of the loss that it had.
        share = max(before.loss, EXACT_LOSS) / point.loss
        rule = stopping._replace(rival=stopping.rival * share, enough=stopping.enough * share)
        after = descend(contraction, slots, rule, inverse=inverse, clock=space.clock)
        contractions[state], descents[state] = contraction, after
        work += after.work
        excesses.append(after.loss - rule.rival)
    return Point(space, contractions, descents, slot_ids, edit.depth), work


def _is_hopeless(excesses: list[float]) -> bool:
    """Whether the states so far missed their share of the rival by more than a standard error."""
    if len(excesses) < _MIN_SAMPLES or sum(excesses) <= 0:
        return False
    return bool(np.mean(excesses) > np.std(excesses) / math.sqrt(len(excesses)))
