"""Give each sample its row of a file of labels.

A file with a column of names is matched by name, and never by position. A column that only counts
the rows, from 0 or from 1, is none, unless the samples are named by those numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pl_vdsp._files.formats import IMAGE, NPY, WAV, named_format
from pl_vdsp._files.labels import as_labels, is_label_name, whole_number
from pl_vdsp._files.names import are_distinct_names, rows_naming
from pl_vdsp._support.types import Array

#: What pandas calls the row numbers that it writes unasked.
_ROW_NUMBERS = {"", "unnamed: 0", "index"}


class Samples(NamedTuple):
    """How many samples there are, and each list of their names: files, or columns of a table."""

    size: int
    names: Sequence[Sequence[str]]


class LabelTable(NamedTuple):
    """The columns of a file of labels by their titles, and what tells where a row stands."""

    columns: Mapping[str, Sequence[Any]]
    place: Callable[[int], str] = "Item {}".format


class _Key(NamedTuple):
    """A column, the samples' names, and for each of those the rows of the column that spell it."""

    title: str
    names: Sequence[str]
    rows: list[list[int]]

    @property
    def share(self) -> float:
        return sum(map(bool, self.rows)) / len(self.rows)


def assign_labels(table: LabelTable, samples: Samples) -> tuple[Array, str]:
    """The samples' labels, and a phrase that says how they were matched."""
    named = list(filter(is_label_name, table.columns))
    if not named and len(table.columns) == 1:
        named = list(table.columns)
    others = {title: cells for title, cells in table.columns.items() if title not in named}
    keys = _keys(others, samples, has_label_column=bool(named))
    if not named:
        if len(others) != 2 or len({key.title for key in keys}) != 1:
            raise ValueError(f"It has {len(others)} columns. Name the one with the labels 'label'.")
        named = [title for title in others if title != keys[0].title]
    cells = table.columns[named[0]]
    if not keys:
        _check_no_names(others, cells, samples)
        return _by_position(cells, table, samples), "by position"

    first, *rest = (_by_name(key, cells, table) for key in keys)
    for key, labels in zip(keys[1:], rest, strict=True):
        if labels.tolist() != first.tolist():
            raise ValueError(
                f"Its columns {keys[0].title!r} and {key.title!r} both name the samples, in "
                "different orders. Remove one."
            )
    # Where the columns are only numbered, a first row that names no sample is their header.
    has_header = keys[0].title.isdecimal() and [0] not in keys[0].rows
    if unused := len(cells) - has_header - samples.size:
        return first, f"by name, with no sample for {unused:,} of its rows"
    return first, "by name"


def named_share(cells: Sequence[Any], samples: Samples) -> float:
    """The share of the samples that a column names."""
    return max(
        (_Key("", names, rows_naming(names, cells)).share for names in samples.names), default=0
    )


def _keys(
    columns: Mapping[str, Sequence[Any]], samples: Samples, *, has_label_column: bool
) -> list[_Key]:
    """The columns that name most of the samples."""
    keys = [
        key
        for title, cells in columns.items()
        for names in samples.names
        if (key := _Key(title, names, rows_naming(names, cells))).share > 0.5
    ]
    if not has_label_column:
        return keys
    # Row numbers can equal the samples' names by chance, so they yield to any real names.
    if real := [key for key in keys if not _counts_rows(columns[key.title])]:
        return real
    if any(map(_are_names, columns.values())):
        return [key for key in keys if key.title.lower() not in _ROW_NUMBERS]
    return keys


def _by_name(key: _Key, cells: Sequence[Any], table: LabelTable) -> Array:
    spelt = table.columns[key.title]
    if len(spelt) != len(cells):
        raise ValueError(f"It holds {len(cells):,} labels for {len(spelt):,} names.")
    owners: dict[int, str] = {}
    for name, rows in zip(key.names, key.rows, strict=True):
        if not rows:
            raise ValueError(f"It has no label for {name}.")
        row = rows[-1]
        if len(rows) > 1:
            raise ValueError(f"{table.place(row)}: the name {spelt[row]!r} stands twice.")
        if owners.setdefault(row, name) != name:
            raise ValueError(
                f"{table.place(row)}: {spelt[row]!r} may be {owners[row]} or {name}. Give each a "
                "row, with its folder and extension."
            )
    order = [row for [row] in key.rows]
    return as_labels([cells[row] for row in order], lambda k: table.place(order[k]))


def _by_position(cells: Sequence[Any], table: LabelTable, samples: Samples) -> Array:
    labels = as_labels(cells, table.place)
    if len(labels) != samples.size:
        raise ValueError(
            f"It holds {len(labels):,} labels, but there are {samples.size:,} samples."
        )
    return labels


def _check_no_names(
    others: Mapping[str, Sequence[Any]], labels: Sequence[Any], samples: Samples
) -> None:
    """Refuse names that the samples do not have, since the rows may be in any order."""
    columns = list(filter(_are_names, others.values()))
    if all(map(_has_file_name, labels[1:] or labels)):  # The first may be a header.
        columns.append(labels)
    if not columns or not len(cells := columns[0]):
        return
    cause = "the samples have no names"
    for names in samples.names:
        if missed := [
            n for n, rows in zip(names, rows_naming(names, cells), strict=True) if not rows
        ]:
            cause = f"it has no label for {missed[0]}"
        else:
            raise ValueError(f"It lists files, such as {cells[-1]!r:.60}, and no column of labels.")
    raise ValueError(
        f"It has a column of names, such as {cells[0]!r:.60}, but {cause}. Give both the same "
        "names, or keep only the labels, in the order of the samples."
    )


def _are_names(cells: Sequence[Any]) -> bool:
    return are_distinct_names(cells) and not _counts_rows(cells)


def _counts_rows(cells: Sequence[Any]) -> bool:
    return any(
        all(whole_number(str(cell)) == count for count, cell in enumerate(cells, start))
        for start in (0, 1)
    )


def _has_file_name(cell: Any) -> bool:
    words = cell.split() if isinstance(cell, str) else ()
    return any(named_format(Path(word)) in (IMAGE, WAV, NPY) for word in words)
