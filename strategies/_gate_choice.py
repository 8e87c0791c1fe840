"""The two ways in which the greedy strategy picks the next gates of a disentangler U."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice

import numpy as np

from pl_vdsp import Layout, Problem
from pl_vdsp.toolkit import Disentangler, Staircase, best_staircase

from ._types import Fits

# A CZ must take this much off the logarithms of the soft ranks. Halving a rank takes off 0.7.
_MIN_GAIN = 1e-3


def by_gain(
    u: Disentangler, smoothing: float, rng: np.random.Generator, fits: Fits
) -> Iterator[Disentangler]:
    """Add the staircase that gains most for each CZ and tune U again, for as long as one gains.

    It yields U after each gate. The layout of U† always ``fits``. That is asked before each
    staircase is scored, so a ``fits`` that refuses all ends the search soon.
    """
    shapes = _shapes(u.state.num_qubits)
    scored: dict[tuple[int, ...], Staircase] = {}
    while True:
        stale = set(scored)
        is_entangled = [len(values) > 1 for values in u.state.schmidt_values]
        for bonds in shapes:
            is_unscored = bonds not in scored and all(is_entangled[bond] for bond in bonds)
            if is_unscored and _has_room(u, bonds, fits):
                scored[bonds] = best_staircase(u.state, bonds, rng, smoothing=smoothing)
        # Tuning U has moved the old scores a little, so the leader is scored again first.
        while scored and (best := max(scored.values(), key=_rate)).bonds in stale:
            stale.remove(best.bonds)
            if _has_room(u, best.bonds, fits):
                scored[best.bonds] = best_staircase(
                    u.state, best.bonds, rng, smoothing=smoothing, start=best
                )
            else:
                scored = {key: old for key, old in scored.items() if _has_room(u, key, fits)}
        if not scored or _rate(best) < _MIN_GAIN:
            return

        *earlier, last = best.gates()
        for gate in earlier:
            yield (u := u.then(gate))
        yield (u := u.then(last).retuned(smoothing))
        low, high = min(best.bonds) - 1, max(best.bonds) + 1
        scored = {key: old for key, old in scored.items() if max(key) < low or min(key) > high}


def in_sweeps(
    u: Disentangler, smoothing: float, rng: np.random.Generator, fits: Fits
) -> Iterator[Disentangler]:
    """Take the bonds in turn, from both ends to the middle, and yield U after each gate.

    Each gate then clears the way for the next, over a longer stretch than a staircase sees.
    """
    last = u.state.num_qubits - 2
    middle = last // 2
    order = [*range(middle), *range(last, middle - 1, -1)]
    turns = cycle(order)
    while True:
        for bond in islice(turns, len(order)):
            if not _has_room(u, [bond], fits):
                continue
            one, two = (
                best_staircase(u.state, [bond] * count, rng, smoothing=smoothing)
                for count in (1, 2)
            )
            # Once both halves are swept, one CZ parts them.
            best = two if two.gain > max(one.gain, 0) + _MIN_GAIN and bond != middle else one
            if best.gain > _MIN_GAIN and _has_room(u, best.bonds, fits):
                yield (u := u.then(*best.gates()))
                break
        else:
            return


def in_time(fits: Callable[[Layout], bool], problem: Problem) -> Fits:
    """``fits``, until the time is up. On a long chain, one choice of a gate takes many seconds."""
    return lambda layout: not problem.is_out_of_time() and fits(layout)


def lost_weight(u: Disentangler) -> float:
    """What an MPD layer would drop of Uψ, summed over the bonds. It bounds the infidelity."""
    return float(sum((values[2:] ** 2).sum() for values in u.state.schmidt_values))


def _has_room(u: Disentangler, bonds: Sequence[int], fits: Fits) -> bool:
    if fits is None:
        return True
    layout, new = u.inverse.layout, tuple((bond, bond + 1) for bond in reversed(bonds))
    return fits(Layout(layout.num_qubits, new + layout.pairs))


def _shapes(num_qubits: int) -> list[tuple[int, ...]]:
    """One or two CZ on a bond, and staircases of two or three bonds in either direction."""
    shapes: list[tuple[int, ...]] = [(bond, bond) for bond in range(num_qubits - 1)]
    for length in 1, 2, 3:
        rising = [tuple(range(first, first + length)) for first in range(num_qubits - length)]
        shapes += rising + [bonds[::-1] for bonds in rising if length > 1]
    return shapes


def _rate(staircase: Staircase) -> float:
    return staircase.gain / len(staircase.bonds)
