"""Open a saved preparation or batch."""

from pathlib import Path

from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import read_batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._results.preparation_file import decode_front
from pl_vdsp._storage.archive import MAGIC
from pl_vdsp._storage.document import MAX_DOCUMENT_BYTES, malformed
from pl_vdsp._support.types import FilePath


def load_result(path: FilePath) -> Preparation | Batch:
    """Read what :meth:`Preparation.save` or :meth:`Batch.save` wrote."""
    with Path(path).expanduser().open("rb") as file:
        if file.peek(len(MAGIC)).startswith(MAGIC):
            fields = read_batch(path)
            with malformed(path):
                front = tuple(Batch(**point) for point in fields.pop("front"))
                return Batch(**fields, front=front)
        return decode_preparation(file.read(MAX_DOCUMENT_BYTES + 1), path)


def decode_preparation(data: bytes, path: FilePath) -> Preparation:
    """The Preparation in the bytes of a saved file."""
    saved, front = decode_front(data, path), list[Preparation]()
    with malformed(path):
        for fields, cheaper in saved:
            front.append(Preparation(**fields, cheaper=tuple(front[:cheaper])))
    return front[-1]


def load_preparation(path: FilePath) -> Preparation:
    """The same, where a batch will not do."""
    if isinstance(saved := load_result(path), Batch):
        raise ValueError(f"{path} holds a batch. Save one sample of it, with batch[0].save(...).")
    return saved
