"""The keys that saved preparations and batches share. docs/formats.md describes them."""

import operator
from dataclasses import asdict
from typing import Any, TypeAlias

from pl_vdsp._circuit import Layout
from pl_vdsp._results.conditions import CONDITIONS, Edges
from pl_vdsp._storage.document import Record, field
from pl_vdsp._targets.meaning import Bins, Meaning
from pl_vdsp._targets.pixels import Pixels

VERSION = 3

#: The fields of a result by name, which are also the arguments that make it. The saved forms deal
#: in these and not in the classes, so that a class can save itself.
Fields: TypeAlias = dict[str, Any]


def whole_numbers(record: Record, name: str) -> tuple[int, ...]:
    return tuple(map(operator.index, field(record, name, list)))


def layout_to_record(layout: Layout) -> Record:
    return {
        "num_qubits": int(layout.num_qubits),
        "is_complex": bool(layout.is_complex),
        "pairs": [[int(a), int(b)] for a, b in layout.pairs],
    }


def layout_from_record(record: Record) -> Layout:
    pairs = _edges(record, "pairs")
    return Layout(field(record, "num_qubits", int), pairs, field(record, "is_complex", bool))


def conditions_to_record(result: Fields) -> Record:
    return {name: result[name] for name in CONDITIONS}


def conditions_from_record(record: Record) -> Fields:
    """Version 1 has at most the order, and the others keep their defaults."""
    found: Fields = {
        name: whole_numbers(record, name) for name in ("order", "placement") if name in record
    }
    coupling = None if record.get("coupling") is None else _edges(record, "coupling")
    return found | {"phases": record.get("phases", "fixed"), "coupling": coupling}


def meaning_to_record(meaning: Meaning) -> Record:
    return {
        "pixels": asdict(meaning) if isinstance(meaning, Pixels) else None,
        "bins": asdict(meaning) if isinstance(meaning, Bins) else None,
    }


def meaning_from_record(record: Record) -> Meaning:
    if record.get("pixels") is not None:
        pixels: Record = dict(field(record, "pixels", dict))
        pixels["size"] = whole_numbers(pixels, "size")
        return Pixels(**pixels)
    if record.get("bins") is not None:
        bins = field(record, "bins", dict)
        domain = tuple((float(start), float(stop)) for start, stop in field(bins, "domain", list))
        return Bins(domain, field(bins, "cut_off_mass", float))
    return None


def _edges(record: Record, name: str) -> Edges:
    return tuple((operator.index(a), operator.index(b)) for a, b in field(record, name, list))
