"""JSON: nested lists, a list of records, or an object that holds such lists."""

import cmath
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pl_vdsp._files.cells import parse_number
from pl_vdsp._files.choices import choose_columns, choose_key, columns_note
from pl_vdsp._files.guards import read_bytes
from pl_vdsp._files.labels import as_labels, find_labels, keep_features, label_key
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._files.text import decode
from pl_vdsp._support.types import Array


def read_json(path: Path, options: ReadOptions) -> Reading:
    with _parsing():
        lists = _load_lists(path)
        keys = list(lists)
        # Beside other lists, one may hold the labels. Within a lone list, a field or a column may.
        position, no_features = find_labels(keys, options, "list") if keys[1:] else (None, set())
        features = [key for k, key in enumerate(keys) if k not in no_features]
        key = choose_key(features if options.key is None else keys, options, "list")
        if position is None or keys[position] == key:
            return _read(lists[key], key, options)
        inner = ReadOptions(column=options.column, decimal=options.decimal, fill=options.fill)
        labels = as_labels(lists[keys[position]])
        return _read(lists[key], key, inner).labelled(labels, f"list {keys[position]!r}")


def json_labels(path: Path) -> Array:
    with _parsing():
        lists = _load_lists(path)
    items = lists[label_key(list(lists), "list")]
    if fields := _fields(items):
        field = label_key(fields, "field")
        items = [item.get(field) for item in items]
    return as_labels(items)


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


def _load_lists(path: Path) -> dict[str, list[Any]]:
    content = json.loads(decode(read_bytes(path)), object_pairs_hook=_unique)
    if isinstance(content, dict) and str(content.get("format")).startswith("pl-vdsp/"):
        raise ValueError("It is a saved result, and no data. Open it with pl_vdsp.load.")
    return dict(_lists(content, ()))


def _read(items: list[Any], key: str, options: ReadOptions) -> Reading:
    notes = (f"list {key!r}",) * bool(key)
    if not (fields := _fields(items)):
        return keep_features(Reading(_array(items, key, options), notes), options)

    position, no_features = find_labels(fields, options, "field")
    positions = [k for k in choose_columns(fields, options, "field") if k not in no_features]
    if not positions or (options.column is None and len(positions) > 1):
        raise ValueError(f"It holds records of {fields}. Choose fields with {flag('column')}.")
    rows = [[item.get(fields[k]) for k in positions] for item in items]
    values = _array([row[0] for row in rows] if len(positions) == 1 else rows, key, options)
    reading = Reading(values, (*notes, columns_note(fields, positions, "field")))
    if position is None:
        return reading
    field = fields[position]
    return reading.labelled(as_labels([item.get(field) for item in items]), f"field {field!r}")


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
    else:
        # JSON has no complex numbers, so they come as text. A comma there is never guessed at.
        is_plain = options.decimal is not None or "," not in str(item)
        value = parse_number(str(item), options.decimal or ".") if is_plain else None
    if value is None:
        advice = f" Give its decimal mark with {flag('decimal')}." * ("," in str(item))
        raise ValueError(f"Item {place} is {item!r:.60}, which is no number.{advice}")
    if not cmath.isnan(value):
        return value
    if options.fill is None:
        raise ValueError(
            f"Item {place} is missing ({json.dumps(item)}). Say what such items stand for, with "
            f"{flag('fill', 0)} for example."
        )
    return options.fill
