"""Read features as ``qml.AmplitudeEmbedding`` does, in any interface."""

import math
import numbers
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from autograd.builtins import SequenceBox
from autograd.tracer import isbox

from pl_vdsp._batch.pictures import Pictures, warn_if_pixels
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array
from pl_vdsp._targets import dense
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.pixels import Pixels

# PennyLane's own.
_NORM_TOLERANCE = 1e-5
#: A norm that is further from 1 than this was not meant to be 1, however it was rounded.
ROUGHLY = 1e-2


def as_tensor(features: Any) -> Any:
    """``features`` as one tensor, which keeps the gradients of any tensors in a list."""
    if isinstance(features, list | tuple | SequenceBox) and is_trainable(features):
        features = qml.math.stack([as_tensor(item) for item in features])
    if is_traced(features):
        from pl_vdsp._plugins.jax_constants import folded

        return folded(features)
    if hasattr(features, "toarray") and features.shape[0] == 1:
        # PennyLane writes one sparse state as a matrix of one row.
        return features.toarray().ravel()
    return features


def is_traced(features: Any) -> bool:
    """Whether JAX holds the values back. Nothing is traced unless the user has imported it."""
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(features, jax.core.Tracer)


def is_trainable(features: Any) -> bool:
    """Whether a gradient may be asked for. Input that could not be given one is refused."""
    if isinstance(features, list | tuple):
        return any([is_trainable(item) for item in features])  # noqa: C419  # Each may refuse.
    if isinstance(features, numbers.Number):
        return False
    if isbox(features) or is_traced(features):
        return True
    interface = qml.math.get_interface(features)
    if interface == "torch":
        import torch

        from pl_vdsp._encoder.inputs import check_reverse_mode

        check_reverse_mode(features)
        return bool(features.requires_grad and torch.is_grad_enabled())
    return interface == "autograd" and bool(qml.math.requires_grad(features))


@dataclass(frozen=True)
class Reader:
    """The options that an embedding shares with ``qml.AmplitudeEmbedding``.

    With the ``pixels`` of its ``like``, it takes pictures too.
    """

    num_qubits: int
    pad_with: Any
    normalize: bool
    validate_norm: bool
    pixels: Pixels | None = None

    def reading(self, shape: tuple[int, ...]) -> "Reading":
        """How features of this shape become amplitudes, if they are allowed at all."""
        if not self.num_qubits:
            raise ValueError("An embedding needs at least one wire, got none.")
        check_dense_size(self.num_qubits, "Use fewer wires.")
        if (pictures := self._pictures(shape)) is not None:
            return Reading(self, pictures.axes, math.prod(pictures.shape), np.zeros(0), pictures)
        padding = self._padding(shape)
        return Reading(self, shape[:-1], shape[-1], padding, None)

    def _pictures(self, shape: tuple[int, ...]) -> Pictures | None:
        pixels, size = self.pixels, 2**self.num_qubits
        if pixels is None:
            return None
        pictures = Pictures.find(pixels, shape)
        are_amplitudes = len(shape) in (1, 2) and shape[-1] == size
        if len(pixels.size) == 1:
            # Plain rows are read as PennyLane reads them, unless it would refuse their length.
            return pictures if self.pad_with is None and not are_amplitudes else None
        if pictures is None and not are_amplitudes:
            colour = " with 3 channels" if pixels.is_colour else ", or as flat rows"
            raise ValueError(
                f"like takes pictures of shape {pixels.size}{colour}, one or a stack. It also "
                f"takes their {size} amplitudes, but got shape {shape}."
            )
        if not are_amplitudes and _constant(self.pad_with) != 0:
            raise ValueError(
                f"Pictures are padded with zeros, as those of like were, got pad_with="
                f"{self.pad_with!r}. Leave it out."
            )
        return pictures

    def _padding(self, shape: tuple[int, ...]) -> Array:
        if len(shape) not in (1, 2) or 0 in shape:
            raise ValueError(
                f"Features must be one vector, or a batch with one row each, got shape {shape}. "
                "Flatten each image, or pass as like= a batch or an encoder for such images."
            )
        length, size = shape[-1], 2**self.num_qubits
        if length > size:
            raise ValueError(
                f"Features must be of length {size} or less on {self.num_qubits} wires, got length "
                f"{length}. Use {(length - 1).bit_length()} wires."
            )
        if self.pad_with is None and length < size:
            raise ValueError(
                f"Features must be of length {size} on {self.num_qubits} wires, got length "
                f"{length}. Pass pad_with=0 to pad them."
            )
        return np.full(size - length, _constant(self.pad_with))


@dataclass(frozen=True, eq=False)
class Reading:
    """How features of one shape become amplitudes. Its methods take each sample as a flat row.

    Attributes:
        reader: The options.
        axes: The leading axes of the features: none for one sample, and one for a batch.
        length: How many numbers a sample has.
        padding: What each row of amplitudes is followed by.
        pictures: In its place, how samples are encoded if they are pictures.
    """

    reader: Reader
    axes: tuple[int, ...]
    length: int
    padding: Array
    pictures: Pictures | None

    def rows(self, values: Array) -> Array:
        """One checked row of 2ⁿ numbers for each state, not yet normalised."""
        reader = self.reader
        if self.pictures is not None:
            rows, must_be_unit = self.pictures.rows(values), False
        else:
            rows = np.atleast_2d(values).astype(np.result_type(values, 1.0))
            if self.padding.size:
                rows = np.hstack([rows, np.tile(self.padding, (len(rows), 1))])
            must_be_unit = reader.validate_norm and not reader.normalize and reader.pad_with is None
        tolerance = max(_NORM_TOLERANCE, _rounding(values))
        for index, row in enumerate(rows):
            name = f"Row {index} of the features" if values.ndim == 2 else "The feature vector"
            dense.check_amplitudes(row, name)
            if must_be_unit and not np.isclose(norm(row), 1.0, atol=tolerance):
                raise ValueError(
                    f"{name} must be a vector of norm 1.0, got norm {norm(row):.8g}. Pass "
                    "normalize=True to normalise it."
                )
        if self.pictures is None and reader.pixels is not None:
            warn_if_pixels(reader.pixels, rows)
        return rows

    def pull_back(self, values: Array, slopes: Array) -> Array:
        """From derivatives in :meth:`rows`, along the last axis, to those in ``values``."""
        if self.pictures is None:
            pulled = slopes[..., : self.length]
        else:
            pulled = self.pictures.pull_back(values, slopes)
        return pulled if np.iscomplexobj(values) else pulled.real


def norm(row: Array) -> float:
    """The length of a vector of any scale."""
    scaled, exponent = dense.split_scale(row)
    return float(np.ldexp(np.linalg.norm(scaled), exponent))


def _rounding(values: Array) -> float:
    """How far from 1 the norm can be after normalising in the precision of ``values``."""
    step = float(np.finfo(np.result_type(values, 1.0)).eps)
    return min(step * values.shape[-1], ROUGHLY)


def _constant(pad_with: Any) -> Array:
    if pad_with is None:
        return np.zeros(())
    pad_with = as_tensor(pad_with)
    if is_trainable(pad_with) and not isinstance(pad_with, np.ndarray):
        raise TypeError("No gradient reaches pad_with. Join the padding to the features yourself.")
    if (value := as_numbers(pad_with, "pad_with")).ndim:
        raise ValueError(f"pad_with must be one number, got shape {value.shape}.")
    return value + 0.0
