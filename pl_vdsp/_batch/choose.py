"""Choose the layout that a data set shares.

The circuits of a few typical states are the starts. The best goes on through the gate-level
search, on the mean loss of the learners, and rows that it has not seen say when it is enough.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_vdsp._batch.ansatz import layered_ansatz, next_count
from pl_vdsp._batch.encoder import Encoder
from pl_vdsp._batch.probes import Draft, Probes
from pl_vdsp._batch.settings import Settings
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._problem.terms import Terms
from pl_vdsp._results.batch import Batch
from pl_vdsp._search.point import Point
from pl_vdsp._search.starts import with_phases_kicked
from pl_vdsp._search.walk import Walk
from pl_vdsp._targets import Target

# One state's finer points do not carry over to the other rows, which fit its gates less well. So a
# start gets little effort, and only this share of the infidelity.
_START_EFFORT, _START_SHARE = 0.3, 0.5
# A start within this factor of the goal is close enough for the walk to finish.
_CLOSE = 1.2
# With reorder, this many more learners each propose the order that suits them.
_ORDERS = 3
# A larger set repays more care: one share of it for each so many rows, up to the second figure.
_ROWS_A_SHARE, _MOST_SHARES = 40, 3
# For each share the walk has the work of so many brief fits, and in all a minute at most. A small
# circuit has been searched through after this many trials for each CZ.
_FITS_A_SHARE, _MAX_WORK, _TRIALS_A_CZ = 100, 6e10, 12
_LEGS = 10
# How many circuits another strategy may be asked for, with a fidelity to reach and without.
_ROUNDS, _ROUNDS_FOR_A_BUDGET = 8, 2


def choose_encoder(
    probes: Probes,
    settings: Settings,
    workers: int | None,
    report: Callable[[float], object],
    missed: Batch | None = None,
) -> Encoder:
    """The best layout found, with more CZ than a batch that ``missed`` its goal if it can."""
    goal, start = settings.goal, partial(_start, probes, settings, workers=workers)
    report(0.0)
    if not settings.is_auto:
        return _by_strategy(probes, settings, start, -1 if missed is None else missed.cx_count)
    if missed is not None:
        draft = Draft(Encoder.from_result(missed), float(missed.infidelities.mean()))
        return _grown(draft, probes, settings, goal.enough, is_judged=True).encoder

    start = partial(start, effort=_START_EFFORT * settings.effort)
    fidelity = None if goal.infidelity is None else 1 - _START_SHARE * goal.infidelity
    first = start(probes.medoid, fidelity=fidelity)[0]
    drafts = [_grown(first, probes, settings, _CLOSE * goal.enough, is_judged=False)]
    rivals = [(probes.principal, settings.reorder and settings.chip is not None)]
    rivals += [(probes.medoid, settings.reorder)] * (drafts[0] is not first)
    if settings.reorder:
        rivals += [(target, True) for target in (probes.principal, *probes.learners[:_ORDERS])]
    for target, reorder in dict.fromkeys(rivals):
        report(0.3 * len(drafts) / len(rivals))
        drafts.append(start(target, fidelity=None, max_cx=drafts[0].cx_count, reorder=reorder)[0])
    best = min(drafts, key=lambda draft: (max(draft.error, EXACT_INFIDELITY), draft.cx_count))
    drafts = list(_walk(best, probes, settings, lambda share: report(0.3 + 0.7 * share)))
    best = min(drafts, key=lambda draft: (max(draft.error, goal.enough), draft.cx_count))
    if goal.infidelity is not None:
        best = _grown(best, probes, settings, goal.enough, is_judged=True)
    report(1.0)
    return best.encoder


def _start(
    probes: Probes, settings: Settings, target: Target, **options: Any
) -> tuple[Draft, Target]:
    """The learners on the strategy's layout for one state, and the one that it suits least."""
    encoder = Encoder.from_result(settings.compile(target, **options))
    [circuit] = anchors = encoder.anchors
    if settings.is_free and not circuit.layout.is_complex:
        anchors = tuple(with_phases_kicked(circuit, np.random.default_rng(settings.seed)))
    elif probes.is_complex:
        anchors = (circuit.promoted(),)
    return probes.taught(replace(encoder, anchors=anchors))


def _grown(
    draft: Draft, probes: Probes, settings: Settings, enough: float, *, is_judged: bool
) -> Draft:
    """With a wall in front, as much of it as it takes to be good ``enough``."""
    encoder, goal = draft.encoder, settings.goal
    core = encoder.on_chain(encoder.anchors[0]).layout
    while draft.error > enough:
        most = next_count(draft.encoder.layout, draft.error, goal)
        counts = range(most, draft.cx_count, -1)
        layouts = (layered_ansatz(encoder.graph, k, core.is_complex, core.pairs) for k in counts)
        if (wider := next(filter(goal.allows, layouts), None)) is None:
            break
        draft = probes.taught(draft.encoder, wider)[0]
        if is_judged and draft.error <= enough:
            draft = probes.judged(draft.encoder)
    return draft


def _walk(
    draft: Draft, probes: Probes, settings: Settings, report: Callable[[float], object]
) -> Iterator[Draft]:
    """The start, and what the search makes of it. With a fidelity to reach, each is judged."""
    encoder, goal, effort = draft.encoder, settings.goal, settings.effort
    if goal.infidelity is not None:
        draft = probes.judged(encoder)
    yield draft
    samples = [encoder.sample(target) for target in probes.learners]
    circuits = [encoder.on_chain(anchor) for anchor in encoder.anchors]
    steps, cost = samples[0].budget(circuits[0].layout)
    shares = min(max(probes.total // _ROWS_A_SHARE, 1), _MOST_SHARES)
    rows = min(_FITS_A_SHARE * shares, _MAX_WORK / steps / cost)
    if rows < 2 * len(samples) or not encoder.graph.edges:
        return
    terms = Terms(
        overlaps=[sample.overlap for sample in samples],
        graph=encoder.graph,
        goal_loss=goal.enough_loss,
        cx_limit=goal.cx_limit,
        max_depth=math.inf if goal.max_depth is None else goal.max_depth,
    )
    point = Point.tuned(terms, circuits, Stopping(math.ceil(effort * steps / 2)))
    if not point.is_exact:
        return
    walk, loss = Walk(point, np.random.default_rng(settings.seed)), point.loss
    for leg in range(_LEGS):
        if goal.infidelity is not None:
            # What the learners must reach for the rows that they stand for to meet the goal.
            ratio = loss / max(draft.error, EXACT_INFIDELITY)
            terms.goal_loss = goal.enough * min(max(ratio, 0.5), 2.0)
        trials = effort * _TRIALS_A_CZ * max(walk.point.cx_count, 1)
        walk.run(effort * rows * steps * cost / _LEGS, trials / _LEGS)
        report((leg + 1) / _LEGS)
        if leg == _LEGS - 1 or (leg == _LEGS // 2 and goal.infidelity is not None):
            count = walk.archive.leader()
            anchors = tuple(c.relabelled(encoder.order) for c in walk.archive.circuits(count))
            found, loss = replace(encoder, anchors=anchors), walk.archive.loss(count)
            is_budget = goal.infidelity is None
            yield (draft := probes.taught(found)[0] if is_budget else probes.judged(found))


def _by_strategy(
    probes: Probes, settings: Settings, start: Callable[..., tuple[Draft, Target]], too_few: int
) -> Encoder:
    """The strategy's own layout for the medoid, then for the worst row with a higher goal."""
    goal, target, tried = settings.goal, probes.medoid, []
    for done in range(_ROUNDS_FOR_A_BUDGET if goal.infidelity is None else _ROUNDS):
        fidelity = None if goal.infidelity is None else 1 - goal.infidelity / 2**done
        draft, target = start(target, fidelity=fidelity)
        is_good = draft.cx_count > too_few and draft.error <= goal.enough
        if is_good and probes.judged(draft.encoder).error <= goal.enough:
            return draft.encoder
        tried.append(draft)
        if done > 1 and draft.cx_count <= tried[-3].cx_count and not is_good:
            break
    return min(tried, key=lambda draft: draft.error).encoder
