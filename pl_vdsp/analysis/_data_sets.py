"""The CX that a data set takes for a mean fidelity."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._batch.trial import trial_rows

_EFFORT = 0.3
# A brief search on a few rows may be off by this factor.
_HEADROOM = 1.2


class DataSetBudget(NamedTuple):
    """What a layout that was learnt briefly, from a few rows, took for a mean ``fidelity``.

    Attributes:
        fidelity: The goal.
        estimate: The layout's CX, or None if the default budget was not enough.
        max_cx: The budget to try, which is the estimate with a safety margin.
        held_out_fidelity: Its mean on rows that had no part in it.
    """

    fidelity: float
    estimate: int | None
    max_cx: int | None
    held_out_fidelity: float


def assess_data_set(
    rows: Any, *, fidelities: Iterable[float] = (0.9, 0.99), **options: Any
) -> tuple[DataSetBudget, ...]:
    """The budget for each mean fidelity, from at most 128 of the rows.

    Args:
        rows: Anything that :func:`pl_vdsp.compile_batch` takes, with at least 4 samples.
        fidelities: The mean fidelities to ask for.
        **options: For :func:`pl_vdsp.compile_batch`, such as ``representation`` or ``coupling``.

    Returns:
        A :class:`DataSetBudget` for each fidelity.

    Raises:
        ValueError: For a bad option, bad rows or too few of them.
    """
    learnt, held_out, options = trial_rows(rows, {"effort": _EFFORT, **options})
    budgets = []
    for fidelity in fidelities if isinstance(fidelities, Iterable) else [fidelities]:
        like, _ = fit_data_set(learnt, fidelity=fidelity, **options)
        mean = float(fit_data_set(held_out, like=like, effort=_EFFORT)[0].fidelities.mean())
        budget = DataSetBudget(fidelity, like.cx_count, math.ceil(_HEADROOM * like.cx_count), mean)
        budgets.append(budget if like.converged else budget._replace(estimate=None, max_cx=None))
    return tuple(budgets)
