"""Write down a release: ``python -m tests.promises.freeze COMMIT``, run on that very commit.

The folder gets its public surface, a file of each kind that it saves, and in ``contents.json``
what each of them held in memory. Add a ``program.py`` that uses what is new in the release.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import pl_vdsp
from tests.promises import surface

PREPARATION_FIELDS = (
    "angles infidelity converged strategy order shape mpd_cx_count history phases coupling "
    "placement cx_count depth norm"
)
BATCH_FIELDS = (
    "angles infidelities indices skipped sample_shape strategy goal labels representation "
    "pixel_order enlarge phases coupling order placement cx_count depth norms"
)
CHECKPOINT_OPTIONS = {"max_cx": 3, "effort": 0.2, "coupling": "grid:2x2", "reorder": True}


def _fields(result, names):
    return {name: np.asarray(getattr(result, name)).tolist() for name in names.split()}


def _preparations(folder, rng):
    vector = rng.normal(size=16) + 1j * rng.normal(size=16)
    picture = pl_vdsp.Target.from_image(rng.random((3, 4)), "frqi")
    normal = pl_vdsp.Target.from_distribution(stats.norm(), (-4, 4), 5)
    cases = {
        "preparation.json": (vector, {"coupling": "grid:2x3", "reorder": True, "max_cx": 5}),
        "picture.json": (picture, {"strategy": "greedy", "max_cx": 9}),
        "distribution.json": (normal, {"phases": "free", "fidelity": 0.999}),
    }
    for name, (target, options) in cases.items():
        prep, state = (
            pl_vdsp.compile_state(target, **options),
            pl_vdsp.Target.coerce(target).state(),
        )
        prep.save(folder / name)
        held = {"fields": _fields(prep, PREPARATION_FIELDS), "meaning": repr(prep.meaning)}
        held["front"] = [point.cx_count for point in prep.front]
        yield name, held | {"real": state.real.tolist(), "imag": state.imag.tolist()}


def _batches(folder, rng):
    images = rng.random((5, 2, 3))
    images[2, 0, 0] = np.nan
    options = {"representation": "frqi", "labels": list("abcab"), "skip_bad": True, "max_cx": 4}
    batch = pl_vdsp.compile_batch(images, coupling="grid:2x3", reorder=True, **options)
    batch.save(folder / "batch.npz")
    held = {"fields": _fields(batch, BATCH_FIELDS), "images": images.tolist()}
    held["anchors"] = [anchor.angles.tolist() for anchor in batch.anchors]
    yield "batch.npz", held | {"front": [_fields(point, BATCH_FIELDS) for point in batch.front]}

    rows = rng.random((4, 16))
    batch = pl_vdsp.compile_batch(rows, checkpoint=folder / "checkpoint", **CHECKPOINT_OPTIONS)
    # As a run that was killed before its last row.
    max((folder / "checkpoint").glob("*.npz")).unlink()
    yield "checkpoint", {"fields": _fields(batch, BATCH_FIELDS), "rows": rows.tolist()}


def _job_record(folder, rng):
    from pl_vdsp.hardware import run
    from tests.hardware.iqm_server import StandInServer

    server = StandInServer()
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.05))
    options = {"shots": 200, "twirls": 2, "max_circuits": 1, "heralding": False, "seed": 0}
    result = run(rng.random(8), server.backend(), record=folder / "record.json", **options)
    names = "backend qubits distribution target_distribution corrected shots"
    yield "record.json", {"fields": _fields(result, names), "counts": result.counts}


if __name__ == "__main__":
    folder, rng = Path(__file__).with_name(sys.argv[1]), np.random.default_rng(0)
    folder.mkdir()
    (folder / "surface.json").write_text(surface.as_json())
    parts = _preparations, _batches, _job_record
    contents = {name: held for part in parts for name, held in part(folder, rng)}
    (folder / "contents.json").write_text(json.dumps(contents) + "\n")
