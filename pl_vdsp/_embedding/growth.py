"""Fit one row by itself, on layouts that any other row can share.

An embedding meets its rows in shuffled batches, so no row's circuit may depend on its company.
Each row grows the same ansatz until it meets the goal, and a batch takes the largest size.
"""

import math
from itertools import cycle, islice

import numpy as np

from pl_vdsp._batch.ansatz import NARROW, ample_count, layered_ansatz, next_count, spanning_count
from pl_vdsp._batch.sample import WORKING, Fit, Sample, random_starts, starts_from
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._embedding.implicit import NEARLY_EXACT, missing_directions
from pl_vdsp._engine.kernel.loss import TINY
from pl_vdsp._engine.mpd import mpd_layer, product_state
from pl_vdsp._engine.mps import MPS
from pl_vdsp._engine.simulate import undo
from pl_vdsp._problem.request import Request
from pl_vdsp._results.conditions import Edges
from pl_vdsp._targets import Target

# On so few qubits a brick wall does best. On more, staircases from the middle do.
_WALL_QUBITS = 6
# Entangles every bond a little, or a disentangler would fall into pieces that fit no ansatz.
_NOISE = 1e-5
# Shallower circuits than this have plateaus that a few more gates get past.
_TRAPPED_LAYERS, _TRAPPED_SHARE = 5, 0.9
# Work for getting to the very optimum. A little makes small circuits smooth in their data. An exact
# fit can take more for its gradient, since that no longer moves its state.
_SETTLING, _SETTLING_FOR_A_GRADIENT = 3e6, 1e9
# As many angles as a state has directions are enough for most. A basis state takes thrice that.
_WIDENINGS, _TRIES_A_SIZE = (1, 1.25, 1.6, 2, 3, 4), 3


def grown_fit(target: Target, request: Request, core: Circuit | None = None) -> Fit:
    """The fit on the smallest ansatz that meets the goal, which ends with ``core``'s gates."""
    n, goal = target.num_qubits, request.goal
    sample, rng = Sample(target, target.is_complex), np.random.default_rng(request.seed)
    state = MPS.from_dense(sample.rounded + rng.normal(0, _NOISE, 1 << n) / 2 ** (n / 2), WORKING)
    core = core or product_state(state)
    ending, top = core.layout.pairs, max(min(goal.cx_limit, ample_count(n)), core.cx_count)
    count, fits = core.cx_count, []
    while True:
        layout = standard_layout(n, count, target.is_complex, ending)
        ends_layer = n > NARROW and (count - len(ending)) % (2 * n - 3) == 0
        starts = starts_from(
            _disentangled(core, layout, state) if n > NARROW else core, layout, rng
        )
        rival = math.inf if count == top or ends_layer else goal.enough_loss
        fits.append(fit := sample.fit(layout, starts, request.effort, rival))
        if fit.infidelity <= goal.enough or count == top or _is_trapped(fits):
            break
        count = next_count(layout, fit.infidelity, goal)
        if goal.infidelity is None:
            # The budget is there to be spent, unless the row is exact with less.
            likely = n - 1 if layout.cx_count < n - 1 else spanning_count(n)
            count = min(max(count, likely), top)
        core = fit.circuit if n <= NARROW or ends_layer else core
        count = min(count, core.cx_count + 2 * n - 3) if n > NARROW else count
    best = min(fits, key=lambda fit: fit.infidelity)
    return sample.settle(best.circuit, request.effort * _SETTLING)


def _disentangled(core: Circuit, layout: Layout, state: MPS) -> Circuit:
    """``core`` after an MPD layer for what it misses, on the bonds that ``layout`` has room on."""
    room = layout.bonds[: layout.cx_count - core.cx_count]
    missing = [k for k in range(layout.num_qubits - 1) if room.count(k) < 2 and [k] != room[:1]]
    return concatenate(mpd_layer(undo(core, state), missing=missing), core)


def _is_trapped(fits: list[Fit]) -> bool:
    """Whether doubling a deep circuit has gained next to nothing. More would only take long."""
    last = fits[-1].circuit
    # In −log F, since the infidelity of unstructured data stays near 1 while it gains steadily.
    losses = {fit.circuit.cx_count: -math.log(max(1 - fit.infidelity, TINY)) for fit in fits}
    halves = [loss for count, loss in losses.items() if 2 * count <= last.cx_count]
    is_deep = last.cx_count >= _TRAPPED_LAYERS * last.num_qubits
    return is_deep and min(losses.values()) > _TRAPPED_SHARE * min(halves, default=math.inf)


def for_a_gradient(
    target: Target, fit: Fit, request: Request, is_complex: bool, ending: Edges | None
) -> Fit:
    """The same state, on more gates if the fit is exact and yet cannot follow the target.

    A basis state needs no CZ, but its neighbours do, and the gradient is about them. The extra
    gates go before ``ending``. With None for that, the layout must stay as it is.
    """
    circuit = fit.circuit.promoted() if is_complex else fit.circuit
    if fit.infidelity > NEARLY_EXACT:
        return fit._replace(circuit=circuit)
    sample, rng = Sample(target, circuit.layout.is_complex), np.random.default_rng(request.seed)
    fit = sample.settle(circuit, _SETTLING_FOR_A_GRADIENT)
    if not (missing := missing_directions(fit.circuit)):
        return fit
    for layout in [circuit.layout] if ending is None else _wider(circuit.layout, request, ending):
        # From a random start the angles end in general position, where they do all that they can.
        for start in islice(random_starts(layout, rng), _TRIES_A_SIZE):
            found = sample.fit(layout, [start], max(request.effort, 1.0))
            if found.infidelity <= min(NEARLY_EXACT, request.goal.enough):
                if (still_missing := missing_directions(found.circuit)) < missing:
                    fit, missing = found, still_missing
                if not missing:
                    return fit
    return fit


def _wider(layout: Layout, request: Request, ending: Edges) -> list[Layout]:
    """Layouts that may follow a state in every direction, or else in all that a budget allows."""
    n, goal = layout.num_qubits, request.goal
    if goal.max_cx is None and goal.cx_limit < spanning_count(n):
        return []
    counts = {min(int(factor * spanning_count(n)), goal.cx_limit) for factor in _WIDENINGS}
    return [
        standard_layout(n, k, layout.is_complex, ending) for k in sorted(counts) if k >= len(ending)
    ]


def largest_layout(num_qubits: int, max_cx: int, is_complex: bool) -> Layout:
    """The largest layout that any row can reach within the budget, even for a gradient."""
    widest = int(_WIDENINGS[-1] * spanning_count(num_qubits))
    return standard_layout(num_qubits, min(max_cx, widest), is_complex, ())


def standard_layout(num_qubits: int, count: int, is_complex: bool, ending: Edges) -> Layout:
    """``count`` CZ that end with ``ending``. Each holds all smaller ones, as its last gates."""
    if num_qubits > _WALL_QUBITS:
        return layered_ansatz(Graph.line(num_qubits), count, is_complex, ending)
    bonds = [*range(1, num_qubits - 1, 2), *range(0, num_qubits - 1, 2)]
    last_first = islice(cycle(bonds), max(count - len(ending), 0))
    pairs = [(bond, bond + 1) for bond in last_first][::-1]
    return Layout(num_qubits, (*pairs, *ending), is_complex)
