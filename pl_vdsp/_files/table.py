"""From rows of cells to an array: drop the title and the header, choose columns, parse numbers."""

import re
from collections.abc import Sequence
from itertools import pairwise

from pl_vdsp._files.cells import Cell, Row
from pl_vdsp._files.choices import choose_columns, columns_note, numbered
from pl_vdsp._files.doubts import INDEX_NAMES, check_no_index, check_no_total
from pl_vdsp._files.headings import split_header
from pl_vdsp._files.labels import as_labels, find_labels
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._files.parsing import parse_cells
from pl_vdsp._files.pattern import is_word
from pl_vdsp._files.units import is_unit

_COMPLEX_PARTS = (["re", "im"], ["real", "imag"], ["real", "imaginary"])


def read_table(
    rows: Sequence[Row],
    options: ReadOptions,
    *,
    delimiter: str | None = None,
    default_names: Sequence[Cell] = (),
) -> Reading:
    """A 2-D array of the table's numbers. ``default_names`` serve if it has no header."""
    rows = [row for row in rows if row.line > options.skip_rows]
    # A lone "" is no blank row: it is how a column's empty cell is written.
    filled = [row for row in rows if row.width or row.cells == [""]]
    header, body, notes = split_header(filled, options)
    check_no_total(body)
    above = filled[-len(body) - 1] if header else None
    body, names = _rectangle(body, header)
    if len(names) == 1:
        body = _with_gaps(body, rows, above)
    if header is None and len(default_names) == len(names):
        names = list(map(str, default_names))
    titles = [name or number for name, number in zip(names, numbered(len(names)), strict=True)]

    labels = None
    label_column, no_features = find_labels(names, options)
    if label_column is not None:
        places = [f"Line {row.line}, column {titles[label_column]}" for row in body]
        labels = as_labels([row.cells[label_column] for row in body], places)
        notes.append(f"labels in {columns_note(titles, [label_column])}")
    if unused := sorted(no_features - {label_column}):
        notes.append(f"{columns_note(titles, unused)} left out")

    positions = [k for k in choose_columns(names, options) if k not in no_features]
    # Labels may stand before the index.
    index = int(0 in no_features and len(names) > 1 and names[1].lower() in INDEX_NAMES - {""})
    if options.column is not None:
        notes += [columns_note(titles, positions)] * bool(positions)
    elif options.index_column:
        positions = [k for k in positions if k != index]
        notes.append("first column left out")
    is_open = options.column is None and header is not None
    if remarks := [k for k in positions if is_open and _is_remarks(body, k)]:
        positions = [k for k in positions if k not in remarks]
        notes.append(f"text {columns_note(titles, remarks)} left out")
    if not positions:
        raise ValueError(f"No column of numbers is left ({'; '.join(notes)}).")
    if positions != list(range(len(names))):
        body = [Row(line, [cells[k] for k in positions]) for line, cells in body]

    values, parse_notes = parse_cells(body, [titles[k] for k in positions], delimiter, options)
    notes += parse_notes
    if [titles[k].lower() for k in positions] in _COMPLEX_PARTS:
        values, notes = values @ [[1], [1j]], [*notes, "real and imaginary parts"]
    elif options.column is None and options.index_column is None and index not in no_features:
        check_no_index(values, names[positions[0]] if header else None, body[0].line)
    return Reading(values, tuple(notes), labels=labels)


def _with_gaps(body: list[Row], rows: Sequence[Row], above: Row | None) -> list[Row]:
    """In a table of one column a blank row is an empty cell, unless all rows are spaced alike."""
    lines = [row.line for row in ([above] if above else []) + body]
    steps = {second - first for first, second in pairwise(lines)}
    if len(steps) == 1 and len(lines) > 2:
        return body
    inside = (row for row in rows if lines[0] < row.line < lines[-1])
    gaps = [Row(row.line, [""]) for row in inside if not row.width and row.cells != [""]]
    return sorted(body + gaps, key=lambda row: row.line)


def _is_remarks(body: Sequence[Row], position: int) -> bool:
    """Whether a column holds words and not a digit, so that it cannot be spoilt data."""
    if any(re.search(r"\d", str(row.cells[position])) for row in body):
        return False
    words = set(filter(is_word, {row.cells[position] for row in body}))
    # Units that differ from row to row change what the numbers beside them mean.
    are_units = len(words) > 1 and all(map(is_unit, words)) and max(map(len, map(str, words))) > 1
    return bool(words) and not are_units


def _rectangle(body: list[Row], header: Row | None) -> tuple[list[Row], list[str]]:
    """Rows of one length and a name for each column, without the empty margins on either side."""
    rows = body if header is None else [header, *body]
    widest = max(rows, key=lambda row: row.width)
    stop = widest.width
    start = next(k for k in range(stop) if any(row.cell(k) != "" for row in rows))
    if stop - start == 1:
        body = [Row(row.line, [row.cell(k) for k in range(stop)]) for row in body]
    else:
        body = [row for row in body if row.width or len(row.cells) != 1]
    for line, cells in body:
        if len(cells) < stop:
            raise ValueError(
                f"Line {line} ends after cell {len(cells)}, but line {widest.line} has {stop}. "
                f"Make the rows equally long, or check {flag('delimiter')} and {flag('skip_rows')}."
            )
    names = [*map(str, header.cells if header else ()), *[""] * stop]
    return [Row(line, cells[start:stop]) for line, cells in body], names[start:stop]
