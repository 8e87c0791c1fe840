"""Read a request for a data set, whose ``like`` may decide much of it."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pl_vdsp._batch.rows import Rows
from pl_vdsp._compile.like import check_real, pixels_of, request_like
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import conditions
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.pixels import Pixels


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
    """The batch that stands for an encoder or a preparation. Anything else stays as it is."""
    if not isinstance(like, Preparation):
        return like._outline if isinstance(like, Trained) else like
    pixels = pixels_of(like) or Pixels(like.shape)
    return Batch(
        layout=like.circuit.layout,
        angles=like.angles[None],
        infidelities=np.array([like.infidelity]),
        indices=np.arange(1),
        skipped=(),
        sample_shape=pixels.size,
        strategy=like.strategy,
        goal=None,
        anchors=(like.circuit,),
        **pixels.options,
        **conditions(like),
    )


def read_request(num_qubits: int, like: Any, *, phases: Any = None, **options: Any) -> Request:
    """The options of :func:`compile_batch`, checked, and against ``like`` too if there is one."""
    if like is None:
        return Request.from_options(
            num_qubits, phases="fixed" if phases is None else phases, **options
        )
    if not isinstance(like, Batch):
        raise TypeError(f"like must be a Batch, a Preparation or an Encoder, got {like!r}.")
    return request_like(num_qubits, like, phases=phases, **options)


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
    # Images and their flat rows are the same states only if neither is padded. A preparation keeps
    # only the padded length of a flat row.
    is_padded_alike = len(rows.shape) == 1 and like.sample_shape == rows.pixels.shape
    if rows.shape != like.sample_shape and len(sizes) > 1 and not is_padded_alike:
        raise ValueError(
            f"like has samples of shape {like.sample_shape}, and these have {rows.shape}, so their "
            "values would land on other amplitudes. Give them the same shape."
        )
