"""The JSON envelope of every saved result: its format, its writer and a checksum."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

from pl_vdsp._support.types import FilePath
from pl_vdsp._support.version import __version__

Record: TypeAlias = dict[str, Any]
T = TypeVar("T")

#: Parsed JSON takes several times its size in memory. A front of 1,000 CX is about 40 MB.
MAX_DOCUMENT_BYTES = 256 * 2**20
#: What wrote a file or a summary.
WRITER = {"pl_vdsp_version": __version__}


def encode(kind: str, version: int, content: Record) -> bytes:
    """``content`` as the JSON of format ``pl-vdsp/<kind>``, one top-level key a line."""
    document = {"format": f"pl-vdsp/{kind}", "version": version, **WRITER, **content}
    document["sha256"] = _checksum(document)
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    data = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    if len(data) > MAX_DOCUMENT_BYTES:
        raise ValueError(
            f"This {kind} takes {len(data):,} bytes, and a saved file holds at most "
            f"{MAX_DOCUMENT_BYTES:,}. Save a smaller part of it."
        )
    return data


def decode(data: bytes, kind: str, version: int, path: FilePath) -> Record:
    """Undo :func:`encode` for a file of at most ``version``. Errors name ``path``."""
    if len(data) > MAX_DOCUMENT_BYTES:
        raise ValueError(
            f"{path} is larger than any saved {kind}, past {MAX_DOCUMENT_BYTES:,} bytes."
        )
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is cut off, damaged or no saved {kind}: it is not valid JSON ({error})."
        ) from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"pl-vdsp/{kind}":
        raise ValueError(f"{path} is no saved {kind}: its format is {found!r}.")
    with malformed(path):
        saved_version = field(document, "version", int)
    if saved_version > version:
        raise ValueError(
            f"{path} has format version {saved_version}, and this pl-vdsp reads up to version "
            f"{version}. Upgrade pl-vdsp."
        )
    if document.pop("sha256", None) != _checksum(document):
        raise ValueError(
            f"{path} was edited or damaged after it was saved: its checksum does not match. "
            "Restore the original, or compile again."
        )
    return dict(document)


def field(record: Record, name: str, expected: type[T]) -> T:
    """``record[name]``, which must have exactly the type ``expected``."""
    if name not in record:
        raise ValueError(f"{name!r} is missing.")
    if type(value := record[name]) is not expected:
        raise ValueError(f"{name!r} must be of type {expected.__name__}, got {value!r:.40}.")
    return value


@contextmanager
def malformed(path: FilePath) -> Iterator[None]:
    """Blame the file for what goes wrong while objects are built from its fields."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is malformed: {error}") from None


def _checksum(document: Record) -> str:
    """Taken of the values and not of the bytes, so that new line endings or indents do no harm."""
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()
