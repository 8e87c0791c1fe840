"""Refuse a file that is too large or damaged, quickly and in plain words."""

import gzip
import io
import logging
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from pl_vdsp._support.limits import MAX_DENSE_QUBITS

#: The most numbers or pixels that are brought into memory.
MAX_VALUES = 2**MAX_DENSE_QUBITS
#: Parsed JSON and workbooks take about ten times their size in memory.
MAX_TEXT_BYTES = 128 * 2**20
_GZIP_MAGIC = b"\x1f\x8b"


def check_count(count: int, noun: str, limit: int = MAX_VALUES) -> None:
    if count > limit:
        raise ValueError(
            f"It takes {count:,} {noun}, past the limit of {limit:,}. Use a part of it, or save "
            "a large data set as .npy, which is not loaded whole."
        )


def is_gzipped(path: Path) -> bool:
    """By its content, since browsers unpack a download and leave its name."""
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


@contextmanager
def open_binary(path: Path) -> Iterator[IO[bytes]]:
    """A file or a pipe, which is unpacked as it is read if it is gzipped."""
    with path.open("rb") as file:
        is_packed = file.peek(2).startswith(_GZIP_MAGIC)
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_packed else file


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The content, whose size is not known beforehand if it is gzipped or comes from a pipe."""
    check_count(path.stat().st_size, "bytes", limit)
    data = io.BytesIO()
    with open_binary(path) as file, damaged("gzip file"):
        # One read would take memory for the whole limit.
        while data.tell() <= limit and (block := file.read(2**20)):
            data.write(block)
    check_count(data.tell(), "bytes or more", limit)
    return data.getvalue()


def unpacked_size(file: IO[bytes]) -> int:
    """From the archive's directory alone. ``zipfile`` never unpacks more than that declares."""
    with zipfile.ZipFile(file) as archive:
        return sum(member.file_size for member in archive.infolist())


@contextmanager
def quiet(library: str) -> Iterator[None]:
    """Decoders log every oddity in a file's metadata, none of which changes a pixel."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger(library).addFilter(drop)
    try:
        yield
    finally:
        logging.getLogger(library).removeFilter(drop)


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
