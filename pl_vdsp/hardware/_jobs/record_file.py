"""The saved form of a record, which docs/formats.md describes."""

import os
import re
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

from pl_vdsp._backends.connection import Site
from pl_vdsp._storage import atomic_write, check_writable
from pl_vdsp._storage.document import MAX_DOCUMENT_BYTES, decode, encode, field, malformed
from pl_vdsp._support.types import FilePath
from pl_vdsp.hardware._common.checks import check_count
from pl_vdsp.hardware._jobs.packing import Instance
from pl_vdsp.hardware._jobs.record import Entry, Readout, Record

KIND, VERSION = "record", 3
#: IBM's client takes the host that it logs in to from a CRN's region, so that must be a plain word.
_PLAIN_INSTANCE = re.compile(r"crn(:[\w-]*){5}:|(?!crn:)", re.ASCII)


def fresh_name() -> str:
    return f"pl-vdsp-{time.strftime('%Y%m%d-%H%M%S')}-{token_hex(4)}.record.json"


def default_path(*preferred: Path) -> Path:
    """A new name in the first folder that takes it: these, the user's state, or the temporary."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    for folder in *preferred, Path(state, "pl-vdsp"):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return check_new(folder / fresh_name())
    return check_new(Path(tempfile.gettempdir(), fresh_name()))


def check_new(path: FilePath) -> Path:
    """A path that can be written and holds nothing, since an old record may be all that is left."""
    path = Path(path).expanduser().absolute()
    if path.exists():
        raise FileExistsError(
            f"{path} exists, and a record never replaces a file. Choose another name, or collect "
            "the jobs that it lists."
        )
    check_writable(path)
    return path


def save(record: Record) -> None:
    if record.path is None:
        return
    content = {
        "created": record.created,
        "backend": record.site._asdict(),
        "readouts": [readout._asdict() for readout in record.readouts],
        "jobs": [_from_entry(entry) for entry in record.entries],
        "subject": record.subject,
    }
    data = encode(KIND, VERSION, content)
    with atomic_write(record.path) as file:
        file.write(data)


def update(record: Record) -> None:
    """Save what is new. Shots have been paid for by now, so a full disk must not stop the work."""
    try:
        save(record)
    except (OSError, ValueError) as error:
        ids = ", ".join(entry.id for entry in record.entries if entry.id) or "none"
        message = f"The record {record.path} is out of date: {error}. The jobs' ids so far: {ids}."
        warnings.warn(message, stacklevel=2)


def load(path: FilePath) -> Record:
    with Path(path).expanduser().open("rb") as file:
        document = decode(file.read(MAX_DOCUMENT_BYTES + 1), KIND, VERSION, path)
    with malformed(path):
        readouts = [_to_readout(**fields) for fields in field(document, "readouts", list)]
        jobs = field(document, "jobs", list)
        if document["version"] == 1:
            jobs = list(map(_from_version_1, jobs))
        if document["version"] <= 2:
            jobs = list(map(_from_version_2, jobs))
        return Record(
            site=_to_site(field(document, "backend", dict)),
            readouts=readouts,
            entries=[_to_entry(fields, readouts) for fields in jobs],
            subject=document.get("subject"),
            path=Path(path).expanduser().absolute(),
            created=field(document, "created", str),
        )


def _from_entry(entry: Entry) -> dict[str, Any]:
    return {
        "label": entry.label,
        "sent": entry.is_sent,
        "id": entry.id,
        "shots": [int(instance.shots) for instance in entry.instances],
        "readouts": [instance.request for instance in entry.instances],
        "flips": ["".join(str(int(f)) for f in instance.flips) for instance in entry.instances],
        "twirls": [instance.twirl for instance in entry.instances],
        "counts": entry.counts,
    }


def _from_version_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Version 1 has one number of shots for all the circuits of a job."""
    return fields | {"shots": [field(fields, "shots", int)] * len(field(fields, "readouts", list))}


def _from_version_2(fields: dict[str, Any]) -> dict[str, Any]:
    """Version 2 does not number the twirls, which only a mirror needs."""
    return fields | {"twirls": [0] * len(field(fields, "readouts", list))}


def _to_site(fields: dict[str, Any]) -> Site:
    """Versions 1 and 2 name no instance."""
    site = Site(**fields)
    if not _PLAIN_INSTANCE.match(site.instance or ""):
        raise ValueError(f"the instance {site.instance!r} is no valid CRN.")
    return site


def _to_entry(fields: dict[str, Any], readouts: list[Readout]) -> Entry:
    instances = []
    columns = (field(fields, name, list) for name in ("readouts", "flips", "shots", "twirls"))
    for index, flips, shots, twirl in zip(*columns, strict=True):
        width = len(readouts[index].qubits) if index in range(len(readouts)) else 0
        if not (width and re.fullmatch(f"[01]{{{width}}}", flips)):
            raise ValueError(f"the flips {flips!r} do not fit readout {index!r}.")
        check_count("shots", shots)
        check_count("twirl", twirl, minimum=0)
        instances.append(Instance(index, None, shots, tuple(bit == "1" for bit in flips), twirl))
    label, is_sent = field(fields, "label", str), field(fields, "sent", bool)
    return Entry(instances, label, is_sent, fields.get("id"), fields.get("counts"))


def _to_readout(qubits: list[int], errors: list[list[float]] | None) -> Readout:
    return Readout(tuple(qubits), None if errors is None else tuple((a, b) for a, b in errors))
