"""The default strategy."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Problem, Strategy
from pl_vdsp._compile.registry import Candidate

from ..mpd import MPD


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from polished MPD layers."""

    takes_start = True

    def search(self, problem: Problem) -> Iterator[Candidate]:
        yield from map(Candidate, problem.start)
        yield from MPD(polish=True).search(problem)
