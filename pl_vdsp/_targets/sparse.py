"""Check a state that is given by its non-zero amplitudes."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pl_vdsp._support.checks import check_count
from pl_vdsp._support.terms import Terms
from pl_vdsp._targets import dense
from pl_vdsp._targets.arrays import as_numbers

#: A state of up to so many qubits is held as a vector, and so is one with many terms on up to the
#: second count. Any other is an MPS, whose bonds can be as large as the count of terms.
SMALL_QUBITS, MAX_VECTOR_QUBITS, MAX_TERMS = 14, 20, 256
_MAX_QUBITS = 1000


def is_sparse(data: Any) -> bool:
    """Whether it is a mapping, or a SciPy vector that is too long to be written out."""
    if isinstance(data, Mapping):
        return True
    return _is_sparse_vector(data) and max(data.shape) > 2**MAX_VECTOR_QUBITS


def _is_sparse_vector(data: Any) -> bool:
    return hasattr(data, "tocoo") and sorted(data.shape)[:-1] in ([], [1])


def checked_terms(data: Any, num_qubits: int | None) -> Terms:
    """The terms that are not zero, from a mapping, from pairs or from a SciPy vector."""
    if num_qubits is not None:
        num_qubits = check_count("num_qubits", num_qubits, 1)
    if hasattr(data, "tocoo"):
        if not _is_sparse_vector(data):
            raise ValueError(f"A sparse state has one row or one column, got shape {data.shape}.")
        entries = data.tocoo(copy=True)
        entries.sum_duplicates()
        indices = entries.coords[int(np.argmax(data.shape))].tolist()
        pairs = list(zip(indices, entries.data, strict=True))
        num_qubits = num_qubits or max((max(data.shape) - 1).bit_length(), 1)
    else:
        pairs = _pairs(data)
    if not pairs:
        raise ValueError("The state has no terms.")

    strings = _bit_strings([key for key, _ in pairs], num_qubits)
    seen: set[str] = set()
    for string in strings:
        if string in seen:
            raise ValueError(f"The basis state {string} is given twice. Give it one amplitude.")
        seen.add(string)
    amplitudes = as_numbers([value for _, value in pairs], "The amplitudes")
    if amplitudes.ndim != 1:
        raise ValueError("Each basis state needs one number for its amplitude.")
    dense.check_amplitudes(amplitudes, "The list of amplitudes")

    [kept], n = np.nonzero(amplitudes), len(strings[0])
    if len(kept) > MAX_TERMS and n > MAX_VECTOR_QUBITS:
        raise ValueError(
            f"Past {MAX_VECTOR_QUBITS} qubits a sparse state may have {MAX_TERMS} terms, and this "
            f"has {len(kept):,}. Keep the largest, or use Target.from_mps."
        )
    digits = np.frombuffer("".join(strings).encode(), np.uint8).reshape(-1, n)
    return Terms(digits[kept] == ord("1"), amplitudes[kept])


def _pairs(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Mapping):
        return list(data.items())
    pairs = list(data) if isinstance(data, Iterable) else [data]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise TypeError(
            "A sparse state is a mapping from bit strings or integers to amplitudes, a list of "
            f"such pairs, or a SciPy sparse vector, got {type(data).__name__}."
        )
    return [(key, value) for key, value in pairs]


def _bit_strings(keys: list[Any], num_qubits: int | None) -> list[str]:
    """All of one length, with wire 0 first."""
    read = list(map(_read_key, keys))
    lengths = {len(key) for key in read if isinstance(key, str)} | (
        {num_qubits} if num_qubits else set()
    )
    if len(lengths) > 1:
        raise ValueError(
            f"The bit strings{' and num_qubits' * bool(num_qubits)} must have one length, got "
            f"{' and '.join(map(str, sorted(lengths)))}."
        )
    largest = max((key for key in read if isinstance(key, int)), default=0)
    n = next(iter(lengths), None) or max(largest.bit_length(), 1)
    if largest >> n:
        raise ValueError(f"The index {largest} does not fit in {n} qubits.")
    if n > _MAX_QUBITS:
        raise ValueError(f"A sparse state may have up to {_MAX_QUBITS} qubits, got {n:,}.")
    return [key if isinstance(key, str) else format(key, f"0{n}b") for key in read]


def _read_key(key: Any) -> str | int:
    if isinstance(key, tuple | list) and key and all(bit in (0, 1) for bit in key):
        return "".join(str(int(bit)) for bit in key)
    if isinstance(key, str) and re.fullmatch("[01]+", key):
        return key
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        return int(key)
    is_pair = isinstance(key, tuple) and len(key) == 2
    raise ValueError(
        f"A basis state is a string or a tuple of 0 and 1, or an index from 0, got {key!r}."
        + " Interleave an alpha and a beta string into one bit string." * is_pair
    )
