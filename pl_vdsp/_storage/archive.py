"""Saved results that hold large arrays: a .npz archive, with a JSON document to check them."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from pl_vdsp._storage.atomic import atomic_write
from pl_vdsp._storage.document import MAX_DOCUMENT_BYTES, Record, decode, encode, field, malformed
from pl_vdsp._support.types import Array, FilePath

#: How every archive starts.
MAGIC = b"PK"

_DOCUMENT = "document.json"
# Angles do not compress, so a tool that packs them again leaves them near their size.
_MAX_EXPANSION, _SMALL_BYTES = 20, 2**24


def write_archive(
    path: FilePath, kind: str, version: int, content: Record, arrays: Mapping[str, Array]
) -> None:
    """Write atomically. The same content gives the same bytes."""
    hashes = {}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            little_endian = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
            npy_format.write_array(npy := io.BytesIO(), little_endian, (1, 0), allow_pickle=False)
            hashes[name] = hashlib.sha256(npy.getbuffer()).hexdigest()
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), npy.getvalue())
        document = encode(kind, version, {**content, "arrays": hashes})
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), document)


def read_archive(path: FilePath, kind: str, version: int) -> tuple[Record, dict[str, Array]]:
    """Undo :func:`write_archive` for a file of at most ``version``. Errors name ``path``."""
    members = _members(Path(path).expanduser(), kind)
    record, arrays = decode(members[_DOCUMENT], kind, version, path), {}
    with malformed(path):
        hashes = field(record, "arrays", dict)
    for name, expected in hashes.items():
        data = members.pop(f"{name}.npy", b"")
        if hashlib.sha256(data).hexdigest() != expected:
            raise ValueError(
                f"{path} was edited or damaged after it was saved: the checksum of {name!r} does "
                "not match. Restore the original, or compile again."
            )
        with malformed(path):
            arrays[name] = _array(data)
    return record, arrays


def holds(path: FilePath, kind: str) -> bool:
    """Whether the file says that it is an archive of this ``kind``. Nothing else is checked."""
    # A pipe can be read only once, and is no archive.
    if not (path := Path(path).expanduser()).is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_DOCUMENT) as member:
            return bool(json.loads(member.read(MAX_DOCUMENT_BYTES))["format"] == f"pl-vdsp/{kind}")
    except Exception:  # Whoever reads the file next says what is wrong with it.
        return False


def _members(path: Path, kind: str) -> dict[str, bytes]:
    limit = max(_MAX_EXPANSION * path.stat().st_size, _SMALL_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size <= limit and _DOCUMENT in archive.namelist():
                return {name: archive.read(name) for name in archive.namelist()}
    except Exception as error:  # zipfile raises errors of every type at a broken file.
        raise ValueError(f"{path} is cut off, damaged or no saved {kind} ({error}).") from error
    if size > limit:
        raise ValueError(f"{path} unpacks to {size:,} bytes, as no saved {kind} of its size does.")
    raise ValueError(f"{path} is no saved {kind}: it is an archive with no {_DOCUMENT}.")


def _array(data: bytes) -> Array:
    """From the bytes that are there, so that no header can claim memory or ask for a pickle."""
    npy_format.read_magic(file := io.BytesIO(data))
    shape, is_fortran, dtype = npy_format.read_array_header_1_0(file)
    flat = np.frombuffer(data, dtype, offset=file.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C").astype(dtype.newbyteorder("="))
