"""The options of a compilation, checked once."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import joblib

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, Strategy, resolve_strategy, strategy_factory
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count, check_flag, check_positive

#: The loss of free phases needs every amplitude, so each step takes a dense vector. More qubits
#: than this would take minutes.
MAX_FREE_QUBITS = 20


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked for. :func:`pl_vdsp.compile_state` explains each option.

    Equal requests with no ``start`` and no ``time_limit`` give the same circuits, so a request can
    be the key of a cache.

    Attributes:
        chip: The coupling graph, or None for a line.
        strategy_key: Tells strategies apart where they cannot be hashed themselves.
    """

    goal: Goal
    phases: Phases
    chip: Graph | None
    reorder: bool
    seed: int
    effort: float
    strategy_name: str
    strategy_key: Hashable
    strategy: Strategy = field(compare=False)
    start: Preparation | None = field(compare=False)
    time_limit: float = field(compare=False)
    workers: int = field(compare=False)

    @classmethod
    def from_options(
        cls,
        num_qubits: int,
        *,
        strategy: str | Strategy = DEFAULT_STRATEGY,
        fidelity: Any = None,
        max_cx: Any = None,
        max_depth: Any = None,
        minimize: Any = "cx",
        phases: Any = "fixed",
        coupling: Any = None,
        reorder: Any = False,
        seed: Any = 0,
        effort: Any = 1.0,
        time_limit: Any = None,
        start: Any = None,
        workers: Any = None,
        is_placed: bool = False,
    ) -> "Request":
        """Check the options. A chip may be larger than a state that ``is_placed`` on it already."""
        name, searcher = resolve_strategy(strategy)
        goal = Goal.from_options(num_qubits, fidelity, max_cx, max_depth, minimize)
        reorder = check_flag("reorder", reorder)
        if start is not None:
            _check_start(start, num_qubits, name, searcher)
            if coupling is None and start.coupling is not None:
                coupling, reorder = start.coupling, True
        key: Hashable = strategy_factory(strategy) if isinstance(strategy, str) else searcher
        return cls(
            goal=goal,
            phases=check_phases(phases, num_qubits),
            chip=read_coupling(coupling, num_qubits, reorder or is_placed),
            reorder=reorder,
            seed=check_count("seed", seed),
            effort=check_positive("effort", effort),
            strategy_name=name,
            strategy_key=key if isinstance(key, Hashable) else (type(searcher), repr(searcher)),
            strategy=searcher,
            start=start,
            time_limit=math.inf if time_limit is None else check_positive("time_limit", time_limit),
            workers=joblib.cpu_count() if workers is None else check_count("workers", workers, 1),
        )

    @property
    def is_free(self) -> bool:
        """Whether only the probabilities count."""
        return self.phases == "free"

    def to_record(self) -> dict[str, Any]:
        """The same in any process: a function among a strategy's options loses its address."""
        strategy = repr(self.strategy) if is_dataclass(self.strategy) else self.strategy_name
        return {
            "fidelity": None if self.goal.infidelity is None else 1 - self.goal.infidelity,
            "max_cx": self.goal.max_cx,
            "max_depth": self.goal.max_depth,
            "phases": self.phases,
            "coupling": self.chip and self.chip.edges,
            "reorder": self.reorder,
            "seed": self.seed,
            "effort": self.effort,
            "strategy": re.sub(r" at 0x\w+", "", strategy),
        }


def check_phases(phases: Any, num_qubits: int) -> Phases:
    """The option, if it is one of its two values and a state of this size can take it."""
    if not isinstance(phases, str) or phases not in ("fixed", "free"):
        raise ValueError(f"phases must be 'fixed' or 'free', got {phases!r}.")
    if phases == "fixed":
        return "fixed"
    if num_qubits > MAX_FREE_QUBITS:
        raise ValueError(
            f"phases='free' takes up to {MAX_FREE_QUBITS} qubits, and this target has "
            f"{num_qubits}. Leave the phases fixed: an amplitude fit matches the probabilities too."
        )
    return "free"


def _check_start(start: Any, num_qubits: int, name: str, strategy: Strategy) -> None:
    if not isinstance(start, Preparation):
        raise TypeError(f"start must be a Preparation, from compile_state or load, got {start!r}.")
    if start.num_qubits != num_qubits:
        raise ValueError(
            f"start is on {start.num_qubits} qubits and the target on {num_qubits}. "
            "Start from a result of the same size."
        )
    if not strategy.takes_start:
        raise ValueError(f"The strategy {name!r} cannot go on from start. Use 'auto'.")
