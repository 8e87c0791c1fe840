"""What the record of a run holds beside its jobs: the circuit and the target's distribution."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from pl_vdsp._results.loading import decode_preparation
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._results.preparation_file import encode_preparation
from pl_vdsp._storage import atomic_write
from pl_vdsp._storage.document import field, malformed
from pl_vdsp._support.types import RealArray

#: A record is rewritten at each step, so a longer distribution goes in a file of its own.
MAX_INLINE = 2**16


def write_subject(prep: Preparation, wanted: RealArray, path: Path) -> dict[str, Any]:
    subject = {"preparation": json.loads(encode_preparation(vars(prep) | {"cheaper": ()}))}
    if len(wanted) <= MAX_INLINE:
        return subject | {"target_distribution": wanted.tolist()}
    data = wanted.astype("<f8").tobytes()
    with atomic_write(_beside(path)) as file:
        file.write(data)
    return subject | {"target_sha256": hashlib.sha256(data).hexdigest()}


def read_subject(subject: dict[str, Any], path: Path) -> tuple[Preparation, RealArray]:
    with malformed(path):
        saved = json.dumps(field(subject, "preparation", dict)).encode()
        if "target_sha256" not in subject:
            wanted = np.array(field(subject, "target_distribution", list), float)
        elif (
            hashlib.sha256(data := _beside(path).read_bytes()).hexdigest()
            == subject["target_sha256"]
        ):
            wanted = np.frombuffer(data, "<f8").astype(float)
        else:
            raise ValueError(f"{_beside(path)} is damaged, or is another run's.")
    return decode_preparation(saved, path), wanted


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.name}.target")
