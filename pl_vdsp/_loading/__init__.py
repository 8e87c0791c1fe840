"""Open a saved file of any kind."""

from typing import TYPE_CHECKING

from pl_vdsp._results.batch import Batch
from pl_vdsp._results.loading import load_result
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._storage.archive import holds
from pl_vdsp._support.types import FilePath

if TYPE_CHECKING:
    from pl_vdsp._encoder.encoder import Encoder


def load(path: FilePath) -> "Preparation | Batch | Encoder":
    """Read a saved preparation, batch or encoder. Nothing in the file is executed.

    Args:
        path: What :meth:`Preparation.save`, :meth:`Batch.save` or :meth:`Encoder.save` wrote.

    Returns:
        The object that was saved. An encoder's weights are frozen.

    Raises:
        ValueError: If the file is cut off, edited, too large, or from a newer pl-vdsp.
        OSError: If it cannot be opened.
    """
    if holds(path, "encoder"):
        from pl_vdsp._encoder.encoder import load_encoder

        return load_encoder(path)
    return load_result(path)
