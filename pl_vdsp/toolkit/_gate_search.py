"""The gate-level search as a strategy, which a subclass describes with two tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from pl_vdsp._circuit import Circuit
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, Candidate, Strategy, get_strategy
from pl_vdsp._reductions.subproblems import Reduction, Search
from pl_vdsp._search.search import search
from pl_vdsp._search.start import Start
from pl_vdsp._starts.given import circuits_from
from pl_vdsp._starts.sequential import after_disentanglers

OwnStarts = Iterable[Iterable[Circuit | Candidate]]


class GateSearch(Strategy):
    """Simulated annealing that adds, drops and exchanges single CZ, from a table of starts.

    Attributes:
        reductions: The stages that come first, in their order. Each poses smaller problems for
            those after it, and passes its circuits on as starts.
        starts: Each that applies gets one try, in this order. Those that promise get more.
    """

    takes_start = True
    takes_graph = True
    takes_noise = True
    learns_layout = True

    reductions: ClassVar[Sequence[Reduction]] = ()
    starts: ClassVar[Sequence[Start]] = ()

    def search(self, problem: Problem) -> Iterator[Circuit]:
        """Run the reductions and the search.

        Args:
            problem: It gives the loss, the pairs that may take a CZ, and the goal.

        Yields:
            Each better circuit as it is found, and then the best with each count of gates.
        """
        yield from problem.start
        yield from _after(self.reductions, partial(search, starts=self.starts))(problem)


def search_gates(
    problem: Problem,
    *starts: Iterable[Circuit | Candidate],
    starts_for: Callable[[Problem], OwnStarts] = lambda problem: (),
) -> Iterator[Circuit]:
    """Run the search of the ``auto`` strategy, with some starts of your own beside its table.

    Args:
        problem: It gives the loss, the pairs that may take a CZ, and the goal.
        starts: Each is some circuits, of which the best suited is used. Of any ``Candidate`` U†M
            among them, the U that leaves the simplest state is also used with another M.
        starts_for: Gives such starts for any problem: for this one, and for the smaller ones that
            the reductions pose, such as the parts of a product.

    Yields:
        Each better circuit as it is found, and then the best with each count of gates. Where the
        problem has a device's noise, only the circuit that does best under that.

    Raises:
        ValueError: If a start has other qubits, or a CZ on a pair that may not take one.
    """
    auto, for_the_whole = get_strategy(DEFAULT_STRATEGY), _as_rows(problem, starts, "given")
    assert isinstance(auto, GateSearch)

    def with_own_starts(part: Problem) -> Iterator[Circuit]:
        own = for_the_whole if part.reference is problem.reference else []
        return search(part, [*own, *_as_rows(part, starts_for(part), "found"), *auto.starts])

    yield from _after(auto.reductions, with_own_starts)(problem)


def _after(reductions: Sequence[Reduction], last: Search) -> Search:
    for reduction in reversed(reductions):
        last = partial(reduction, search=last)
    return last


def _as_rows(problem: Problem, starts: OwnStarts, name: str) -> list[Start]:
    rows = []
    for number, own in enumerate(map(list, starts)):
        circuits = problem.check(it.circuit if isinstance(it, Candidate) else it for it in own)
        rows.append(Start(f"{name} {number}", circuits_from(partial(_constant, circuits))))
        finished = [each for each in own if isinstance(each, Candidate)]
        if finished and problem.graph is None and not problem.is_free:
            build = after_disentanglers(partial(_constant, finished))
            rows.append(Start(f"{name} disentangler {number}", build))
    return rows


def _constant(found: list[Any], problem: Problem) -> list[Any]:
    return found
