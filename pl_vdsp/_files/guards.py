"""Refuse a file that is too large or damaged, quickly and in plain words."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pl_vdsp._support.limits import MAX_DENSE_QUBITS

#: The most numbers or pixels that are brought into memory.
MAX_VALUES = 2**MAX_DENSE_QUBITS
#: Parsed text takes about ten times its size in memory.
MAX_TEXT_BYTES = 128 * 2**20


def check_count(count: int, noun: str, limit: int = MAX_VALUES) -> None:
    if count > limit:
        raise ValueError(
            f"It takes {count:,} {noun}, past the limit of {limit:,}. Use a part of it, or save "
            "a large data set as .npy, which is not loaded whole."
        )


def read_bytes(path: Path) -> bytes:
    """The content of a text file, or of a pipe, whose size is not known beforehand."""
    check_count(path.stat().st_size, "bytes", MAX_TEXT_BYTES)
    with path.open("rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    check_count(len(data), "bytes or more", MAX_TEXT_BYTES)
    return data


def unpacked_size(path: Path) -> int:
    """From the archive's directory alone. ``zipfile`` never unpacks more than that declares."""
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Decoders raise errors of every type at a broken file. Turn them all into one."""
    try:
        yield
    except Exception as error:
        if isinstance(error, PermissionError):
            raise
        cause = re.sub(r" <_io\..*>|\.$", "", str(error)) or type(error).__name__
        raise ValueError(f"It is cut off, damaged or no {kind} ({cause}).") from error
