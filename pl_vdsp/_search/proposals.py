"""Which move to try next: the annealer's proposal distribution, with a short tabu list."""

import math

import numpy as np

from pl_vdsp._search.moves import Edit, Kind, Move, locate, survey
from pl_vdsp._search.point import Point

# The share of moves that are exchanges.
_EXCHANGES = 0.4
# The share of additions that are of one gate. Two start as the identity, and so gain more often.
_SINGLE_ADDITIONS = 0.3
# The share of drops that are of two gates.
_DOUBLE_DROPS = 0.15
#: A survey's ranking serves until this many moves have been accepted.
SURVEY_LIFE = 8
# A move that failed is not tried again until this many have been accepted.
_TABU_LIFE = 30


class Proposals:
    """Queues of moves from the last survey, and a memory of how tried ones went."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._queues: dict[Kind, list[list[int]]] = {}
        self._tried: dict[Move, tuple[float, int]] = {}
        self._accepted = self._accepted_at_survey = 0

    def draw_kind(self, surplus: float) -> Kind:
        """A kind of move, more often a drop as the ``surplus`` goes from −1 to 1 and beyond."""
        for_exchange, for_addition, for_count = self._rng.random(3).tolist()
        if for_exchange < _EXCHANGES / max(surplus, 1) ** 2:
            return Kind.EXCHANGE
        if for_addition < 1 / (1 + math.exp(2 * surplus)):
            return Kind.ADD_ONE if for_count < _SINGLE_ADDITIONS else Kind.ADD_TWO
        return Kind.DROP_TWO if for_count < _DOUBLE_DROPS else Kind.DROP_ONE

    def refresh(self, point: Point, probes: int) -> float:
        """Survey the point if the queues are out of date, and return the work that it took."""
        if self._queues and self._accepted < self._accepted_at_survey + SURVEY_LIFE:
            return 0.0
        self._accepted_at_survey = self._accepted
        found, work = survey(point, probes, self._rng)
        for kind, moves in found.items():
            # A survey sees only first-order effects, so its ranking is taken loosely.
            ranks = np.log1p(np.arange(len(moves))) + self._rng.normal(size=len(moves))
            self._queues[kind] = moves[np.argsort(-ranks)].tolist()
        return work

    def take(self, point: Point, kind: Kind, threshold: float) -> tuple[Move, Edit] | None:
        """The next move that is not known to raise log(loss) by more than ``threshold``."""
        queue = self._queues[kind]
        for index in reversed(range(len(queue))):
            move = Move(kind, *queue[index])
            change, when = self._tried.get(move, (-math.inf, 0))
            if change < threshold or self._accepted > when + _TABU_LIFE:
                del queue[index]
                if edit := locate(point, move, self._rng):
                    return move, edit
        return None

    def record(self, move: Move, change: float) -> None:
        """Remember what a move did to log(loss). An exchange undoes itself, so it is tabu."""
        self._tried[move] = math.inf if move.kind is Kind.EXCHANGE else change, self._accepted

    def advance(self) -> None:
        """Note that a move was accepted."""
        self._accepted += 1

    def expire(self) -> None:
        """Call for a new survey, and age the tabu list, when nothing is left to try."""
        self._accepted += SURVEY_LIFE
