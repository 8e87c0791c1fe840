"""Start from a unit cell that is repeated along the chain."""

from collections.abc import Iterator

from pl_vdsp._search.start import PATIENT, Builder, Try
from pl_vdsp._search.windows import with_ends_fitted
from pl_vdsp._starts.cell_search import repeated_cells

# Each visit to an end of the chain may take this share of the allowance.
_END_SHARE = 0.04


def unit_cells(builder: Builder) -> Iterator[Try]:
    """The best few cells, each with gates of its own at the chain's ends."""
    problem, space, points = builder.problem, builder.space, []
    cells, work = repeated_cells(problem, builder.rng, space.clock, builder.allowance)
    builder.work += work
    for circuit, loss in cells:
        loss, work = max(loss, builder.goal_loss), _END_SHARE * builder.allowance
        circuit, work = with_ends_fitted(space, circuit, loss, builder.rng, work)
        builder.work += work
        points.append(builder.tuned(circuit, PATIENT))
    yield from map(Try, points)
