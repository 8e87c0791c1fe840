"""From rows of cells to an array: drop the title and the header, choose columns, parse numbers.

The rows are gone through several times and never kept, since as Python's strings they would take
many times the memory of their file.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pl_vdsp._files.bit_strings import Table
from pl_vdsp._files.body import Body
from pl_vdsp._files.cells import Cell, Row, Rows, is_missing
from pl_vdsp._files.choices import choose_columns, columns_note
from pl_vdsp._files.comments import CommentRule, sample_of
from pl_vdsp._files.doubts import INDEX_NAMES, check_no_index, check_no_total
from pl_vdsp._files.headings import split_header
from pl_vdsp._files.labels import as_labels, class_column_notes, find_labels, suggest_labels
from pl_vdsp._files.options import DataSetOptions, Reading, ReadOptions
from pl_vdsp._files.parsing import parse_cells
from pl_vdsp._files.pattern import Pattern, is_word
from pl_vdsp._files.roles import role_of
from pl_vdsp._files.sparse import read_sparse
from pl_vdsp._files.units import is_unit, split_unit
from pl_vdsp._support.types import Array

_COMPLEX_PARTS = (["re", "im"], ["real", "imag"], ["real", "imaginary"])


def read_table(
    rows: Rows,
    options: ReadOptions,
    *,
    delimiter: str | None = None,
    default_names: Sequence[Cell] = (),
) -> Reading:
    """A 2-D array of the table's numbers. ``default_names`` serve if it has no header."""
    body, header, headings, notes = _find_body(rows, options, default_names)
    names = body.names(header.cells if header else None, default_names)
    table = Table(names, body.__iter__, len(body), body.sample, delimiter)
    titles = table.titles

    labels = None
    label_column, no_features = find_labels(names, options)
    if isinstance(options, DataSetOptions) and label_column is not None:
        options = replace(options, labels=str(label_column))  # No error need ask for them now.
        labels = _labels(body, label_column, titles[label_column])
        notes.append(f"labels in {columns_note(titles, [label_column])}")
    if unused := sorted(no_features - {label_column}):
        notes.append(f"{columns_note(titles, unused)} left out")
    if options.total_row is None:
        check_no_total(body, label_column)
    if sparse := read_sparse(_named_by_roles(table, headings), options):
        return sparse._replace(notes=(*notes, *sparse.notes))

    positions = [k for k in choose_columns(names, options) if k not in no_features]
    # Labels may stand before the index.
    index = int(0 in no_features and len(names) > 1 and names[1].lower() in INDEX_NAMES - {""})
    if options.column is not None:
        notes += [columns_note(titles, positions)] * bool(positions)
    elif options.index_column:
        positions = [k for k in positions if k != index]
        notes.append("first column left out")
    is_data_set = isinstance(options, DataSetOptions)
    lacks_labels = is_data_set and label_column is None
    if options.column is None:
        texts = [k for k in positions if header and _is_remarks(body, k)]
        ends = {0, len(names) - 1}.intersection(positions) if is_data_set else set()
        classes = [k for k in sorted(ends) if k in texts or (not header and _is_text(body, k))]
        if texts := sorted({*texts, *classes}):
            positions = [k for k in positions if k not in texts]
            notes.append(f"text {columns_note(titles, texts)} left out")
            notes += [suggest_labels(names, k, options) for k in classes if lacks_labels]
    if not positions:
        raise ValueError(f"No column of numbers is left ({'; '.join(notes)}).")

    kept = [titles[k] for k in positions]
    values, parse_notes = parse_cells(body.of(positions), len(body), kept, delimiter, options)
    notes += parse_notes
    if [title.lower() for title in kept] in _COMPLEX_PARTS:
        values, notes = values @ [[1], [1j]], [*notes, "real and imaginary parts"]
    elif options.column is None:
        if options.index_column is None and index not in no_features:
            check_no_index(values, names[positions[0]] if header else None, body.first.line)
        if lacks_labels:
            notes += class_column_notes(values, names, positions, options)
    others = [k for k in range(len(names)) if k not in {*positions, *no_features}]
    names_of_rows = {titles[k]: body.column(k) for k in others}
    return Reading(values, tuple(filter(None, notes)), labels=labels, names=names_of_rows)


def _find_body(
    rows: Rows, options: ReadOptions, default_names: Sequence[Cell]
) -> tuple[Body, Row | None, list[Row], list[str]]:
    """The rows of data, the header, all the headings, and notes on the lines that were left out."""

    def below(line: int) -> Iterator[Row]:
        return (row for row in rows() if row.line > line)

    sample, count = sample_of(lambda: below(options.skip_rows))
    pattern = Pattern(sample)
    header, first, notes = split_header(sample, count, pattern, options)
    last_heading = sample[first - 1].line if first else options.skip_rows

    names = list(map(str, header.cells if header else default_names))
    names = names if header or len(names) == pattern.width else [""] * pattern.width
    comments = CommentRule(
        pattern, opens_with_label=0 in find_labels(names, options)[1], options=options
    )
    body = Body(
        lambda: filter(comments.is_row, below(last_heading)),
        header,
        last_heading if header else None,
        drops_last=bool(options.total_row),
    )
    notes += comments.notes(after=body.first.line)
    notes += ["last row left out"] * bool(options.total_row)
    return body, header, sample[:first], notes


def _named_by_roles(table: Table, headings: Sequence[Row]) -> Table:
    """With the last heading that names amplitudes as the header, if none does so yet.

    A title may be as wide as the header, and pandas prints no name above the rows' labels.
    """
    for row in reversed([] if any(map(role_of, table.names)) else headings):
        names = [str(cell) for cell in row.cells if cell != ""]
        lacking = len(table.names) - len(names)
        if lacking in (0, 1) and any(map(role_of, names)):
            return table._replace(names=[""] * lacking + names)
    return table


def _labels(body: Body, position: int, title: str) -> Array:
    lines, cells = array("q"), []
    distinct: dict[Cell, Cell] = {}  # Equal labels share one string.
    for row in body:
        lines.append(row.line)
        cells.append(distinct.setdefault(row.cells[position], row.cells[position]))
    return as_labels(cells, lambda k: f"Line {lines[k]}, column {title}")


def _is_remarks(body: Body, position: int) -> bool:
    """Whether a column holds words and not a digit, so that it cannot be spoilt data."""
    if any(re.search(r"\d", str(cell)) for cell in body.column(position)()):
        return False
    words = set(filter(is_word, set(body.column(position)())))
    # Units that differ from row to row change what the numbers beside them mean.
    are_units = len(words) > 1 and all(map(is_unit, words)) and max(map(len, map(str, words))) > 1
    return bool(words) and not are_units


def _is_text(body: Body, position: int) -> bool:
    """Whether a column holds no number, and not only missing ones."""
    cells = body.column(position)
    return not any(map(split_unit, cells())) and not all(map(is_missing, cells()))
