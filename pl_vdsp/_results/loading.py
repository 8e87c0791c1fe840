"""Open a saved result of any kind."""

from pathlib import Path

from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import load_batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._results.preparation_file import decode_preparation
from pl_vdsp._storage.archive import MAGIC
from pl_vdsp._storage.document import MAX_DOCUMENT_BYTES
from pl_vdsp._support.types import FilePath


def load(path: FilePath) -> Preparation | Batch:
    """Read what :meth:`Preparation.save` or :meth:`Batch.save` wrote. Nothing in it is executed.

    Raises:
        ValueError: If the file is cut off, edited, too large, or from a newer pl-vdsp.
    """
    with Path(path).expanduser().open("rb") as file:
        if file.peek(len(MAGIC)).startswith(MAGIC):
            return load_batch(path)
        return decode_preparation(file.read(MAX_DOCUMENT_BYTES + 1), path)


def load_preparation(path: FilePath) -> Preparation:
    """The same, where a batch will not do."""
    if isinstance(saved := load(path), Batch):
        raise ValueError(f"{path} holds a batch. Save one sample of it, with batch[0].save(...).")
    return saved
