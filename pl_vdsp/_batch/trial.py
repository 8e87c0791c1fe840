"""A random part of a data set, for questions that do not need all of it."""

from typing import Any

import numpy as np

from pl_vdsp._batch.rows import Rows
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.types import Array

_MIN_ROWS, _MAX_ROWS = 4, 128
_READING = "representation", "pixel_order", "enlarge"


def trial_rows(rows: Any, options: dict[str, Any]) -> tuple[Array, Array, dict[str, Any]]:
    """Amplitudes to learn from, others to hold out, and the ``options`` that reading has left."""
    options = dict(options)
    kind = {name: value for name in _READING if (value := options.pop(name, None)) is not None}
    data = Rows.scan(rows, check_flag("skip_bad", options.pop("skip_bad", False)), None, **kind)
    if len(data.usable) < _MIN_ROWS:
        raise ValueError(
            f"This takes at least {_MIN_ROWS} samples, so that some can be held out, got "
            f"{len(data.usable)}."
        )
    rng = np.random.default_rng(0)
    drawn = np.sort(rng.choice(data.usable, min(len(data.usable), _MAX_ROWS), replace=False))
    learnt, held_out = np.array_split(rng.permutation(data.read(drawn)), 2)
    return learnt, held_out, options
