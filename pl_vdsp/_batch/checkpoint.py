"""A folder that keeps a batch's finished work, so that a killed run goes on where it stopped."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._storage import atomic_write, check_writable, document
from pl_vdsp._storage.archive import read_archive, write_archive
from pl_vdsp._storage.document import Record
from pl_vdsp._support.types import FilePath, RealArray

_KIND, _VERSION = "checkpoint", 2
# What every run had whose checkpoint, of version 1, does not name these.
_UNSAID = {
    "representation": "amplitude",
    "pixel_order": "rows",
    "enlarge": False,
    "phases": "fixed",
    "reorder": False,
}
# Values that are too long to print.
_OTHER = {"data": "from other data", "like": "with another like", "coupling": "for another chip"}


class Chunk(NamedTuple):
    """The results for the usable rows from number ``start`` on."""

    start: int
    angles: RealArray
    infidelities: RealArray


class Checkpoint:
    """The work of the run that ``identity`` describes. Each layout that it tries is a *stage*."""

    def __init__(self, folder: FilePath, identity: Record) -> None:
        self._folder = Path(folder).expanduser()
        if self._folder.is_file():
            raise ValueError(f"The checkpoint {folder} is a file. Name a folder.")
        self._folder.mkdir(parents=True, exist_ok=True)
        check_writable(self._folder / "stage-0.json")
        if (saved := self._read("run.json")) is None:
            if any(not path.name.startswith(".") for path in self._folder.iterdir()):
                raise ValueError(
                    f"The folder {folder} holds other files and no checkpoint. Name a new folder."
                )
            self._write("run.json", identity)
            return
        saved = _UNSAID | saved
        # Through JSON, as the saved one went: it has lists for tuples.
        for name, value in json.loads(json.dumps(identity)).items():
            if saved.get(name) != value:
                how = f"with {name}={saved.get(name)!r}, and this run has {value!r}"
                how = _OTHER.get(name, how)
                raise ValueError(
                    f"The checkpoint {folder} was made {how}. Repeat the same call to go on with "
                    "it, or name a new folder."
                )

    def fitter(self, stage: int) -> RowFitter | None:
        record = self._read(name := f"stage-{stage}.json")
        with document.malformed(self._folder / name):
            return None if record is None else RowFitter.from_record(record)

    def keep_fitter(self, stage: int, fitter: RowFitter) -> None:
        # Rows that are here already were fitted on a layout whose file is gone.
        for path in self._folder.glob(f"stage-{stage}-*.npz"):
            path.unlink()
        self._write(f"stage-{stage}.json", fitter.to_record())

    def chunks(self, stage: int) -> Iterator[Chunk]:
        """The chunks that were kept. One that is damaged is left out, and so is fitted again."""
        for path in self._folder.glob(f"stage-{stage}-*.npz"):
            try:
                record, arrays = read_archive(path, _KIND, _VERSION)
            except ValueError:
                continue
            yield Chunk(record["start"], arrays["angles"], arrays["infidelities"])

    def keep(self, stage: int, chunk: Chunk) -> None:
        path = self._folder / f"stage-{stage}-{chunk.start:09}.npz"
        arrays = {"angles": chunk.angles, "infidelities": chunk.infidelities}
        write_archive(path, _KIND, _VERSION, {"start": chunk.start}, arrays)

    def _read(self, name: str) -> Record | None:
        path = self._folder / name
        return document.decode(path.read_bytes(), _KIND, _VERSION, path) if path.exists() else None

    def _write(self, name: str, record: Record) -> None:
        with atomic_write(self._folder / name) as file:
            file.write(document.encode(_KIND, _VERSION, record))
