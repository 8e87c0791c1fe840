"""A sparse state: a table with a bit string and its amplitude in each row."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pl_vdsp._files.bit_strings import NO_SPARSE, Table, counts_up, find_strings, read_strings
from pl_vdsp._files.cells import Row, is_missing
from pl_vdsp._files.choices import choose_columns, columns_note
from pl_vdsp._files.convert import as_probabilities
from pl_vdsp._files.doubts import INDEX_NAMES
from pl_vdsp._files.options import DataSetOptions, Reading, ReadOptions, SampleOptions, flag
from pl_vdsp._files.parsing import parse_cells
from pl_vdsp._files.pattern import is_word
from pl_vdsp._files.roles import may_be_no_amplitude, role_of
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array

#: The columns that give an amplitude together, in order of preference.
_FORMS = [
    ("real", "imaginary"),
    ("magnitude", "phase"),
    ("amplitude", "phase"),
    ("probability", "phase"),
    ("amplitude",),
    ("real",),
    ("magnitude",),
    ("probability",),
]
#: Whole numbers with a smaller sum are amplitudes such as 3 and 4, and not counts of shots.
_FEWEST_SHOTS = 20
#: How far from 1 a sum may be after its terms were rounded for printing.
_PRINTED = 0.01


def read_sparse(table: Table, options: ReadOptions) -> Reading | None:
    """The amplitudes with their bit strings, or None if the table holds plain numbers."""
    if not may_be_sparse(options) or (position := find_strings(table, options)) is None:
        return None
    if position == 0 and options.index_column and not options.sparse:
        if not counts_up(row.cells[0] for row in table.rows()):
            warnings.warn(
                f"{flag('index_column', True)} leaves out the first column, which holds bit "
                f"strings. For a sparse state pass {flag('sparse', True)}.",
                stacklevel=2,
            )
        return None
    strings = read_strings(table, position, options)
    if options.resize is not None:
        raise ValueError("It holds bit strings, which cannot be resized.")
    amplitudes, notes = _amplitudes(table, position, options)
    return Reading(amplitudes, tuple(notes), strings=strings)


def may_be_sparse(options: ReadOptions) -> bool:
    """Only one state can be. Among samples, bit strings name the rows, or are refused as values."""
    return options.sparse is not False and not isinstance(options, DataSetOptions | SampleOptions)


def _amplitudes(table: Table, strings: int, options: ReadOptions) -> tuple[Array, list[str]]:
    positions = _value_columns(table, strings, options)
    roles = [role_of(table.names[k]) for k in positions]
    is_named = None not in roles
    form = _named_form(roles, options) if is_named else _unnamed_form(table, positions, options)
    # Of two nameless columns, one in front of the strings may number the rows.
    may_be_index = len(form) == 2 and not is_named and positions[0] < strings
    if not form or (may_be_index and options.column is None):
        raise _unclear(table, positions)
    if is_named:
        positions = [positions[roles.index(role)] for role in form]

    def rows() -> Iterator[Row]:
        return (Row(line, [cells[k] for k in positions]) for line, cells in table.rows())

    titles = [table.titles[k] for k in positions]
    options, was_asked_for = replace(options, sparse=True), bool(options.sparse)
    values, notes = parse_cells(rows, table.length, titles, table.delimiter, options, table.noun)
    if len(form) == 2 and np.iscomplexobj(values):
        raise _unclear(table, positions)
    if not is_named and options.column is None and not options.probabilities:
        if len(form) == 1:
            _check_amplitudes(values[:, 0], titles[0], positions[0], only_warns=was_asked_for)
        elif _may_be_no_parts(*values.T):
            raise _unclear(table, positions)
    if options.probabilities and "imaginary" in form:
        raise _unclear(table, positions)

    form = ("probability", *form[1:]) if options.probabilities else form
    amplitudes = values[:, 0]
    if form[0] == "probability":
        amplitudes = np.sqrt(as_probabilities(amplitudes))
    if "imaginary" in form:
        amplitudes = amplitudes + 1j * values[:, 1]
    elif "phase" in form:
        amplitudes = amplitudes * np.exp(1j * _radians(values[:, 1], titles[1]))
    source = f"{columns_note(table.titles, positions)} as {' and '.join(form)}"
    return amplitudes, [source, *notes, *["roots of probabilities"] * (form[0] == "probability")]


def _value_columns(table: Table, strings: int, options: ReadOptions) -> list[int]:
    """The columns that the options choose, or else all but the rows' numbers and remarks."""

    def is_left_out(k: int) -> bool:
        cells = [row.cells[k] for row in table.sample]
        if k == 0 and options.index_column is not None:
            return options.index_column
        is_index = k < strings and any(table.names) and table.names[k].lower() in INDEX_NAMES
        is_text = all(is_word(cell) or is_missing(cell) for cell in cells)
        return is_index or (is_text and bool(table.names[k]) and not role_of(table.names[k]))

    positions = [k for k in choose_columns(table.names, options) if k != strings]
    if options.column is None:
        positions = [k for k in positions if not is_left_out(k)]
    if not positions:
        raise InputError(
            "It holds bit strings, but no amplitudes.",
            f"Give each an amplitude or a count in the next column. {NO_SPARSE}",
        )
    return positions


def _named_form(roles: Sequence[str | None], options: ReadOptions) -> tuple[str, ...]:
    """The roles that give the amplitude. Any other column must only repeat what those say."""
    if options.probabilities and roles.count("probability") == 1 and "phase" not in roles:
        return ("probability",)
    form = next((form for form in _FORMS if set(form) <= set(roles)), ())
    repeats = roles if "imaginary" in form else ("probability", "magnitude")
    is_clear = set(roles) <= {*form, *repeats} and all(roles.count(role) == 1 for role in form)
    return form if is_clear else ()


def _unnamed_form(table: Table, positions: Sequence[int], options: ReadOptions) -> tuple[str, ...]:
    """One column is the amplitude. Two are its parts, if they were chosen or have no names."""
    if len(positions) == 1:
        return ("amplitude",)
    names = [table.names[k] for k in positions]
    are_nameless = all(re.fullmatch(r"\d*|.*\[\d\]", name) for name in names)
    were_chosen = options.column is not None and not any(map(role_of, names))
    return ("real", "imaginary") if len(names) == 2 and (are_nameless or were_chosen) else ()


def _unclear(table: Table, positions: Sequence[int]) -> InputError:
    return InputError(
        f"It is not clear how the {columns_note(table.titles, positions)} beside the bit strings "
        "give an amplitude.",
        f"Choose the amplitude, or its real and its imaginary part, with {flag('column')}. Or name "
        "the columns amplitude, probability, real and imag, or magnitude and phase.",
    )


def _may_be_no_parts(first: Array, second: Array) -> bool:
    """Whether two nameless columns fit an amplitude with its probability or its phase."""
    squares = np.sum(first**2), np.sum(second**2)
    if abs(sum(squares) - 1) < _PRINTED**2 or not second.any():
        return False
    pairs = (first, second), (second, first)
    is_squared = any(np.allclose(a**2, b, rtol=_PRINTED, atol=_PRINTED**2) for a, b in pairs)
    return is_squared or (squares[0] < 1 + _PRINTED < sum(squares))


def _check_amplitudes(values: Array, title: str, position: int, *, only_warns: bool) -> None:
    """Ask about a column without a role, if its values or its name suggest probabilities."""
    if np.iscomplexobj(values) or len(set(values) - {0}) < 2:
        return
    total, are_positive = values.sum(), values.min() >= 0
    are_counts = total >= _FEWEST_SHOTS and (values == values.round()).all()
    add_up_to_one = abs(total - 1) < min(_PRINTED, abs(np.sum(values**2) - 1))
    if are_positive and (are_counts or add_up_to_one):
        cause = f"add up to {total:g}, so they may be {'counts' if are_counts else 'probabilities'}"
    elif may_be_no_amplitude(title):
        cause = f"are named {title!r}, so they may be no amplitudes"
    else:
        return
    doubt = InputError(
        f"The values beside the bit strings {cause}.",
        f"For counts or probabilities, pass {flag('probabilities', True)}. For amplitudes, pass "
        f"{flag('column', position)}.",
    )
    if not only_warns:
        raise doubt
    warnings.warn(f"{doubt} They are read as amplitudes.", stacklevel=2)


def _radians(phases: Array, title: str) -> Array:
    if re.search("deg|°", title, re.IGNORECASE):
        return np.radians(phases)
    may_be_other = np.abs(phases).max() > 2 * np.pi + _PRINTED or set(np.abs(phases)) == {1}
    if may_be_other and "rad" not in title.lower():
        raise ValueError(
            f"Column {title} may hold degrees or signs. Name it 'phase (rad)' or 'phase (deg)'."
        )
    return phases
