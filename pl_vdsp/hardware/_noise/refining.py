"""Move a circuit to the qubits that suit it, and search on under their noise."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import pl_vdsp
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.under_noise import UnderNoise
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.hardware._backends.chip import Chip
from pl_vdsp.hardware._noise.choice import choose
from pl_vdsp.hardware._noise.classical import outcomes_kept
from pl_vdsp.hardware._noise.estimate import expected_on, harm_to, noise_on
from pl_vdsp.hardware._placement.layouts import lay_out, placed

#: However little the probabilities seem to suffer, a gate costs this share of its harm.
LEAST_SHARE = 0.02


def refine(
    target: Target, full: Preparation, noise: Chip | float, options: dict[str, Any], may_move: bool
) -> Preparation:
    """Improve on the best point of the front of ``full``, within these ``options``."""
    if isinstance(noise, Chip) and may_move and full.coupling is not None:
        full = placed(full, noise, _best_place(full, noise))  # Its own took no heed of errors.
    seed = choose(full, noise)
    n, qubits, graph = seed.num_qubits, list(seed.placement), _wire_graph(seed)
    if isinstance(noise, Chip):
        qubits = _best_place(seed, noise) if may_move else qubits
        graph = graph if seed.coupling is None else noise.graph.on(qubits)
    share = 1.0
    if seed.phases == "free":
        share = max(outcomes_kept(seed.circuit, harm_to(seed, noise, qubits))[1], LEAST_SHARE)
    on_chain = noise_on(noise, [qubits[wire] for wire in seed.order], graph.on(seed.order), share)

    # A walk down from a larger circuit often keeps other gates than the front did.
    alike = (p for p in full.front if (p.order, p.placement) == (seed.order, seed.placement))
    larger = min(alike, key=lambda point: abs(point.cx_count - seed.cx_count - n / 2))
    cheaper = (seed,) if larger.cx_count > seed.cx_count else ()
    start = replace(larger, cheaper=cheaper, coupling=graph.edges, placement=())
    found = pl_vdsp.compile_state(
        target, strategy=UnderNoise(on_chain), coupling=graph.edges, start=start, **options
    )
    found = replace(found, strategy=seed.strategy, coupling=seed.coupling, placement=seed.placement)

    best = max(seed, found, key=lambda point: expected_on(point, noise, qubits))
    below = (p for p in full.front if p.cx_count < best.cx_count and p.fidelity < best.fidelity)
    best = replace(best, cheaper=tuple(below))
    if not isinstance(noise, Chip):
        return best
    final = lay_out(noise, n, best.circuit.layout.pairs, {}) if may_move else None
    return placed(best, noise, final, qubits)


def _best_place(prep: Preparation, chip: Chip) -> list[int]:
    """The best qubits for its gates, among those that leave a search all the edges that it had."""
    pairs = prep.circuit.layout.pairs + _wire_graph(prep).edges
    return lay_out(chip, prep.num_qubits, pairs, {}) or list(prep.placement)


def _wire_graph(prep: Preparation) -> Graph:
    """The pairs of wires that its compilation could have joined."""
    if prep.coupling is None:
        return Graph.from_edges(prep.num_qubits, pairwise(prep.order))
    return Graph.from_edges(max(map(max, prep.coupling)) + 1, prep.coupling).on(prep.placement)
