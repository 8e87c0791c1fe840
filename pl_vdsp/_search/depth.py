"""Take a circuit's depth down a layer at a time, while it keeps to the goal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.terms import Terms
from pl_vdsp._search.point import Point
from pl_vdsp._search.walk import Walk

# Gates that add no depth are nearly free, so a walk begins at this share of the usual price.
_PRICE = 0.2
# The share of the work and of the trials after which a walk is asked whether it has met the goal.
_LEG = 0.01


def squeeze(
    terms: Terms, circuit: Circuit, rng: np.random.Generator, work: float, trials: float
) -> Iterator[Circuit]:
    """Drop the cheapest CZ of the longest paths, and win the loss back where wires are idle.

    It yields ever shallower circuits that meet the goal, until the work or the trials are spent.
    """
    point, legs = Point.tuned(terms, [circuit], Stopping(100), _LEG * work), round(1 / _LEG)
    while point.depth > 1 and point.is_exact:
        terms = replace(terms, max_depth=point.depth - 1)
        walk = Walk(point := replace(point, terms=terms), rng)
        walk.price *= _PRICE
        while walk.point.depth > terms.max_depth:
            if not walk.shrink(_LEG * work) or terms.clock.has_run_out():
                return
        while walk.point.loss > terms.goal_loss or walk.point.cx_count > terms.cx_limit:
            if (legs := legs - 1) < 0 or terms.clock.has_run_out():
                return
            walk.run(_LEG * work, _LEG * trials)
        point = walk.point
        yield from point.circuits()
