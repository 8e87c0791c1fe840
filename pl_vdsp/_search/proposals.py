"""Which move to try next."""

import math

import numpy as np

from pl_vdsp._search.moves import Edit, Kind, Move, locate, survey
from pl_vdsp._search.point import Point

# How often a move is an exchange, and how often an addition or a drop is of the rarer size.
_EXCHANGES, _SINGLE_ADDITIONS, _DOUBLE_DROPS = 0.4, 0.3, 0.15
# A survey serves for this many accepted moves, and a move's result is trusted for this many.
SURVEY_LIFE, _RESULT_LIFE = 8, 30


class Proposals:
    """Queues of moves from the last survey, and a memory of how tried ones went."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._queues: dict[Kind, list[list[int]]] = {}
        self._results: dict[Move, tuple[float, int]] = {}
        self._clock = self._surveyed = 0

    def draw_kind(self, pressure: float) -> Kind:
        """A kind of move, more often a drop as ``pressure`` goes from −1 to 1 and beyond."""
        exchange, add, rare = self._rng.random(3).tolist()
        if exchange < _EXCHANGES / max(pressure, 1) ** 2:
            return Kind.EXCHANGE
        if add < 1 / (1 + math.exp(2 * pressure)):
            return Kind.ADD_ONE if rare < _SINGLE_ADDITIONS else Kind.ADD_TWO
        return Kind.DROP_TWO if rare < _DOUBLE_DROPS else Kind.DROP_ONE

    def refresh(self, point: Point, probes: int) -> float:
        """Survey the point if the queues are out of date, and return the work that it took."""
        if self._queues and self._clock < self._surveyed + SURVEY_LIFE:
            return 0.0
        self._surveyed = self._clock
        found, work = survey(point, probes, self._rng)
        for kind, names in found.items():
            # A survey sees only first-order effects, so its ranking is taken loosely.
            ranks = np.log1p(np.arange(len(names))) + self._rng.normal(size=len(names))
            self._queues[kind] = names[np.argsort(-ranks)].tolist()
        return work

    def take(self, point: Point, kind: Kind, allowance: float) -> tuple[Move, Edit] | None:
        """The next move that is not known to raise log(loss) by more than ``allowance``."""
        queue = self._queues[kind]
        for index in reversed(range(len(queue))):
            change, when = self._results.get(move := Move(kind, *queue[index]), (-math.inf, 0))
            if change < allowance or self._clock > when + _RESULT_LIFE:
                del queue[index]
                if edit := locate(point, move, self._rng):
                    return move, edit
        return None

    def record(self, move: Move, change: float) -> None:
        """Remember what a move did to log(loss). An exchange undoes itself, so it must rest."""
        self._results[move] = math.inf if move.kind is Kind.EXCHANGE else change, self._clock

    def advance(self) -> None:
        """Note that a move was accepted."""
        self._clock += 1

    def expire(self) -> None:
        """Call for a new survey, and age the memory, when nothing is left to try."""
        self._clock += SURVEY_LIFE
