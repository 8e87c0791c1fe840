"""The saved form of a Preparation, which docs/formats.md describes."""

import math

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._results import records
from pl_vdsp._results.history import GateChoice
from pl_vdsp._results.records import Fields
from pl_vdsp._storage.atomic import atomic_write
from pl_vdsp._storage.document import Record, decode, encode, field, malformed
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.meaning import Bins
from pl_vdsp._targets.pixels import Pixels

# A point of the front leaves these out where the document has the same. A graph can be large.
_SHARED = "phases", "coupling", "pixels", "bins", "norm"


def write_preparation(prep: Fields, path: FilePath) -> None:
    """Write the fields of a preparation, and so its front, atomically."""
    data = encode_preparation(prep)
    with atomic_write(path) as file:
        file.write(data)


def encode_preparation(prep: Fields) -> bytes:
    """The bytes of a saved file."""
    record = _to_record(prep)
    front = [
        {key: value for key, value in point.items() if key not in _SHARED or value != record[key]}
        for point in (_to_record(vars(cheaper)) for cheaper in prep["cheaper"])
    ]
    return encode("preparation", records.VERSION, {**record, "front": front})


def decode_front(data: bytes, path: FilePath) -> list[tuple[Fields, int]]:
    """The points in the bytes of a saved file, of which the last is the preparation itself.

    Each comes as its fields but ``cheaper``, and as how many of the first points those are.
    """
    document = decode(data, "preparation", records.VERSION, path)
    shared = {key: document[key] for key in _SHARED if key in document}
    with malformed(path):
        points = [shared | record for record in (*field(document, "front", list), document)]
        return [(_from_record(point), field(point, "cheaper", int)) for point in points]


def _to_record(prep: Fields) -> Record:
    return {
        "strategy": prep["strategy"],
        "infidelity": float(prep["infidelity"]),
        "converged": bool(prep["converged"]),
        "shape": [int(length) for length in prep["shape"]],
        "norm": _norm_to_record(prep["norm"]),
        **records.meaning_to_record(prep["meaning"]),
        **records.conditions_to_record(prep),
        **records.layout_to_record(prep["circuit"].layout),
        "angles": prep["circuit"].angles.tolist(),
        "mpd_cx_count": int(prep["mpd_cx_count"]),
        "history": [_plain_choice(*choice) for choice in prep["history"]],
        "cheaper": len(prep["cheaper"]),
    }


def _from_record(record: Record) -> Fields:
    layout = records.layout_from_record(record)
    shape, meaning = records.whole_numbers(record, "shape"), records.meaning_from_record(record)
    if math.prod(shape) != 2**layout.num_qubits:
        raise ValueError(f"the shape {shape} does not fill {layout.num_qubits} qubits.")
    if isinstance(meaning, Pixels) and meaning.shape != shape:
        raise ValueError(f"its pixels do not fill the shape {shape}.")
    if isinstance(meaning, Bins) and len(meaning.domain) != len(shape):
        raise ValueError(f"its bins do not have the axes of the shape {shape}.")
    return {
        "circuit": Circuit(layout, np.array(field(record, "angles", list))),
        "infidelity": field(record, "infidelity", float),
        "converged": field(record, "converged", bool),
        "strategy": field(record, "strategy", str),
        "shape": shape,
        "mpd_cx_count": field(record, "mpd_cx_count", int),
        "history": tuple(_plain_choice(*choice) for choice in field(record, "history", list)),
        "meaning": meaning,
        "norm": _norm_from_record(record),
        **records.conditions_from_record(record),
    }


def _norm_to_record(norm: float | None) -> float | str | None:
    """JSON has no infinity."""
    if norm is None:
        return None
    return "inf" if norm == math.inf else float(norm)


def _norm_from_record(record: Record) -> float | None:
    """Versions 1 and 2 have no norm."""
    if record.get("norm") is None:
        return None
    return math.inf if record["norm"] == "inf" else field(record, "norm", float)


def _plain_choice(bond: int, cx_count: int, gain: float, tail_entropy: float) -> GateChoice:
    """JSON refuses NumPy's scalars."""
    return GateChoice(int(bond), int(cx_count), float(gain), float(tail_entropy))
