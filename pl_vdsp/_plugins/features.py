"""Read features as ``qml.AmplitudeEmbedding`` does, in any interface."""

import numbers
from typing import Any

import numpy as np
import pennylane as qml
from autograd.builtins import SequenceBox
from autograd.tracer import isbox

from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array
from pl_vdsp._targets import dense
from pl_vdsp._targets.arrays import as_numbers

# PennyLane's own.
_NORM_TOLERANCE = 1e-5


def as_tensor(features: Any) -> Any:
    """``features`` as one tensor, which keeps the gradients of any tensors in a list."""
    if isinstance(features, list | tuple | SequenceBox) and is_trainable(features):
        return qml.math.stack([as_tensor(item) for item in features])
    if hasattr(features, "toarray") and features.shape[0] == 1:
        # PennyLane writes one sparse state as a matrix of one row.
        return features.toarray().ravel()
    return features


def is_trainable(features: Any) -> bool:
    """Whether a gradient may be asked for. Input that could not be given one is refused."""
    if isinstance(features, list | tuple):
        return any([is_trainable(item) for item in features])  # noqa: C419  # Each may refuse.
    if isinstance(features, numbers.Number):
        return False
    if isbox(features):
        return True
    interface = qml.math.get_interface(features)
    if interface == "jax":
        import jax

        if isinstance(features, jax.core.Tracer):
            raise TypeError(
                "The features are being traced by jax.jit, vmap or grad, but compiling needs their "
                "values. Compile first, with batch = pl_vdsp.compile_batch(rows), pass "
                "batch.angles to the traced function, and apply batch.template(wires, "
                "angles=angles) there. For a gradient to the features, use torch or autograd."
            )
    if interface == "torch":
        import torch

        is_wrapped = torch._C._functorch.is_functorch_wrapped_tensor(features)
        if is_wrapped or torch.autograd.forward_ad.unpack_dual(features).tangent is not None:
            raise TypeError(
                "The features are under torch.func or forward-mode differentiation, which cannot "
                "pass through a fit. Use backward() or torch.autograd.grad, and pass a whole batch "
                "in place of vmap."
            )
        return bool(features.requires_grad and torch.is_grad_enabled())
    return interface == "autograd" and bool(qml.math.requires_grad(features))


def padded_rows(
    values: Array, num_qubits: int, pad_with: Any, normalize: bool, validate_norm: bool
) -> Array:
    """One checked row of 2ⁿ numbers for each state, not yet normalised."""
    if not num_qubits:
        raise ValueError("An embedding needs at least one wire, got none.")
    check_dense_size(num_qubits, "Use fewer wires.")
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(
            f"Features must be one vector, or a batch with one row each, got shape {values.shape}. "
            "Flatten each image, or use compile_batch, which takes a stack of them."
        )
    rows, size = np.atleast_2d(values), 2**num_qubits
    length = rows.shape[1]
    if length > size:
        raise ValueError(
            f"Features must be of length {size} or less on {num_qubits} wires, got length "
            f"{length}. Use {(length - 1).bit_length()} wires."
        )
    if pad_with is None and length < size:
        raise ValueError(
            f"Features must be of length {size} on {num_qubits} wires, got length {length}. Pass "
            "pad_with=0 to pad them."
        )
    padding = np.full((len(rows), size - length), _constant(pad_with))
    rows = np.hstack([rows, padding]) if length < size else rows.astype(np.result_type(rows, 1.0))
    for index, row in enumerate(rows):
        name = f"Row {index} of the features" if values.ndim == 2 else "The feature vector"
        dense.check_amplitudes(row, name)
        if validate_norm and not normalize and pad_with is None:
            scaled, exponent = dense.split_scale(row)
            norm = np.ldexp(np.linalg.norm(scaled), exponent)
            if not np.isclose(norm, 1.0, atol=_NORM_TOLERANCE):
                raise ValueError(
                    f"{name} must be a vector of norm 1.0, got norm {norm:.8g}. Pass "
                    "normalize=True to normalise it."
                )
    return rows


def _constant(pad_with: Any) -> Array:
    if pad_with is None:
        return np.zeros(())
    if is_trainable(pad_with) and not isinstance(pad_with, np.ndarray):
        raise TypeError("No gradient reaches pad_with. Join the padding to the features yourself.")
    if (value := as_numbers(pad_with, "pad_with")).ndim:
        raise ValueError(f"pad_with must be one number, got shape {value.shape}.")
    return value + 0.0
