"""Remember the fits of rows by their content, so that a second epoch compiles nothing."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Mapping

from cachetools import LRUCache

from pl_vdsp._batch.sample import Fit
from pl_vdsp._support.parallel import run_tasks
from pl_vdsp._targets import Target

#: Room for some 100,000 rows at 72 CX. The rows that were used longest ago make way.
MAX_BYTES = 256 * 2**20
# What the key and the objects around the angles take.
_BYTES_AN_ENTRY = 1000

_fits: LRUCache[Hashable, Fit] = LRUCache(
    MAX_BYTES, getsizeof=lambda fit: fit.circuit.angles.nbytes + _BYTES_AN_ENTRY
)
_lock = threading.Lock()


def cached_fits(
    recipe: Hashable,
    fit: Callable[[int], Fit],
    targets: Mapping[int, Target],
    workers: int | None = None,
) -> dict[int, Fit]:
    """``fit(row)`` for each row of ``targets``. Only the target and ``recipe`` may decide it."""
    keys = {row: (recipe, hashlib.sha256(t.state().data).digest()) for row, t in targets.items()}
    with _lock:
        found = {key: _fits[key] for key in keys.values() if key in _fits}
    new = list({key: row for row, key in keys.items() if key not in found}.values())
    for index, result in run_tasks(fit, new, workers=workers if len(new) > 1 else 1):
        key = keys[new[index]]
        with _lock:
            found[key] = _fits[key] = result
    return {row: found[key] for row, key in keys.items()}
