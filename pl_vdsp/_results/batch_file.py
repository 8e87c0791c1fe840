"""The saved form of a Batch, which docs/formats.md describes."""

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._results import records
from pl_vdsp._results.records import Fields
from pl_vdsp._storage.archive import read_archive, write_archive
from pl_vdsp._storage.document import Record, field, malformed
from pl_vdsp._support.types import Array, FilePath
from pl_vdsp._targets.dense import count_qubits
from pl_vdsp._targets.pixels import Pixels


def write_batch(batch: Fields, path: FilePath) -> None:
    """Write the fields of a batch atomically. Its ``front`` holds the fields of each point."""
    content, arrays = _encoded(batch)
    points = [_encoded(point) for point in batch["front"]]
    for index, (_, own) in enumerate(points):
        arrays |= {f"front_{index}_{name}": array for name, array in own.items()}
    content["front"] = [record for record, _ in points]
    write_archive(path, "batch", records.VERSION, content, arrays)


def _encoded(batch: Fields) -> tuple[Record, dict[str, Array]]:
    content = {
        "strategy": batch["strategy"],
        "goal": batch["goal"],
        "sample_shape": list(batch["sample_shape"]),
        **_pixels(batch).options,
        **records.conditions_to_record(batch),
        **anchors_to_record(batch["anchors"]),
    }
    arrays: dict[str, Array] = {
        "angles": batch["angles"],
        "infidelities": batch["infidelities"],
        "indices": batch["indices"],
        "skipped": np.array(batch["skipped"], dtype=np.int64),
    }
    arrays |= {name: batch[name] for name in ("labels", "norms") if batch[name] is not None}
    return content, arrays


def read_batch(path: FilePath) -> Fields:
    """The fields of the batch in a saved file."""
    record, arrays = read_archive(path, "batch", records.VERSION)
    with malformed(path):
        front = []
        for index, point in enumerate(field(record, "front", list) if "front" in record else []):
            prefix = f"front_{index}_"
            own = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
            front.append(_decoded(point, own))
        return _decoded(record, arrays) | {"front": front}


def _decoded(record: Record, arrays: Record) -> Fields:
    anchors = anchors_from_record(record)
    layout, count = anchors[0].layout, field(arrays, "indices", np.ndarray).size
    skipped = field(arrays, "skipped", np.ndarray).size
    batch: Fields = {
        "layout": layout,
        "angles": _checked(arrays, "angles", np.float64, (count, layout.num_angles)),
        "infidelities": _checked(arrays, "infidelities", np.float64, (count,)),
        "indices": _checked(arrays, "indices", np.int64, (count,)),
        "skipped": tuple(_checked(arrays, "skipped", np.int64, (skipped,)).tolist()),
        "sample_shape": records.whole_numbers(record, "sample_shape"),
        "strategy": field(record, "strategy", str),
        "goal": None if record.get("goal") is None else field(record, "goal", float),
        "anchors": anchors,
        "labels": arrays.get("labels"),
        "norms": _norms(arrays),
        "representation": record.get("representation", "amplitude"),
        "pixel_order": record.get("pixel_order", "rows"),
        "enlarge": "enlarge" in record and field(record, "enlarge", bool),
        **records.conditions_from_record(record),
    }
    if count_qubits(_pixels(batch).shape) != layout.num_qubits:
        raise ValueError(f"{batch['sample_shape']} does not fill {layout.num_qubits} qubits.")
    return batch


def _pixels(batch: Fields) -> Pixels:
    return Pixels(
        batch["sample_shape"], batch["representation"], batch["pixel_order"], batch["enlarge"]
    )


def anchors_to_record(anchors: tuple[Circuit, ...]) -> Record:
    """Circuits that share a layout."""
    angles = [anchor.angles.tolist() for anchor in anchors]
    return {**records.layout_to_record(anchors[0].layout), "anchors": angles}


def anchors_from_record(record: Record) -> tuple[Circuit, ...]:
    layout, rows = records.layout_from_record(record), field(record, "anchors", list)
    if not rows:
        raise ValueError("a batch needs an anchor.")
    return tuple(Circuit(layout, np.array(angles)) for angles in rows)


def _norms(arrays: Record) -> Array | None:
    """Versions 1 and 2 have none. One that is too large for a float is infinite."""
    norms: Array | None = arrays.get("norms")
    if norms is not None and (norms.dtype != np.float64 or not (norms >= 0).all()):
        raise ValueError("'norms' must be float64, and neither negative nor NaN.")
    return norms


def _checked(arrays: Record, name: str, dtype: type, shape: tuple[int, ...]) -> Array:
    array: Array = field(arrays, name, np.ndarray)
    if array.dtype != dtype or array.shape != shape or not np.isfinite(array).all():
        raise ValueError(
            f"{name!r} must be finite, {np.dtype(dtype)} and of shape {shape}, got {array.dtype} "
            f"of shape {array.shape}."
        )
    return array
