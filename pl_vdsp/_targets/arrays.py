"""Turn what users call an array into a NumPy array of numbers, or say why it is not one."""

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array

# NumPy's own limit, which also ends the descent into a list that contains itself.
_MAX_AXES = 64


def peek_shape(data: Any) -> tuple[int, ...]:
    """The shape that :func:`as_numbers` would give, found without reading or copying the data."""
    shape: list[int] = []
    while _is_sequence(data) and len(shape) < _MAX_AXES:
        shape.append(len(data))
        data = data[0] if len(data) else None
    if _is_pillow(data):
        data = _unwrap(data, "The image")
    return (*shape, *map(int, getattr(data, "shape", ())))


def as_numbers(data: Any, name: str = "The data") -> Array:
    """``data`` as a NumPy array of booleans, integers, floats or complex numbers.

    Takes nested sequences, sparse matrices, Pillow's images and torch, JAX or autograd tensors. The
    result may share memory with ``data``, so a mapped file is not read. ``name`` opens any error.
    """
    if _is_sequence(data) and not all(isinstance(item, numbers.Number) for item in data):
        return _stack(data, name)
    array = np.asarray(_unwrap(data, name))
    if array.dtype.kind in "biufc":
        return array
    if array.dtype.kind == "V" and np.can_cast(array.dtype, np.float32):  # JAX's bfloat16
        return array.astype(np.float32)
    if array.dtype.kind == "O":
        return _from_objects(array, name)
    example = reprlib.repr(array.flat[0].item()) if array.size else "nothing"
    raise TypeError(
        f"{name} must be numbers, got {example} (dtype {array.dtype}). Convert it to floats first."
    )


def checked_reals(data: Any, name: str) -> Array:
    """:func:`as_numbers` for real and finite numbers, at least one. ``name`` is a plural."""
    values = as_numbers(data, name)
    if not values.size:
        raise ValueError(f"{name} are empty (shape {values.shape}).")
    if (wrong := np.atleast_1d(~np.isfinite(values) | (values.imag != 0))).any():
        index = format_index(np.unravel_index(wrong.argmax(), wrong.shape))
        raise ValueError(
            f"{name} have {np.atleast_1d(values)[wrong][0]} at index {index}. They must be real "
            "and finite, and not NaN: replace or remove such values."
        )
    return values.real


def format_index(index: Sequence[Any]) -> str:
    """A position in an array, as the user would type it."""
    return str(int(index[0])) if len(index) == 1 else str(tuple(map(int, index)))


def _is_sequence(data: Any) -> bool:
    return isinstance(data, Sequence) and not isinstance(data, str | bytes)


def _is_pillow(data: Any) -> bool:
    return hasattr(data, "getbands") and hasattr(data, "mode")


def _stack(items: Sequence[Any], name: str) -> Array:
    """Convert each item by itself: NumPy would drop the masks and refuse the tensors in a list."""
    parts = [as_numbers(item, name) for item in items]
    for index, part in enumerate(parts):
        if part.shape != parts[0].shape:
            raise ValueError(
                f"{name} is ragged: item 0 has shape {parts[0].shape}, but item {index} has shape "
                f"{part.shape}. Pad them to one shape."
            )
    return np.stack(parts)


def _unwrap(data: Any, name: str) -> Any:
    """Take the values out of a container that ``np.asarray`` would refuse or misread."""
    # Classes are told by name, so that no framework is imported to ask.
    lineage = {(cls.__module__.partition(".")[0], cls.__name__) for cls in type(data).__mro__}
    if lineage & {("jax", "Tracer"), ("autograd", "Box")}:
        raise TypeError(
            f"{name} is being traced ({type(data).__name__}), but compiling needs its values. "
            "Compile outside jit, vmap or grad, and pass the angles in."
        )
    if ("torch", "Tensor") in lineage:
        tensor = data.detach().cpu().to_dense()
        is_narrow = tensor.is_floating_point() and tensor.element_size() < 4
        return (tensor.float() if is_narrow else tensor).numpy(force=True)
    if _is_pillow(data):
        # These modes hold the numbers of a palette or of another colour space, and no brightness.
        is_coded = data.mode in ("P", "PA", "CMYK", "YCbCr", "HSV", "LAB")
        return np.asarray(data.convert("RGB") if is_coded else data)
    if hasattr(data, "toarray"):
        return data.toarray()
    if np.ma.is_masked(data):
        index = np.argwhere(np.atleast_1d(np.ma.getmaskarray(data)))[0]
        raise ValueError(
            f"{name} is masked at index {format_index(index)}. Say what masked values stand for, "
            "with data.filled(0) for example."
        )
    return data


def _from_objects(array: Array, name: str) -> Array:
    """Fractions, decimals and integers past 64 bits arrive as objects, and so does rubbish."""
    for item in array.flat:
        if not isinstance(item, numbers.Number):
            raise TypeError(
                f"{name} must be numbers, got {reprlib.repr(item)} ({type(item).__name__}). "
                "Pass an array, a tensor or a list of numbers."
            )
    try:
        values = array.astype(np.complex128)
    except OverflowError:
        raise ValueError(f"{name} has a number past 1e308. Scale it down first.") from None
    return values if values.imag.any() else values.real
