"""The default strategy."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import search_gates


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from whatever suits the target, then add, drop and exchange single CZ."""

    takes_start = True
    takes_graph = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        yield from problem.start
        yield from search_gates(problem)
