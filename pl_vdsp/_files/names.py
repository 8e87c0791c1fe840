"""Which of a file's rows names which sample, however the name is spelt."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

from pl_vdsp._files.formats import UNREAD_MEDIA, named_format
from pl_vdsp._files.labels import composed, whole_number


def rows_naming(names: Sequence[str], cells: Iterable[Any]) -> list[list[int]]:
    r"""For each of the samples' ``names``, the positions of the cells that spell it most closely.

    >>> rows_naming(["a.png", "007.png", "b.png"], ["7", r"d\A.jpg"])
    [[1], [0], []]
    """
    folders = {_split(name)[0] for name in names} - {""}
    rows: defaultdict[Hashable, list[int]] = defaultdict(list)
    cell_folders = []
    for position, cell in enumerate(cells):
        folder, file = _split(str(cell) if is_name(cell) else "")
        cell_folders.append(folder)
        for spelling in _spellings(folder, file) if file else ():
            rows[spelling].append(position)

    def closest(name: str) -> list[int]:
        folder, file = _split(name)
        for spelling in _spellings(folder, file):
            # A path into the folder of another class names another file.
            found = [
                row
                for row in rows.get(spelling, ())
                if cell_folders[row] == folder or cell_folders[row] not in folders
            ]
            if found:
                return found
        return []

    return list(map(closest, names))


def are_distinct_names(cells: Sequence[Any]) -> bool:
    """Whether most cells are names, and different ones."""
    return 2 * len(set(filter(is_name, cells))) > len(cells)


def is_name(cell: Any) -> bool:
    """Whether a cell is text or a whole number, as names and ids are."""
    if not isinstance(cell, str | int | float) or cell == "":
        return False
    try:
        return float(cell).is_integer()
    except (ValueError, OverflowError):
        return True


def _split(name: str) -> tuple[str, str]:
    """The innermost folder and the file, of a path from any system."""
    *_, folder, file = ["", *composed(name).strip().replace("\\", "/").split("/")]
    return folder, file


def _spellings(folder: str, file: str) -> list[Hashable]:
    """From the most exact to the loosest. Each is tagged, so that only its like equals it."""
    stem = _stem(file)
    number = whole_number(stem)
    forms = [
        ("name", file),
        ("stem", stem),
        ("loose", stem.casefold() if number is None else number),
    ]
    return [*((folder, form) for form in forms if folder), *forms]


def _stem(file: str) -> str:
    """Only a known extension is taken off, since a name may hold other dots."""
    if "." not in file:
        return file
    path = Path(file[:-3] if file.lower().endswith(".gz") else file)
    return path.stem if named_format(path) or path.suffix.lower() in UNREAD_MEDIA else file
