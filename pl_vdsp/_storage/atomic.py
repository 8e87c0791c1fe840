"""Write a file wholly or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pl_vdsp._support.errors import writing_to
from pl_vdsp._support.types import FilePath


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` when the block ends without an error.

    Until then, and after any failure, what was at ``path`` stays as it was.
    """
    path = Path(path).expanduser()
    if _is_stream(path):
        with writing_to(path), path.open("wb") as file:
            yield file
        return
    with writing_to(path), _draft(path) as draft:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


def write_text(path: FilePath, text: str) -> None:
    """Write ``text`` atomically, as UTF-8."""
    with atomic_write(path) as file:
        file.write(text.encode())


def check_writable(path: FilePath) -> None:
    """Raise now the OSError that writing to ``path`` would raise after a long computation."""
    path = Path(path).expanduser()
    if not _is_stream(path):
        with writing_to(path), _draft(path):
            pass


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/null, must be written to and never replaced."""
    return path.exists() and not (path.is_file() or path.is_dir())


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """An empty file in the folder where ``path`` really lies, so that a rename can finish it."""
    draft = path.resolve().parent / f".pl-vdsp-{secrets.token_hex(8)}.tmp"
    if path.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)
