"""What the record of a run holds beside its jobs: the circuit, and what to compare it with."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._results.loading import decode_preparation
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._results.preparation_file import encode_preparation
from pl_vdsp._storage import atomic_write
from pl_vdsp._storage.document import field, malformed
from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.target_odds import TargetOdds

#: A record is rewritten at each step, so more of the target's numbers go in a file of their own.
MAX_INLINE = 2**16


class Forecast(NamedTuple):
    """What a measured fidelity is set beside.

    Attributes:
        noiseless_fidelity: The circuit's, with the target that was passed.
        expected_fidelity: That under the backend's reported errors, if it reports any.
    """

    noiseless_fidelity: float
    expected_fidelity: float | None


class Subject(NamedTuple):
    """The circuit of a run and its target. Only a run with a mirror has a forecast."""

    preparation: Preparation
    wanted: TargetOdds
    forecast: Forecast | None


def write_subject(subject: Subject, path: Path) -> dict[str, Any]:
    prep, wanted, forecast = subject
    fields = {
        "preparation": json.loads(encode_preparation(vars(prep) | {"cheaper": ()})),
        "shape": list(wanted.shape),
        "mirror": None if forecast is None else forecast._asdict(),
    }
    if (numbers := wanted.vector) is None:
        fields["target_bonds"] = [len(tensor) for tensor in wanted.tensors]
        flat = np.concatenate([tensor.ravel() for tensor in wanted.tensors])
        numbers = flat.astype(complex).view(float)
    if len(numbers) <= MAX_INLINE:
        return fields | {_inline_name(fields): numbers.tolist()}
    data = numbers.astype("<f8").tobytes()
    with atomic_write(_beside(path)) as file:
        file.write(data)
    return fields | {"target_sha256": hashlib.sha256(data).hexdigest()}


def read_subject(fields: dict[str, Any], path: Path) -> Subject:
    """Versions 1 and 2 have no shape, no MPS and no mirror."""
    with malformed(path):
        saved = json.dumps(field(fields, "preparation", dict)).encode()
    prep = decode_preparation(saved, path)
    with malformed(path):
        shape = tuple(field(fields, "shape", list)) if "shape" in fields else prep.shape
        if math.prod(shape) != 2**prep.num_qubits:
            raise ValueError(f"the shape {shape} does not fit {prep.num_qubits} qubits.")
        wanted = _to_odds(fields, shape, _read_numbers(fields, path))
        forecast = None if fields.get("mirror") is None else Forecast(**fields["mirror"])
    return Subject(prep, wanted, forecast)


def _read_numbers(fields: dict[str, Any], path: Path) -> RealArray:
    if "target_sha256" not in fields:
        return np.array(field(fields, _inline_name(fields), list), float)
    data = _beside(path).read_bytes()
    if hashlib.sha256(data).hexdigest() != fields["target_sha256"]:
        raise ValueError(f"{_beside(path)} is damaged, or is another run's.")
    return np.frombuffer(data, "<f8").astype(float)


def _to_odds(fields: dict[str, Any], shape: tuple[int, ...], numbers: RealArray) -> TargetOdds:
    if "target_bonds" not in fields:
        return TargetOdds(shape, vector=numbers.reshape(math.prod(shape)))
    bonds = field(fields, "target_bonds", list)
    shapes = [(left, 2, right) for left, right in zip(bonds, [*bonds[1:], 1], strict=True)]
    parts = np.split(numbers.view(complex), np.cumsum([math.prod(each) for each in shapes[:-1]]))
    return TargetOdds(shape, tensors=list(map(np.reshape, parts, shapes)))


def _inline_name(fields: dict[str, Any]) -> str:
    return "target_tensors" if "target_bonds" in fields else "target_distribution"


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.name}.target")
