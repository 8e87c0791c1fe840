"""Choose among a file's arrays, sheets, columns or channels, and never by a guess."""

import re
from collections.abc import Sequence

from pl_vdsp._files.options import DataSetOptions, Reading, ReadOptions, flag
from pl_vdsp._support.errors import InputError


def choose_key(names: Sequence[str], options: ReadOptions, noun: str) -> str:
    """The name that the option ``key`` asks for, or the only one."""
    if not names:
        raise ValueError(f"It holds no {noun} with numbers.")
    if options.key is not None:
        return names[position_of(names, options.key, noun)]
    if len(names) > 1:
        raise InputError(
            f"It holds {len(names)} {noun}s: {_listing(names)}.", f"Choose one with {flag('key')}."
        )
    return names[0]


def choose_frame(count: int, options: ReadOptions) -> tuple[int, tuple[str, ...]]:
    """The number of the image that the option ``key`` asks for, and a note if there are several."""
    frame = int(choose_key(numbered(count), options, "frame"))
    return frame, (f"frame {frame}",) * (count > 1)


def wanted_names(options: ReadOptions) -> set[str]:
    """The names that the options call columns by, in lower case."""
    labels = options.labels if isinstance(options, DataSetOptions) else None
    return {item.casefold() for item in (*_wanted(options), labels) if isinstance(item, str)}


def choose_columns(names: Sequence[str], options: ReadOptions, noun: str = "column") -> list[int]:
    """The positions that the option ``column`` asks for, or all of them."""
    if options.column is None:
        return list(range(len(names)))
    positions: list[int] = []
    for item in _wanted(options):
        if item not in names and (span := re.fullmatch(r"(\d*):(\d*)", str(item))):
            start, stop = int(span[1] or 0), int(span[2] or len(names))
            if not start < stop <= len(names):
                raise ValueError(f"The range {item} does not lie within its {len(names)} {noun}s.")
            positions += range(start, stop)
        else:
            positions.append(position_of(names, item, noun))
    return positions


def keep_columns(
    reading: Reading, options: ReadOptions, names: Sequence[str] = (), noun: str = "column"
) -> Reading:
    """Apply the option ``column`` to an array's last axis, which goes if one column is left."""
    if options.column is None:
        return reading
    values = reading.values if reading.values.ndim > 1 else reading.values.reshape(-1, 1)
    names = names or numbered(values.shape[-1])
    positions = choose_columns(names, options, noun)
    if len(positions) == 1:
        return reading.then(values[..., positions[0]], columns_note(names, positions, noun))
    # A slice is a view, so a memory-mapped file stays on disk.
    is_run = positions == list(range(positions[0], positions[-1] + 1))
    kept = values[..., positions[0] : positions[-1] + 1] if is_run else values[..., positions]
    return reading.then(kept, columns_note(names, positions, noun))


def columns_note(names: Sequence[str], positions: Sequence[int], noun: str = "column") -> str:
    return f"{noun}{'s' * (len(positions) > 1)} {_listing([names[k] for k in positions])}"


def numbered(count: int) -> list[str]:
    """Names for things that have none."""
    return [str(position) for position in range(count)]


def position_of(names: Sequence[str], wanted: str | int, noun: str) -> int:
    """A string is first a name, in any case, and then a position. An integer is a position."""
    if isinstance(wanted, str):
        matches = [k for k, name in enumerate(names) if name == wanted] or [
            k for k, name in enumerate(names) if name.casefold() == wanted.casefold()
        ]
        if len(matches) > 1:
            raise ValueError(f"The {noun}s {matches} are all named {wanted!r}. Choose by number.")
        if matches:
            return matches[0]
    if re.fullmatch(r"-?\d+", str(wanted)) and -len(names) <= int(wanted) < len(names):
        return int(wanted) % len(names)
    raise ValueError(
        f"It has no {noun} {wanted!r}. Choose one of {_listing(names)}, by name or by its number "
        "from 0, or from -1 for the last."
    )


def _wanted(options: ReadOptions) -> Sequence[str | int]:
    wanted = () if options.column is None else options.column
    return wanted if isinstance(wanted, Sequence) and not isinstance(wanted, str) else [wanted]


def _listing(names: Sequence[str]) -> str:
    names = [name or str(position) for position, name in enumerate(names)]
    shown = [name if name.isdecimal() else repr(name) for name in names]
    return ", ".join(shown if len(shown) <= 10 else [*shown[:6], "...", shown[-1]])
