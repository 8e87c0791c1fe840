"""The options that decide a batch's circuits, checked."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.compile import compile_state
from pl_vdsp._compile.free_phases import check_phases
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._problem.goal import ConvergenceWarning, Goal
from pl_vdsp._problem.registry import Strategy, resolve_strategy, strategy_factory
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count, check_flag, check_positive
from pl_vdsp._targets import Target


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings that are equal give the same circuits, so they serve as a key."""

    goal: Goal
    chip: Graph | None
    reorder: bool
    is_free: bool
    seed: int
    effort: float
    strategy_name: str
    strategy_key: Hashable
    strategy: Strategy = field(compare=False)

    @classmethod
    def from_options(
        cls,
        num_qubits: int,
        *,
        fidelity: Any,
        max_cx: Any,
        strategy: str | Strategy,
        seed: Any,
        effort: Any,
        like: Any,
        max_depth: Any = None,
        phases: Any = None,
        coupling: Any = None,
        reorder: Any = False,
    ) -> "Settings":
        name, searcher = resolve_strategy(strategy)
        is_free = phases is not None and check_phases(phases, num_qubits)
        chip = read_coupling(
            coupling, num_qubits, check_flag("reorder", reorder) or like is not None
        )
        if like is not None:
            _check_like(like, num_qubits, name, max_cx=max_cx, max_depth=max_depth)
            if phases not in (None, like.phases):
                raise ValueError(f"like has phases={like.phases!r}, not {phases!r}. Leave one out.")
            if coupling is not None and (chip and chip.edges) != like.coupling:
                raise ValueError("like was compiled for another coupling. Leave one out.")
            max_cx, is_free = like.cx_count, like.phases == "free"
        key: Hashable = strategy_factory(strategy) if isinstance(strategy, str) else searcher
        return cls(
            goal=Goal.from_options(num_qubits, fidelity, max_cx, max_depth),
            chip=chip,
            reorder=reorder,
            is_free=is_free,
            seed=check_count("seed", seed),
            effort=check_positive("effort", effort),
            strategy_name=name,
            strategy_key=key if isinstance(key, Hashable) else (type(searcher), repr(searcher)),
            strategy=searcher,
        )

    @property
    def is_auto(self) -> bool:
        return self.strategy_name == "auto"

    @property
    def options(self) -> dict[str, Any]:
        """Those of :func:`compile_state`, but for the strategy."""
        return {
            "fidelity": None if self.goal.infidelity is None else 1 - self.goal.infidelity,
            "max_cx": self.goal.max_cx,
            "max_depth": self.goal.max_depth,
            "phases": "free" if self.is_free else "fixed",
            "coupling": self.chip and self.chip.edges,
            "reorder": self.reorder,
            "seed": self.seed,
            "effort": self.effort,
        }

    def compile(self, target: Target, **overrides: Any) -> Preparation:
        """The strategy's circuit for one state. A miss is for the caller to report."""
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return compile_state(target, strategy=self.strategy, **self.options | overrides)

    def to_record(self) -> dict[str, Any]:
        """The same in any process: a function among a strategy's options loses its address."""
        strategy = repr(self.strategy) if is_dataclass(self.strategy) else self.strategy_name
        return self.options | {"strategy": re.sub(r" at 0x\w+", "", strategy)}


def _check_like(like: Any, num_qubits: int, strategy: str, **limits: Any) -> None:
    if not isinstance(like, Batch):
        raise TypeError(f"like must be a Batch, from compile_batch or load, got {like!r}.")
    if like.num_qubits != num_qubits:
        raise ValueError(
            f"like is a batch on {like.num_qubits} qubits, and these samples take {num_qubits}. "
            f"Give them its shape, {like.sample_shape}."
        )
    for name, size, unit in ("max_cx", like.cx_count, "CX"), ("max_depth", like.depth, "layers"):
        if limits[name] is not None and check_count(name, limits[name]) < size:
            raise ValueError(f"like has {size} {unit}, past {name}={limits[name]}. Leave one out.")
    if strategy not in ("auto", like.strategy):
        raise ValueError(f"like fixes the layout, so {strategy!r} cannot choose it. Leave one out.")


def check_real(like: Batch, is_complex: bool) -> None:
    """Refuse complex samples for a layout that has no RZ."""
    if is_complex and not like.layout.is_complex:
        raise ValueError(
            "like was compiled from real data, so its gates cannot prepare complex samples. "
            "Compile a batch that has complex samples, and pass that."
        )
