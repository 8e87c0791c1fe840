"""The saved form of a Preparation, which docs/formats.md describes."""

import math
import operator

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._results.preparation import GateChoice, Preparation
from pl_vdsp._storage.atomic import atomic_write
from pl_vdsp._storage.document import Record, decode, encode, field, malformed
from pl_vdsp._support.types import FilePath

VERSION = 1


def save_preparation(prep: Preparation, path: FilePath) -> None:
    """Write ``prep`` and its front atomically."""
    content = {**_to_record(prep), "front": [_to_record(point) for point in prep.cheaper]}
    data = encode("preparation", VERSION, content)
    with atomic_write(path) as file:
        file.write(data)


def decode_preparation(data: bytes, path: FilePath) -> Preparation:
    """The Preparation in the bytes of a saved file."""
    document = decode(data, "preparation", VERSION, path)
    points: list[Preparation] = []
    with malformed(path):
        for record in *field(document, "front", list), document:
            points.append(_from_record(record, points))
    return points[-1]


def layout_to_record(layout: Layout) -> Record:
    return {
        "num_qubits": int(layout.num_qubits),
        "is_complex": bool(layout.is_complex),
        "pairs": [[int(a), int(b)] for a, b in layout.pairs],
    }


def layout_from_record(record: Record) -> Layout:
    pairs = tuple((operator.index(a), operator.index(b)) for a, b in field(record, "pairs", list))
    return Layout(field(record, "num_qubits", int), pairs, field(record, "is_complex", bool))


def _to_record(prep: Preparation) -> Record:
    return {
        "strategy": prep.strategy,
        "infidelity": float(prep.infidelity),
        "converged": bool(prep.converged),
        "shape": [int(length) for length in prep.shape],
        "order": [int(wire) for wire in prep.order],
        **layout_to_record(prep.circuit.layout),
        "angles": prep.angles.tolist(),
        "mpd_cx_count": int(prep.mpd_cx_count),
        "history": [_plain_choice(*choice) for choice in prep.history],
        "cheaper": len(prep.cheaper),
    }


def _from_record(record: Record, front: list[Preparation]) -> Preparation:
    prep = Preparation(
        circuit=Circuit(layout_from_record(record), np.array(field(record, "angles", list))),
        infidelity=field(record, "infidelity", float),
        converged=field(record, "converged", bool),
        strategy=field(record, "strategy", str),
        order=tuple(map(operator.index, field(record, "order", list))),
        shape=tuple(map(operator.index, field(record, "shape", list))),
        mpd_cx_count=field(record, "mpd_cx_count", int),
        history=tuple(_plain_choice(*choice) for choice in field(record, "history", list)),
        cheaper=tuple(front[: field(record, "cheaper", int)]),
    )
    if sorted(prep.order) != list(range(prep.num_qubits)):
        raise ValueError(f"the order {prep.order} does not visit {prep.num_qubits} wires.")
    if math.prod(prep.shape) != 2**prep.num_qubits:
        raise ValueError(f"the shape {prep.shape} does not fill {prep.num_qubits} qubits.")
    return prep


def _plain_choice(bond: int, cx_count: int, gain: float, tail_entropy: float) -> GateChoice:
    """JSON refuses NumPy's scalars."""
    return GateChoice(int(bond), int(cx_count), float(gain), float(tail_entropy))
