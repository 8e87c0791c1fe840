"""Open a saved result of any kind."""

from pathlib import Path

from pl_vdsp._preparation import Preparation
from pl_vdsp._storage.document import MAX_DOCUMENT_BYTES
from pl_vdsp._storage.preparation import decode_preparation
from pl_vdsp._types import FilePath


def load(path: FilePath) -> Preparation:
    """Read what :meth:`Preparation.save` wrote. Nothing in the file is executed.

    Raises:
        ValueError: If the file is cut off, edited, too large, or from a newer pl-vdsp.
    """
    with Path(path).expanduser().open("rb") as file:
        return decode_preparation(file.read(MAX_DOCUMENT_BYTES + 1), path)
