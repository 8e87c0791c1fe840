"""The options that decide a batch's circuits, checked."""

import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from pl_vdsp._circuit import Layout
from pl_vdsp._compile.compile import compile_state
from pl_vdsp._compile.goal import ConvergenceWarning, Goal
from pl_vdsp._compile.registry import Strategy, resolve_strategy, strategy_factory
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count, check_positive
from pl_vdsp._targets import Target


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings that are equal give the same circuits, so they serve as a key."""

    goal: Goal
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
    ) -> "Settings":
        name, searcher = resolve_strategy(strategy)
        if like is not None:
            _check_like(like, num_qubits, max_cx, name)
            max_cx = like.cx_count
        key: Hashable = strategy_factory(strategy) if isinstance(strategy, str) else searcher
        return cls(
            goal=Goal.from_options(num_qubits, fidelity, max_cx),
            seed=check_count("seed", seed),
            effort=check_positive("effort", effort),
            strategy_name=name,
            strategy_key=key if isinstance(key, Hashable) else (type(searcher), repr(searcher)),
            strategy=searcher,
        )

    @property
    def is_auto(self) -> bool:
        return self.strategy_name == "auto"

    def compile(self, target: Target, **overrides: Any) -> Preparation:
        """The strategy's circuit for one state. A miss is for the caller to report."""
        options: dict[str, Any] = {
            "fidelity": None if self.goal.infidelity is None else 1 - self.goal.infidelity,
            "max_cx": self.goal.max_cx,
            "effort": self.effort,
        }
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return compile_state(
                target, strategy=self.strategy, seed=self.seed, **options | overrides
            )

    def require_chain(self, layout: Layout, purpose: str) -> None:
        if not layout.is_chain:
            raise ValueError(
                f"The strategy {self.strategy_name!r} joins wires that are not neighbours, so its "
                f"gates cannot serve {purpose}. Use strategy='auto', with fidelity=1 if need be."
            )

    def to_record(self) -> dict[str, Any]:
        """The same in any process: a function among a strategy's options loses its address."""
        options = repr(self.strategy) if is_dataclass(self.strategy) else self.strategy_name
        return {
            "fidelity": None if self.goal.infidelity is None else 1 - self.goal.infidelity,
            "max_cx": self.goal.max_cx,
            "strategy": re.sub(r" at 0x\w+", "", options),
            "seed": self.seed,
            "effort": self.effort,
        }


def _check_like(like: Any, num_qubits: int, max_cx: Any, strategy: str) -> None:
    if not isinstance(like, Batch):
        raise TypeError(f"like must be a Batch, from compile_batch or load, got {like!r}.")
    if like.num_qubits != num_qubits:
        raise ValueError(
            f"like is a batch on {like.num_qubits} qubits, and these samples take {num_qubits}. "
            f"Give them its shape, {like.sample_shape}."
        )
    if max_cx is not None and check_count("max_cx", max_cx) < like.cx_count:
        raise ValueError(f"like has {like.cx_count} CX, past max_cx={max_cx}. Leave one out.")
    if strategy not in ("auto", like.strategy):
        raise ValueError(f"like fixes the layout, so {strategy!r} cannot choose it. Leave one out.")


def check_real(like: Batch, is_complex: bool) -> None:
    """Refuse complex samples for a layout that has no RZ."""
    if is_complex and not like.layout.is_complex:
        raise ValueError(
            "like was compiled from real data, so its gates cannot prepare complex samples. "
            "Compile a batch that has complex samples, and pass that."
        )
