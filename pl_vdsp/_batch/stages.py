"""The stages that choose the layout that a data set shares.

The circuits of a few typical states are the starts. The best goes on through the gate-level
search, on the mean loss of the training rows, and the validation rows say when it is enough.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pl_vdsp._batch.ansatz import layered_ansatz, next_count
from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.subset import Draft, Subset
from pl_vdsp._compile.stages import prepare
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.goal import EXACT_INFIDELITY, Goal
from pl_vdsp._problem.objective import Objective
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.stage import Stage, run_stages
from pl_vdsp._starts.given import with_random_phases
from pl_vdsp._targets import Target

# One state's finer points do not carry over to the other rows, which fit its gates less well. So a
# start gets little effort, and only this share of the infidelity.
START_EFFORT, _START_SHARE = 0.3, 0.5
# A start within this factor of the goal is close enough for the annealer to finish.
_CLOSE = 1.2
# With reorder, this many training rows each propose the order that suits them.
_ORDERS = 3
# The starts take about this share of the time, and annealing the rest.
STARTS_PROGRESS = 0.3
# Annealing has the work of this many brief fits for each row of the set, within these bounds.
_FITS_A_ROW, _MIN_FITS, _MAX_FITS = 2.5, 100, 300
# It has about a minute at most, and a small circuit is searched through after these trials a gate.
_MAX_WORK, _TRIALS_A_GATE = 6e10, 12
_ROUNDS = 10
# The goal for the training rows stays within this factor of that for the whole set.
_MAX_CORRECTION = 2.0
# How many circuits a strategy may be asked for, with a fidelity to reach and without.
_TRIES, _TRIES_FOR_A_BUDGET = 8, 2


@dataclass(frozen=True)
class LayoutProblem:
    """What the stages share. ``report`` is called with the share of their work that is done."""

    subset: Subset
    request: Request
    report: Callable[[float], object]

    @property
    def goal(self) -> Goal:
        return self.request.goal


def choose_fitter(
    problem: LayoutProblem, stages: Iterable[Stage[LayoutProblem, Draft]], known: Iterable[Draft]
) -> RowFitter:
    """The best layout that the stages find, from any drafts that are ``known`` to miss the goal."""
    problem.report(0.0)
    archive = run_stages(stages, problem, Archive(Cost.of_search(problem.goal), known))
    problem.report(1.0)
    return archive.leader(problem.goal.enough).fitter


def stages_for(request: Request, has_missed: bool) -> list[Stage[LayoutProblem, Draft]]:
    """Those for a first layout, or for a larger one after a layout that ``has_missed`` the goal."""
    if not request.strategy.learns_layout:
        return [ask_the_strategy]
    if has_missed:
        return [grow_to_the_goal]
    return [start_from_typical_rows, anneal, grow_to_the_goal]


def start_from_typical_rows(problem: LayoutProblem, archive: Archive[Draft]) -> Archive[Draft]:
    """Find the size from the medoid's circuit, and then try other states' circuits of that size."""
    subset, goal = problem.subset, problem.goal
    request = replace(problem.request, effort=START_EFFORT * problem.request.effort)
    first, _ = _draft_for(subset.medoid, subset, _tightened(request, _START_SHARE))
    sized = _grown(first, problem, _CLOSE * goal.enough, is_validated=False)
    archive.add(sized)

    # On a chip the wires may have to move. On a line their own order is tried too.
    rivals = [(subset.principal, request.reorder and request.chip is not None)]
    if sized is not first:
        rivals.append((subset.medoid, request.reorder))
    if request.reorder:
        rivals += [(target, True) for target in (subset.principal, *subset.training[:_ORDERS])]
    rivals = list(dict.fromkeys(rivals))
    budget = replace(goal, infidelity=None, max_cx=sized.num_gates, cx_limit=sized.num_gates)
    for done, (target, reorder) in enumerate(rivals, start=1):
        problem.report(STARTS_PROGRESS * done / len(rivals))
        archive.add(_draft_for(target, subset, replace(request, goal=budget, reorder=reorder))[0])
    return archive


def anneal(problem: LayoutProblem, starts: Archive[Draft]) -> Archive[Draft]:
    """Search on from the most accurate start. With a fidelity to reach, each draft is validated."""
    subset, goal = problem.subset, problem.goal
    start = starts.leader(EXACT_INFIDELITY)
    fitter = start.fitter
    if goal.infidelity is not None:
        start = subset.validated(fitter)
    archive = Archive(starts.cost, [start])
    search = _search_from(fitter, problem, replace(starts.cost, penalty=start.noise))
    if search is None:
        return archive
    scheduler, budget = search

    def keep_the_leader() -> None:
        leader = scheduler.leader
        anchors = tuple(circuit.relabelled(fitter.order) for circuit in leader.circuits())
        found = replace(fitter, anchors=anchors)
        draft = subset.trained(found)[0] if goal.infidelity is None else subset.validated(found)
        archive.add(draft._replace(noise=start.noise))
        scheduler.goal_loss = _training_goal(goal, leader.loss, draft)

    scheduler.goal_loss = _training_goal(goal, scheduler.leader.loss, start)
    for rounds_run in scheduler.run(budget):
        problem.report(STARTS_PROGRESS + (1 - STARTS_PROGRESS) * rounds_run / _ROUNDS)
        if rounds_run == _ROUNDS // 2 + 1 and goal.infidelity is not None:
            keep_the_leader()
    keep_the_leader()
    return archive


def grow_to_the_goal(problem: LayoutProblem, archive: Archive[Draft]) -> Archive[Draft]:
    """If the best draft misses the fidelity, put layers of gates in front of it."""
    goal = problem.goal
    if goal.infidelity is None:
        return archive
    grown = _grown(archive.leader(goal.enough), problem, goal.enough, is_validated=True)
    return Archive(archive.cost, [grown])


def ask_the_strategy(problem: LayoutProblem, missed: Archive[Draft]) -> Archive[Draft]:
    """The strategy's own layout for the medoid, and then for the worst row with a higher goal."""
    subset, goal = problem.subset, problem.goal
    too_few = max((draft.num_gates for draft in missed), default=-1)
    target, tried = subset.medoid, list[Draft]()
    for done in range(_TRIES_FOR_A_BUDGET if goal.infidelity is None else _TRIES):
        draft, target = _draft_for(target, subset, _tightened(problem.request, 0.5**done))
        is_good = draft.num_gates > too_few and draft.loss <= goal.enough
        if is_good and subset.validated(draft.fitter).loss <= goal.enough:
            return Archive(missed.cost, [draft])
        tried.append(draft)
        has_stopped_growing = len(tried) > 2 and draft.num_gates <= tried[-3].num_gates
        if has_stopped_growing and not is_good:
            break
    return Archive(missed.cost, [min(tried, key=lambda draft: draft.loss)])


def _tightened(request: Request, share: float) -> Request:
    """The request for this share of the infidelity, if it names one."""
    if request.goal.infidelity is None:
        return request
    infidelity = max(share * request.goal.infidelity, EXACT_INFIDELITY)
    return replace(request, goal=replace(request.goal, infidelity=infidelity))


def _draft_for(target: Target, subset: Subset, request: Request) -> tuple[Draft, Target]:
    return draft_from(prepare(target, request), subset, request)


def draft_from(prep: Preparation, subset: Subset, request: Request) -> tuple[Draft, Target]:
    """The training rows on one state's layout, and the row that it suits least."""
    fitter = RowFitter.from_result(prep)
    [circuit] = anchors = fitter.anchors
    if request.is_free and not circuit.layout.is_complex:
        anchors = tuple(with_random_phases(circuit, np.random.default_rng(request.seed)))
    elif subset.is_complex:
        anchors = (circuit.promoted(),)
    return subset.trained(replace(fitter, anchors=anchors))


def ever_wider(draft: Draft, problem: LayoutProblem, least_step: int = 1) -> Iterator[Draft]:
    """With ever more gates of the layered ansatz in front, within the limits."""
    fitter, goal = draft.fitter, problem.goal
    core = fitter.on_chain(fitter.anchors[0]).layout
    while True:
        most = next_count(draft.fitter.layout, draft.infidelity, goal)
        counts = range(max(most, draft.num_gates + least_step), draft.num_gates, -1)
        layouts = (layered_ansatz(fitter.graph, k, core.is_complex, core.pairs) for k in counts)
        if most == draft.num_gates or (wider := next(filter(goal.affords, layouts), None)) is None:
            return
        draft = problem.subset.trained(draft.fitter, wider)[0]._replace(noise=draft.noise)
        yield draft


def _grown(draft: Draft, problem: LayoutProblem, enough: float, *, is_validated: bool) -> Draft:
    """The first of :func:`ever_wider` that is good ``enough``, or else the last."""
    wider = ever_wider(draft, problem)
    while draft.loss > enough and (grown := next(wider, None)) is not None:
        is_in_doubt = is_validated and grown.loss <= enough
        draft = problem.subset.validated(grown.fitter) if is_in_doubt else grown
    return draft


def _search_from(
    fitter: RowFitter, problem: LayoutProblem, cost: Cost
) -> tuple[Scheduler, Budget] | None:
    """An annealer on the training rows, and its budget. None if it could make too few moves."""
    goal, effort = problem.goal, problem.request.effort
    samples = [fitter.sample(target) for target in problem.subset.training]
    circuits = [fitter.on_chain(anchor) for anchor in fitter.anchors]
    steps, step_cost = samples[0].budget(circuits[0].layout)
    fits = min(max(_FITS_A_ROW * problem.subset.total, _MIN_FITS), _MAX_FITS)
    work = min(fits * steps * step_cost, _MAX_WORK)
    if work < 2 * len(samples) * steps * step_cost or not fitter.graph.edges:
        return None

    objective = Objective([sample.overlap for sample in samples])
    space = SearchSpace(objective, fitter.graph, cost)
    point = Point.tuned(space, circuits, Stopping(math.ceil(effort * steps / 2)))
    if not point.is_editable:
        return None
    scheduler = Scheduler(space, goal.enough_loss)
    scheduler.add_point("a typical row", point, np.random.default_rng(problem.request.seed))
    return scheduler, Budget(effort * work, effort * _TRIALS_A_GATE, _ROUNDS)


def _training_goal(goal: Goal, training_loss: float, validated: Draft) -> float:
    """What the training rows must reach for the rows that they stand for to meet the goal."""
    if goal.infidelity is None:
        return goal.enough_loss
    ratio = training_loss / max(validated.loss, EXACT_INFIDELITY)
    return goal.enough * min(max(ratio, 1 / _MAX_CORRECTION), _MAX_CORRECTION)
