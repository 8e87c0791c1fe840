"""The parts of a JSON document that can be laid out as tables, in which to look for bit strings."""

from collections.abc import Iterator, Sequence
from typing import Any

from pl_vdsp._files.bit_strings import MOST_COLUMNS, Table, bits_in, is_surely_bits


def tables_in(content: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Table]]:
    """Each table, named by the keys that lead to it, joined with dots."""
    columns = _columns(content, path[-1] if path else "")
    if any(columns.values()):
        yield ".".join(path), Table.from_columns(columns)
    if isinstance(content, dict):
        for key, value in content.items():
            yield from tables_in(value, (*path, key))


def _columns(content: Any, name: str) -> dict[str, Sequence[Any]]:
    """The columns of a list of rows, of a mapping from bit strings, or of a mapping of columns."""
    if isinstance(content, list):
        # A long list of plain numbers is not worth laying out.
        last = _fields(content[-1], "") if content else ()
        has_bits = any(bits_in(str(cell)) for _, cell in last)
        return _columns_of_rows(content, "") if has_bits and all(map(_is_row, content)) else {}
    if not isinstance(content, dict) or not content:
        return {}
    keys, values = list(content), list(content.values())
    if keys == ["columns", "index", "data"] and all(isinstance(value, list) for value in values):
        # As pandas writes with orient="split".
        cells = _columns_of_rows(content["data"], "").values()
        return {"": content["index"]} | dict(zip(map(str, content["columns"]), cells, strict=False))
    if 2 * sum(bits_in(key) is not None for key in keys) >= len(keys):
        are_scalars = not any(isinstance(value, list | dict) for value in values)
        if any(map(is_surely_bits, keys)) or (are_scalars and all(map(bits_in, keys))):
            return {"bit string": keys} | _columns_of_rows(values, name)
    if all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        if any(isinstance(cell, list | dict) for cell in values[0].values()):
            return {}
        index = list(values[0])
        if all(key.isdecimal() for key in keys):  # As pandas writes with orient="index".
            return _columns_of_rows(values, "")
        return {"": index} | {key: list(map(content[key].get, index)) for key in keys}
    lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
    length = next((len(items) for items in lists.values() if isinstance(items[0], str)), 0)
    return {key: items for key, items in lists.items() if len(items) == length}


def _is_row(item: Any) -> bool:
    return isinstance(item, dict) or (isinstance(item, list) and len(item) <= MOST_COLUMNS)


def _columns_of_rows(items: list[Any], name: str) -> dict[str, Sequence[Any]]:
    rows = [dict(_fields(item, name)) for item in items]
    names = dict.fromkeys(field for row in rows for field in row)
    return {field: [row.get(field) for row in rows] for field in names}


def _fields(item: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The cells of one row, with a complex number's parts as cells of their own."""
    if isinstance(item, dict):
        for key, value in item.items():
            yield from _fields(value, f"{name}.{key}" if name else key)
    elif isinstance(item, list) and len(item) <= MOST_COLUMNS:
        for position, value in enumerate(item):
            yield from _fields(value, f"{name}[{position}]")
    else:
        yield name, item
