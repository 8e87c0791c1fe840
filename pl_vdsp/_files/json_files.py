"""JSON: nested lists, a list of records, or an object that holds such lists."""

import cmath
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pl_vdsp._files.bit_strings import NO_SPARSE, Table, find_strings, is_surely_bits
from pl_vdsp._files.cells import is_missing, parse_number
from pl_vdsp._files.choices import choose_columns, choose_key, columns_note
from pl_vdsp._files.guards import read_bytes
from pl_vdsp._files.json_tables import tables_in
from pl_vdsp._files.labels import as_labels, find_labels, is_label_name, keep_features, label_key
from pl_vdsp._files.options import Reading, ReadOptions, flag, missing_value
from pl_vdsp._files.sparse import may_be_sparse, read_sparse
from pl_vdsp._files.text import decode
from pl_vdsp._files.units import split_unit
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array


def read_json(path: Path, options: ReadOptions) -> Reading:
    with _parsing():
        content = _load(path)
        lists = dict(_lists(content, ()))
        if may_be_sparse(options) and (sparse := _read_sparse(content, list(lists), options)):
            return sparse
        keys = list(lists)
        # Beside other lists, one may hold the labels. Within a lone list, a field or a column may.
        position, no_features = find_labels(keys, options, "list") if keys[1:] else (None, set())
        features = [key for k, key in enumerate(keys) if k not in no_features]
        key = choose_key(features if options.key is None else keys, options, "list")
        if position is None or keys[position] == key:
            return _read(lists[key], key, options)
        inner = ReadOptions(
            column=options.column, decimal=options.decimal, fill=options.fill, sparse=options.sparse
        )
        labels = as_labels(lists[keys[position]])
        return _read(lists[key], key, inner).labelled(labels, f"list {keys[position]!r}")


def _read_sparse(content: Any, lists: list[str], options: ReadOptions) -> Reading | None:
    """The table of bit strings, unless there is none or ``key`` asks for another list."""
    tables: dict[str, Table] = {}
    for name, table in tables_in(content):
        is_inner = any(_lies_in(name, outer) for outer in tables)
        is_passed_over = options.key in lists and not _lies_in(str(options.key), name)
        if not is_inner and not is_passed_over and find_strings(table, options) is not None:
            tables[name] = table
    if not tables:
        return None
    for name, table in tables.items():
        columns = {f"{name}.{column}" if name else column: column for column in table.names}
        if options.key in columns and options.column is None:
            return read_sparse(table, replace(options, column=columns[str(options.key)]))
    others = [name for name in lists if not any(_lies_in(name, outer) for outer in tables)]
    if options.key in lists and options.key not in tables:
        return None
    name = choose_key([*tables, *others], options, "list")
    return read_sparse(tables[name], options) if name in tables else None


def _lies_in(name: str, outer: str) -> bool:
    return not outer or f"{name}.".startswith(f"{outer}.")


def json_columns(path: Path) -> dict[str, list[Any]]:
    """A file of labels as the columns of a table, which have no names if it gives none."""
    with _parsing():
        content = _load(path)
        lists = dict(_lists(content, ()))
    if isinstance(content, dict) and not lists:
        return _mapping_columns(content)
    key = label_key(list(lists), "list")
    items = lists[key]
    if fields := _fields(items):
        return {field: _column(items, field) for field in fields}
    if items and all(isinstance(item, list) and len(item) == 2 for item in items):
        return {"0": [item[0] for item in items], "1": [item[1] for item in items]}
    columns = {"label": items}
    for name, other in lists.items():
        if name != key:
            fields = _fields(other)
            columns |= {f"{name}.{f}": _column(other, f) for f in fields} or {f"{name}[]": other}
    return columns


def _mapping_columns(content: dict[str, Any]) -> dict[str, list[Any]]:
    """From each name to its label or its record, or from each column to its cells as in pandas."""
    values = list(content.values())
    if not (fields := _fields(values)):
        return {"name": list(content), "label": values}
    if any(map(is_label_name, fields)):
        return {"": list(content)} | {field: _column(values, field) for field in fields}
    return {"": fields} | {name: list(map(cells.get, fields)) for name, cells in content.items()}


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise ValueError(
            f"Line {error.lineno}, column {error.colno} is not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, OverflowError) as error:
        raise ValueError(f"It is no array of numbers ({error}).") from None


def _load(path: Path) -> Any:
    content = json.loads(decode(read_bytes(path)), object_pairs_hook=_unique)
    if isinstance(content, dict) and str(content.get("format")).startswith("pl-vdsp/"):
        raise ValueError("It is a saved result, and no data. Open it with pl_vdsp.load.")
    return content


def _read(items: list[Any], key: str, options: ReadOptions) -> Reading:
    notes: tuple[str, ...] = (f"list {key!r}",) * bool(key)
    if not (fields := _fields(items)):
        return keep_features(Reading(_array(items, key, options), notes), options)

    position, no_features = find_labels(fields, options, "field")
    positions = [k for k in choose_columns(fields, options, "field") if k not in no_features]
    if options.column is None and len(positions) > 1:
        texts = [k for k in positions if _is_remarks(_column(items, fields[k]))]
        positions = [k for k in positions if k not in texts]
        notes += (f"text {columns_note(fields, texts, 'field')} left out",) if texts else ()
    if not positions or (options.column is None and len(positions) > 1):
        raise InputError(f"It holds records of {fields}.", f"Choose fields with {flag('column')}.")
    rows = [[item.get(fields[k]) for k in positions] for item in items]
    values = _array([row[0] for row in rows] if len(positions) == 1 else rows, key, options)
    others = [field for k, field in enumerate(fields) if k not in {*positions, *no_features}]
    names = {field: partial(_column, items, field) for field in others}
    reading = Reading(values, (*notes, columns_note(fields, positions, "field")), names=names)
    if position is None:
        return reading
    field = fields[position]
    return reading.labelled(as_labels(_column(items, field)), f"field {field!r}")


def _column(records: list[dict[str, Any]], field: str) -> list[Any]:
    return [record.get(field) for record in records]


def _is_remarks(cells: list[Any]) -> bool:
    """Whether a field holds text and not one number, with or without a unit."""
    texts = [cell for cell in cells if cell is not None]
    is_text = all(isinstance(cell, str) and not split_unit(cell) for cell in texts)
    return is_text and not all(map(is_missing, texts))


def _fields(items: list[Any]) -> list[str]:
    """The names in a list of records, and none for any other list."""
    is_records = all(isinstance(item, dict) for item in items)
    return list(dict.fromkeys(name for item in items for name in item)) if is_records else []


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """``json`` would silently keep the last of two equal keys."""
    if len(content := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"The key {key!r} stands twice in one object. Rename or remove one.")
    return content


def _lists(content: Any, keys: tuple[str, ...]) -> Iterator[tuple[str, list[Any]]]:
    """Each list within nested objects, named by its keys joined with dots."""
    if isinstance(content, list):
        yield ".".join(keys), content
    elif isinstance(content, dict):
        for key, value in content.items():
            yield from _lists(value, (*keys, key))


def _array(items: list[Any], place: str, options: ReadOptions) -> Array:
    if all(type(item) in (int, float) for item in items):
        values = np.array(items, dtype=np.float64)
        if not np.isnan(values).any():
            return values
    parts = [
        _array(item, f"{place}[{k}]", options)
        if isinstance(item, list)
        else np.array(_number(item, f"{place}[{k}]", options))
        for k, item in enumerate(items)
    ]
    for k, part in enumerate(parts):
        if part.shape != parts[0].shape:
            raise ValueError(
                f"Item {place}[{k}] has shape {part.shape}, but item {place}[0] has shape "
                f"{parts[0].shape}. Make the rows equally long."
            )
    return np.stack(parts)


def _number(item: Any, place: str, options: ReadOptions) -> complex:
    if isinstance(item, int | float):
        value: complex | None = float(item)
    elif is_surely_bits(str(item)) and options.sparse is not False:
        raise InputError(f"Item {place} is {item!r:.60}, which may be a bit string.", NO_SPARSE)
    else:
        # JSON has no complex numbers, so they come as text. A comma there is never guessed at.
        is_plain = options.decimal is not None or "," not in str(item)
        value = parse_number(str(item), options.decimal or ".") if is_plain else None
    if value is None:
        advice = f"Give its decimal mark with {flag('decimal')}." if "," in str(item) else ""
        raise InputError(f"Item {place} is {item!r:.60}, which is no number.", advice)
    if cmath.isnan(value):
        return missing_value(options, f"Item {place} is missing ({json.dumps(item)}).")
    return value
