"""What every reader takes and what it gives."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. :meth:`pl_vdsp.Target.from_file` documents each field."""

    qubits: int | None = None
    resize: int | Sequence[int] | None = None
    probabilities: bool = False
    key: str | int | None = None
    column: str | int | Sequence[str | int] | None = None
    index_column: bool | None = None
    header: bool | None = None
    total_row: bool | None = None
    comments: bool | None = None
    skip_rows: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    fill: float | None = None
    sparse: bool | None = None
    #: Give images a last axis of red, green and blue, which resizing leaves alone.
    colour: bool = False

    def __post_init__(self) -> None:
        if self.qubits is not None and self.resize is not None:
            raise ValueError(f"Give {flag('qubits')} or {flag('resize')}, not both.")
        lengths = [] if self.resize is None else np.atleast_1d(self.resize).tolist()
        requirements = {
            "qubits": (self.qubits is None or _is_count(self.qubits, 1), "1 or more"),
            "resize": (all(_is_count(length, 1) for length in lengths), "lengths of 1 or more"),
            "skip_rows": (_is_count(self.skip_rows, 0), "0 or more"),
            "delimiter": (self.delimiter in (None, r"\t") or len(self.delimiter) == 1, "one sign"),
            "decimal": (self.decimal in (None, ".", ","), "'.' or ','"),
            "fill": (self.fill is None or np.isfinite(self.fill), "finite"),
        }
        for name, (is_met, requirement) in requirements.items():
            if not is_met:
                raise ValueError(
                    f"{flag(name)} must be {requirement}, got {getattr(self, name)!r}."
                )


@dataclass(frozen=True, kw_only=True)
class DataSetOptions(ReadOptions):
    """How to read a data set, in which labels are no features. ``labels`` names their column."""

    labels: str | None = None
    #: The labels come from a file of their own, so that no column is suggested for them.
    has_label_file: bool = False


@dataclass(frozen=True, kw_only=True)
class SampleOptions(ReadOptions):
    """How to read draws. With ``skip_missing``, a reader gives NaN for a missing value."""

    skip_missing: bool = False


class Reading(NamedTuple):
    """The numbers in a file, and a phrase for each decision that was taken in reading them."""

    values: Array
    notes: tuple[str, ...] = ()
    #: The value of white, where the file's depth tells it.
    full_scale: float | None = None
    #: One for each sample of a data set: integers if all are whole numbers, and else strings.
    labels: Array | None = None
    #: The columns that are neither features nor labels, one of which may name the samples.
    names: Mapping[str, Callable[[], Iterable[Any]]] = MappingProxyType({})
    #: For a sparse state, the bit string of each value.
    strings: Sequence[str] = ()

    def then(self, values: Array, note: str) -> "Reading":
        return self._replace(values=values, notes=(*self.notes, note))

    def labelled(self, labels: Array, source: str) -> "Reading":
        return self._replace(labels=labels, notes=(*self.notes, f"labels in {source}"))

    def describe(self, name: object) -> str:
        """The shape that was read from the file called ``name``, and how.

        >>> Reading(np.ones((3, 5)), ("header on line 1",)).describe("a.csv")
        'a.csv: 3x5 values (header on line 1)'
        """
        notes = f" ({'; '.join(self.notes)})" if self.notes else ""
        if self.strings:
            return (
                f"{name}: {len(self.strings)} bit strings of length {len(self.strings[0])}{notes}"
            )
        return f"{name}: {format_shape(self.values.shape)} values{notes}"


def flag(name: str, value: object = None) -> str:
    """An option as both the command and Python spell it, for a message that serves either.

    >>> flag("fill"), flag("header", False), flag("decimal", ",")
    ('--fill (fill=)', '--no-header (header=False)', "--decimal ',' (decimal=',')")
    """
    dashed = name.replace("_", "-")
    if value is None:
        return f"--{dashed} ({name}=)"
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{dashed} ({name}={value})"
    return f"--{dashed} {value!r} ({name}={value!r})"


def missing_value(options: ReadOptions, cause: str) -> float:
    """What stands in for a missing value. If the options do not say, ``cause`` is an error."""
    if options.fill is not None:
        return options.fill
    if not isinstance(options, SampleOptions):
        raise InputError(
            cause, f"Say what missing values stand for, with {flag('fill', 0)} for example."
        )
    if not options.skip_missing:
        raise InputError(cause, "Leave out each draw that misses a value with --skip-missing.")
    return math.nan


def full_scale_of(dtype: np.dtype[np.generic]) -> int | None:
    """The value of white in an array of a type that pixels come in."""
    return {"b1": 1, "u1": 255, "u2": 65535}.get(dtype.str[1:])


def format_shape(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape)) or "1"


def _is_count(value: object, least: int) -> bool:
    return isinstance(value, numbers.Integral) and int(value) >= least
