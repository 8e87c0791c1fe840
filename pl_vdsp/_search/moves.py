"""The edits that the search tries: what they promise, and how to make them."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._engine.edits.angles import carry, reassign
from pl_vdsp._engine.edits.probes import assess
from pl_vdsp._engine.edits.wiring import FIRST, NEXT, RUN, SPAN, rewire
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.polish import INITIAL_SCALE, blank_inverse, descend
from pl_vdsp._search.point import Point
from pl_vdsp._support.types import Array, IntArray

#: What Python and the edits spend on a trial for each state, in the engine's units.
TRIAL_WORK = 4e5
# New angles start this many √loss off the identity, which is often a saddle, and at most so far.
_KICK, _MAX_KICK = 3.0, 0.3
# A trial ends once this many states put it so many standard errors short.
_WITNESSES, _DOUBT = 3, 1.0
_NO_GATES = np.array([np.eye(2), np.eye(2)], complex)


class Kind(IntEnum):
    """What a move does. The value is its change to the CX count."""

    ADD_TWO = 2
    ADD_ONE = 1
    EXCHANGE = 0
    DROP_ONE = -1
    DROP_TWO = -2


class Move(NamedTuple):
    """A kind, and the names of two slots: those of a gap, of a CZ, or of two CZ on one wire."""

    kind: Kind
    first: int
    second: int


def _suitable(point: Point, kind: Kind, gaps: IntArray) -> Array:
    """Which gaps can take an addition or a drop. Past the depth limit, a drop must be of help."""
    if kind > 0:
        return gaps[..., SPAN] + int(kind) <= point.terms.max_depth
    least = point.depth if point.depth > point.terms.max_depth else 0
    return (gaps[..., RUN] >= -kind) & (gaps[..., SPAN] >= least)


def _columns(kind: Kind) -> slice:
    return slice(FIRST, FIRST + 2) if kind > 0 else slice(NEXT, NEXT + 2)


def survey(
    point: Point, probes: int, rng: np.random.Generator
) -> tuple[dict[Kind, IntArray], float]:
    """The names for the moves of each kind, best first, from so many probes; and the work."""
    probed = np.zeros(len(point.wires), bool)
    probed[rng.permutation(np.unique(point.gaps[:, FIRST]))[:probes]] = True
    gaps = point.gaps[probed[point.gaps[:, FIRST]]]
    gaps = gaps[np.argsort(gaps[:, FIRST], kind="stable")]
    rows = {kind: np.flatnonzero(_suitable(point, kind, gaps)) for kind in Kind if kind}
    costs: dict[Kind, Any] = dict.fromkeys(rows, 0.0)
    for state, fit in enumerate(point.fits):
        found = point.probe(state, gaps)
        for kind, seen in rows.items():
            costs[kind] += assess(found[seen], gaps[seen], fit.slots, int(kind), rng.uniform(0, 7))[
                0
            ]
    slots = {kind: gaps[seen, _columns(kind)] for kind, seen in rows.items()}

    # Two CZ commute if the rotation between them is diagonal.
    n, following = point.terms.num_qubits, point.following
    middle = n + np.flatnonzero(following[n:] >= 0)
    middle = middle[following[n + ((middle - n) ^ 1)] != n + ((following[middle] - n) ^ 1)]
    slots[Kind.EXCHANGE] = np.stack([middle, following[middle]], axis=1)
    costs[Kind.EXCHANGE] = sum(np.sin(fit.slots[middle, 0]) ** 2 for fit in point.fits)
    work = sum(
        3 * probed.sum() * each.cost + 3e3 * len(gaps) + 2 * TRIAL_WORK
        for each in point.contractions
    )
    return {
        kind: point.names[slots[kind][np.argsort(costs[kind], kind="stable")]] for kind in Kind
    }, work


class Edit(NamedTuple):
    """A move that can be made on a point: its gap, if it has one, and the new layout."""

    kind: Kind
    gap: IntArray
    wires: IntArray
    recipes: IntArray
    depth: int


def locate(point: Point, move: Move, rng: np.random.Generator) -> Edit | None:
    """None if the move's place is gone, or if it would pass the limit on depth."""
    if move.first not in point.places or move.second not in point.places:
        return None
    n, kind, gaps = point.terms.num_qubits, move.kind, point.gaps
    s, t = point.places[move.first], point.places[move.second]
    if kind is Kind.EXCHANGE:
        twins = point.wires[n + ((s - n) ^ 1)], point.wires[n + ((t - n) ^ 1)]
        if s < n or twins[0] == twins[1] or point.following[s] != t:
            return None
        gap, t = gaps[:0], int(rng.random() < 0.5)
    else:
        first, second = gaps[:, _columns(kind)].T
        rows = [row for row in (first == s).nonzero()[0].tolist() if second[row] == t]
        if not (rows := [row for row in rows if _suitable(point, kind, gaps[row])]):
            return None
        gap = gaps[rows[0] : rows[0] + 1]
        s, t = gap[0, FIRST : FIRST + 2].tolist()
    wires, recipes, depth = rewire(n, point.wires, int(kind), s, t)
    is_allowed = 0 <= depth <= max(point.terms.max_depth, point.depth)
    return Edit(kind, gap, wires, recipes, depth) if is_allowed else None


def attempt(
    point: Point, edit: Edit, stopping: Stopping, name: int, rng: np.random.Generator
) -> tuple[Point | None, float]:
    """The point after the edit, tuned, with new slots named from ``name`` on; and the work.

    There is none if it could not be contracted exactly, or if the first few of many states show
    that it will not beat its rival.
    """
    terms, origins = point.terms, edit.recipes[:, 2]
    is_new, names = origins < 0, point.names[origins]
    names[is_new] = name + np.arange(np.count_nonzero(is_new))
    pairs, work = edit.wires[terms.num_qubits :].reshape(-1, 2), 0.0
    contractions, fits = list(point.contractions), list(point.fits)
    excesses: list[float] = []
    for state in rng.permutation(len(fits)).tolist():
        if _is_hopeless(excesses):
            return None, work
        old, fit, gates, work = contractions[state], fits[state], _NO_GATES, work + TRIAL_WORK
        if edit.kind not in (Kind.ADD_TWO, Kind.EXCHANGE):
            found = point.probe(state, edit.gap)
            gates = assess(found, edit.gap, fit.slots, int(edit.kind), rng.uniform(0, 7))[1][0]
            work += 4 * old.cost
        slots, sources = reassign(fit.slots, edit.wires, edit.recipes, gates)
        if edit.kind > 0:
            kick = min(_KICK * math.sqrt(fit.loss), _MAX_KICK)
            slots[is_new] += rng.normal(0, kick, (2 * edit.kind, slots.shape[1]))
        contraction = old.overlap.plan(pairs, fit.loss, old)
        if contraction.network is None:
            return None, work
        inverse = blank_inverse(slots.size, contraction.is_rough)
        carry(
            point.guides[state].astype(inverse.dtype, copy=False), sources, INITIAL_SCALE, inverse
        )
        share = max(fit.loss, EXACT_LOSS) / point.loss
        rule = Stopping(
            *stopping[:2], stopping.rival * share, stopping.patience, stopping.enough * share
        )
        fit = descend(contraction, slots, rule, inverse=inverse, clock=terms.clock)
        contractions[state], fits[state], work = contraction, fit, work + fit.work
        excesses.append(fit.loss - rule.rival)
    return Point(terms, contractions, fits, names, edit.depth), work


def _is_hopeless(excesses: list[float]) -> bool:
    """Whether states so far missed their share of the rival by more than chance explains."""
    if len(excesses) < _WITNESSES or sum(excesses) <= 0:
        return False
    return bool(np.mean(excesses) > _DOUBT * np.std(excesses) / math.sqrt(len(excesses)))
