"""Choose the layout that a data set shares, by trying layouts on a few of its rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from pl_vdsp._batch.probes import Probes, Proposal
from pl_vdsp._batch.settings import Settings
from pl_vdsp._batch.walls import Wall, ample_count
from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.goal import EXACT_INFIDELITY
from pl_vdsp._results.preparation import Preparation

#: A layout for each CX count.
Family = Callable[[int], Proposal]

# Families differ by more than the noise of this many probes, or else the choice matters little.
_SCREENING = 8
# The share of the strongest bond's entanglement from which a bond has a gate in every layer: for
# a wall that is thinned at its weak bonds, one that is hardly thinned, and one in proportion.
_THINNED, _FLAT, _PROPORTIONAL = 0.6, 0.05, 1.0
# The medoid's finer points would not carry over to the other rows, which fit its gates less well.
# So it gets little effort, and only this share of the infidelity.
_MEDOID_EFFORT, _MEDOID_SHARE = 0.1, 0.5
# A count is found to within this share, which is as well as the probes know it.
_RESOLUTION = 0.04
# How many rows a strategy may be tried on, with a fidelity to reach and without.
_ROUNDS, _ROUNDS_FOR_A_BUDGET = 8, 2


def choose_anchors(
    probes: Probes, settings: Settings, workers: int | None, fewest: int = 0
) -> tuple[Circuit, ...]:
    """The probes' circuits on the best layout found, which has ``fewest`` CZ or more if it can."""
    choose = _by_search if settings.is_auto else _by_strategy
    proposal = choose(probes, settings, workers, fewest)
    return tuple(fit.circuit for fit in probes.fits(proposal))


def _by_search(probes: Probes, settings: Settings, workers: int | None, fewest: int) -> Proposal:
    """Find the count roughly, then the best family at that count, then its count closely.

    The medoid's circuits come first. On many qubits a bare wall stalls far from any optimum.
    """
    goal, weights = settings.goal, probes.entanglement()
    most = min(goal.cx_limit, ample_count(probes.num_qubits))
    medoid = settings.compile(
        probes.targets[-1],
        fidelity=None if goal.infidelity is None else 1 - _MEDOID_SHARE * goal.infidelity,
        max_cx=most,
        effort=_MEDOID_EFFORT * settings.effort,
        workers=workers,
    )
    walls = [Wall.from_weights(weights, full) for full in (_THINNED, _FLAT, _PROPORTIONAL)]
    walls.append(replace(walls[0], outward=False))
    families: list[Family] = [partial(_extended, wall, (), probes.is_complex) for wall in walls]
    families.insert(0, partial(_extended, walls[0], medoid.front, probes.is_complex))

    search = partial(_fewest_gates, goal.enough, range(min(fewest, most), most + 1))
    first = most if goal.infidelity is None else medoid.cx_count
    count = search(lambda k: probes.error(families[0](k), _SCREENING), first, growth=1.3)
    best = min(families, key=lambda f: max(probes.error(f(count), _SCREENING), EXACT_INFIDELITY))
    return best(search(lambda k: probes.error(best(k)), count, growth=1.1))


def _extended(wall: Wall, front: Sequence[Preparation], is_complex: bool, count: int) -> Proposal:
    """The best circuit of the ``front`` that fits in ``count`` CZ, after enough of the wall."""
    cores = [p.circuit for p in front if p.cx_count <= count and p.circuit.layout.is_chain]
    if not cores:
        return Proposal(wall.layout(count, is_complex))
    return Proposal(wall.layout(count, is_complex, cores[-1].layout.bonds), cores[-1])


def _fewest_gates(
    enough: float, counts: range, error: Callable[[int], float], first: int, growth: float
) -> int:
    """About the least of ``counts`` whose ``error`` is small enough, or else the greatest."""
    low, high = counts[0] - 1, counts[-1] + 1
    count = min(max(first, counts[0]), counts[-1])
    while True:
        low, high = (low, count) if error(count) <= enough else (count, high)
        if low == counts[-1] or (high in counts and high - low <= max(1, _RESOLUTION * high)):
            return min(high, counts[-1])
        if high not in counts:
            count = math.ceil(low * growth)
        elif low not in counts:
            count = math.floor(high / growth)
        else:
            count = (low + high) // 2
        count = min(max(count, low + 1), high - 1)


def _by_strategy(probes: Probes, settings: Settings, workers: int | None, fewest: int) -> Proposal:
    """The strategy's own layout for the medoid, then for the worst row with a higher goal."""
    goal, target = settings.goal, probes.targets[-1]
    tried = []
    for done in range(_ROUNDS_FOR_A_BUDGET if goal.infidelity is None else _ROUNDS):
        fidelity = None if goal.infidelity is None else 1 - goal.infidelity / 2**done
        found = settings.compile(target, fidelity=fidelity, workers=workers)
        settings.require_chain(found.circuit.layout, "a batch")
        proposal = Proposal(
            replace(found.circuit.layout, is_complex=probes.is_complex), found.circuit
        )
        if found.cx_count >= fewest and probes.error(proposal) <= goal.enough:
            return proposal
        tried.append(proposal)
        if done and not found.converged:
            break
        errors = [fit.infidelity for fit in probes.fits(proposal)]
        target = probes.targets[errors.index(max(errors))]
    return min(tried, key=probes.error)
