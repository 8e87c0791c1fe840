"""Read a request for a data set, whose ``like`` may decide much of it."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from pl_vdsp._batch.rows import Rows
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.registry import DEFAULT_STRATEGY
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._support.types import Array, RealArray


class Trained(ABC):
    """What ``like=`` needs of an :class:`Encoder`, which lives above this part and loads torch."""

    @property
    @abstractmethod
    def _outline(self) -> Batch:
        """A batch of no samples, with the layout, its chip, and how samples become states."""

    @abstractmethod
    def _encode_arrays(self, smooth: Array, exact: Array) -> tuple[RealArray, RealArray]:
        """The angles for rows of ``smooth`` amplitudes, and the fidelities with ``exact`` ones."""

    @abstractmethod
    def _warn_if_unusual(self, fidelities: RealArray) -> None:
        """Warn if these are well below those of the held-back rows."""

    @abstractmethod
    def _digest(self) -> str:
        """A hash of the weights."""


def outline_of(like: Any) -> Any:
    """For an encoder, the batch that stands for it in checks. Anything else stays as it is."""
    return like._outline if isinstance(like, Trained) else like


def read_request(num_qubits: int, like: Any, *, phases: Any = None, **options: Any) -> Request:
    """The options of :func:`compile_batch`, checked, and against ``like`` too if there is one."""
    if like is None:
        return Request.from_options(
            num_qubits, phases="fixed" if phases is None else phases, **options
        )
    if not isinstance(like, Batch):
        raise TypeError(f"like must be a Batch or an Encoder, got {like!r}.")
    if like.num_qubits != num_qubits:
        raise ValueError(
            f"like is on {like.num_qubits} qubits, and these samples take {num_qubits}. "
            f"Give them its shape, {like.sample_shape}."
        )
    # The chip of like may be larger than the state, whether or not reorder is named again.
    request = Request.from_options(
        num_qubits, phases=like.phases if phases is None else phases, is_placed=True, **options
    )
    if request.phases != like.phases:
        raise ValueError(f"like has phases={like.phases!r}, not {phases!r}. Leave one out.")
    edges = None if request.chip is None else request.chip.edges
    if options.get("coupling") is not None and edges != like.coupling:
        raise ValueError("like was compiled for another coupling. Leave one out.")
    if request.strategy_name not in (DEFAULT_STRATEGY, like.strategy):
        raise ValueError(
            f"like fixes the layout, so {request.strategy_name!r} cannot choose it. Leave one out."
        )
    _check_limits(like, request.goal)
    fidelity, max_depth = options.get("fidelity"), request.goal.max_depth
    return replace(request, goal=Goal.from_options(num_qubits, fidelity, like.cx_count, max_depth))


def _check_limits(like: Batch, goal: Goal) -> None:
    if goal.max_depth is not None and goal.max_depth < like.depth:
        raise ValueError(
            f"like has {like.depth} layers, past max_depth={goal.max_depth}. Leave one out."
        )
    if goal.max_cx is not None and goal.max_cx < like.cx_count:
        raise ValueError(f"like has {like.cx_count} CX, past max_cx={goal.max_cx}. Leave one out.")
    # With a fidelity, max_cx is only a limit. Without one it is a budget to be spent.
    if goal.max_cx is not None and goal.max_cx > like.cx_count and goal.infidelity is None:
        raise ValueError(
            f"like fixes the layout at {like.cx_count} CX, so max_cx={goal.max_cx} cannot be "
            "spent. Leave one out."
        )


def image_options(like: Any, **given: Any) -> dict[str, Any]:
    """The options for images that are not None, and for the others those of ``like``."""
    chosen = {name: value for name, value in given.items() if value is not None}
    if not isinstance(like, Batch):
        return chosen
    for name, value in chosen.items():
        if value != getattr(like, name):
            raise ValueError(
                f"like has {name}={getattr(like, name)!r}, and its gates would not suit "
                f"{value!r}. Leave one out."
            )
    return like.pixels.options


def check_samples(like: Batch, rows: Rows) -> None:
    """Refuse samples that the layout of ``like`` was not made for."""
    check_real(like, rows.is_complex)
    sizes = {math.prod(rows.shape), math.prod(like.sample_shape), 1 << rows.num_qubits}
    # Images and their flat rows are the same states only if neither is padded.
    if rows.shape != like.sample_shape and len(sizes) > 1:
        raise ValueError(
            f"like has samples of shape {like.sample_shape}, and these have {rows.shape}, so their "
            "values would land on other amplitudes. Give them the same shape."
        )


def check_real(like: Batch, is_complex: bool) -> None:
    """Refuse complex samples for a layout that has no RZ."""
    if is_complex and not like.layout.is_complex:
        raise ValueError(
            "like was compiled from real data, so its gates cannot prepare complex samples. "
            "Compile a batch that has complex samples, and pass that."
        )
