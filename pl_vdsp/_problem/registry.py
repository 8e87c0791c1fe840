"""Strategies by name. Ours and a third party's come through the same entry points."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.slots import slot_after
from pl_vdsp._results.history import GateChoice

if TYPE_CHECKING:  # It would load the engine, which the command's help has no need of.
    from pl_vdsp._problem.problem import Problem

ENTRY_POINT_GROUP = "pl_vdsp.strategies"
DEFAULT_STRATEGY = "auto"


class Candidate(NamedTuple):
    """A circuit, with what :class:`Preparation` records of how it was made.

    Args:
        circuit: The circuit.
        mpd_cx_count: How many of its leading CZ belong to the MPD layer M.
        history: The gates that a :class:`Disentangler` was given one by one.
    """

    circuit: Circuit
    mpd_cx_count: int = 0
    history: tuple[GateChoice, ...] = ()


def disentangler_of(candidate: Candidate) -> Circuit:
    """The U† of a finished U†M, with the angles that it has there."""
    circuit, skipped = candidate.circuit, candidate.mpd_cx_count
    layout = replace(circuit.layout, pairs=circuit.layout.pairs[skipped:])
    n, old = circuit.num_qubits, circuit.slots
    slots = np.concatenate([np.zeros_like(old[:n]), old[slot_after(n, skipped, 0) :]])
    return Circuit.from_slots(layout, slots)


class Strategy(ABC):
    """A search for circuits. Its options are the keyword arguments of its constructor.

    Attributes:
        takes_start: Whether it can go on from the ``start=`` of :func:`compile_state`. Like the
            others here, it is set on the class and is False by default.
        takes_graph: Whether it uses any edge of ``problem.graph``. If not, it is given a chain
            within the graph.
        takes_noise: Whether it heeds ``problem.noise``. If so, ``compile_for_device`` runs it a
            second time, from its best circuit and with the noise of the qubits that were chosen for
            that.
        learns_layout: Whether its circuits for typical rows are only starts, from which
            :func:`compile_batch` learns a data set's layout gate by gate. If not, a batch gets its
            own layout for one row.
        is_exact: Whether it is exact synthesis: one circuit, whatever the goal, with no
            disentangler in it.
    """

    takes_start: ClassVar[bool] = False
    takes_graph: ClassVar[bool] = False
    takes_noise: ClassVar[bool] = False
    learns_layout: ClassVar[bool] = False
    is_exact: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """What results call this strategy, unless it was asked for by a registered name."""
        return type(self).__name__.lower()

    @abstractmethod
    def search(self, problem: "Problem") -> Iterator[Circuit | Candidate]:
        """Look for circuits. The caller measures them, and keeps the best.

        Args:
            problem: The state, the goal and the budget of work.

        Yields:
            Each :class:`Circuit` or :class:`toolkit.Candidate`, as it is found.
        """


_registered: dict[str, Callable[..., Strategy]] = {}


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def list_strategies() -> list[str]:
    """The names that :func:`get_strategy` knows.

    >>> {"auto", "global", "greedy"} <= set(list_strategies())
    True

    Returns:
        Those of the installed and the registered strategies, sorted.
    """
    _installed.cache_clear()
    return sorted({*_installed(), *_registered})


def register_strategy(name: str, factory: Callable[..., Strategy]) -> None:
    """Make a strategy known by name in this process.

    A package registers its strategies for good under the entry-point group ``pl_vdsp.strategies``.

    Args:
        name: What ``strategy=`` and :func:`get_strategy` then take.
        factory: A :class:`Strategy` subclass, or a function that takes options and returns a
            strategy.

    Raises:
        TypeError: If the name is no string, or the factory cannot be called.
        ValueError: If an installed strategy has that name.
    """
    if not isinstance(name, str) or not callable(factory):
        raise TypeError(f"Pass a name and a Strategy subclass, got {name!r} and {factory!r}.")
    if name in _installed():
        raise ValueError(f"An installed strategy is already named {name!r}. Choose another name.")
    _registered[name] = factory


def strategy_factory(name: str) -> Callable[..., Strategy]:
    """The class or function that is registered as ``name``."""
    if name not in _registered and name not in _installed() and name not in list_strategies():
        raise ValueError(
            f"No strategy is named {name!r}. Use one of {', '.join(list_strategies())}."
        )
    return _registered.get(name) or _installed()[name].load()


def is_exact_synthesis(name: str) -> bool:
    """What the strategy behind a result's name declares. One that is not known here is not."""
    is_known = name in _registered or name in _installed()
    return is_known and bool(getattr(strategy_factory(name), "is_exact", False))


def get_strategy(name: str, **options: Any) -> Strategy:
    """A strategy with its options set, for the ``strategy=`` of :func:`compile_state`.

    >>> get_strategy("mpd", layers=2)
    MPD(layers=2, polish=False)

    Args:
        name: One of :func:`list_strategies`.
        **options: That strategy's own, which the guide to :doc:`strategies </strategies>` lists.

    Returns:
        The :class:`Strategy`.

    Raises:
        TypeError: If it has no such option.
        ValueError: For an unknown name, or a bad value of an option.
    """
    factory = strategy_factory(name)
    known = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for option in options.keys() - known.keys():
            listing = f"Its options are {', '.join(known)}." if known else "It has no options."
            raise TypeError(f"The strategy {name!r} has no option {option!r}. {listing}")
    return factory(**options)


def resolve_strategy(strategy: str | Strategy) -> tuple[str, Strategy]:
    """The name and the object, from either."""
    if isinstance(strategy, str):
        return strategy, get_strategy(strategy)
    if not isinstance(strategy, Strategy):
        raise TypeError(
            f"strategy must be one of {', '.join(list_strategies())}, or come from "
            f"get_strategy(name, **options), got {strategy!r}."
        )
    return strategy.name, strategy
