"""The saved form of a Preparation, which docs/formats.md describes."""

import math

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._results import records
from pl_vdsp._results.conditions import conditions
from pl_vdsp._results.preparation import GateChoice, Preparation
from pl_vdsp._storage.atomic import atomic_write
from pl_vdsp._storage.document import Record, decode, encode, field, malformed
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.meaning import Bins
from pl_vdsp._targets.pixels import Pixels

# A point of the front leaves these out where the document has the same. A graph can be large.
_SHARED = "phases", "coupling", "pixels", "bins"


def save_preparation(prep: Preparation, path: FilePath) -> None:
    """Write ``prep`` and its front atomically."""
    data = encode_preparation(prep)
    with atomic_write(path) as file:
        file.write(data)


def encode_preparation(prep: Preparation) -> bytes:
    """The bytes of a saved file."""
    record = _to_record(prep)
    front = [
        {key: value for key, value in point.items() if key not in _SHARED or value != record[key]}
        for point in map(_to_record, prep.cheaper)
    ]
    return encode("preparation", records.VERSION, {**record, "front": front})


def decode_preparation(data: bytes, path: FilePath) -> Preparation:
    """The Preparation in the bytes of a saved file."""
    document = decode(data, "preparation", records.VERSION, path)
    points: list[Preparation] = []
    shared = {key: document[key] for key in _SHARED if key in document}
    with malformed(path):
        for record in *field(document, "front", list), document:
            points.append(_from_record(shared | record, points))
    return points[-1]


def _to_record(prep: Preparation) -> Record:
    return {
        "strategy": prep.strategy,
        "infidelity": float(prep.infidelity),
        "converged": bool(prep.converged),
        "shape": [int(length) for length in prep.shape],
        **records.meaning_to_record(prep.meaning),
        **conditions(prep),
        **records.layout_to_record(prep.circuit.layout),
        "angles": prep.angles.tolist(),
        "mpd_cx_count": int(prep.mpd_cx_count),
        "history": [_plain_choice(*choice) for choice in prep.history],
        "cheaper": len(prep.cheaper),
    }


def _from_record(record: Record, front: list[Preparation]) -> Preparation:
    layout = records.layout_from_record(record)
    prep = Preparation(
        circuit=Circuit(layout, np.array(field(record, "angles", list))),
        infidelity=field(record, "infidelity", float),
        converged=field(record, "converged", bool),
        strategy=field(record, "strategy", str),
        shape=records.whole_numbers(record, "shape"),
        mpd_cx_count=field(record, "mpd_cx_count", int),
        history=tuple(_plain_choice(*choice) for choice in field(record, "history", list)),
        cheaper=tuple(front[: field(record, "cheaper", int)]),
        meaning=records.meaning_from_record(record),
        **records.conditions_from_record(record),
    )
    if math.prod(prep.shape) != 2**prep.num_qubits:
        raise ValueError(f"the shape {prep.shape} does not fill {prep.num_qubits} qubits.")
    if isinstance(prep.meaning, Pixels) and prep.meaning.shape != prep.shape:
        raise ValueError(f"its pixels do not fill the shape {prep.shape}.")
    if isinstance(prep.meaning, Bins) and len(prep.meaning.domain) != len(prep.shape):
        raise ValueError(f"its bins do not have the axes of the shape {prep.shape}.")
    return prep


def _plain_choice(bond: int, cx_count: int, gain: float, tail_entropy: float) -> GateChoice:
    """JSON refuses NumPy's scalars."""
    return GateChoice(int(bond), int(cx_count), float(gain), float(tail_entropy))
