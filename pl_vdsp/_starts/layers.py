"""Start from MPD layers along the chain."""

from collections.abc import Iterator

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.mpd import identity, mpd_layer
from pl_vdsp._engine.simulate import undo
from pl_vdsp._search.point import Point
from pl_vdsp._search.start import BRIEF, PATIENT, Builder, Try

# Below this loss there are long plateaus, and a layer that stops on one costs a layer more.
_FINE_LOSS = 1e-2
# The work that a layer takes for each CZ that it is put in front of.
_UNDOING_WORK = 1e5
# Layers that are to be pruned may have this many times the budget.
_OVERSHOOT = 2


def mpd_layers(builder: Builder) -> Iterator[Try]:
    """Ever more MPD layers, all tuned together after each new one."""
    yield from builder.grown(with_layers(builder, identity(builder.problem.mps)))


def pruned_layers(builder: Builder) -> Iterator[Try]:
    """MPD layers past the budget, pruned down to it. Those within it may end in a poor optimum."""
    space = builder.space
    builder.space = space.with_limits(max_gates=_OVERSHOOT * space.cost.max_gates)
    [last] = builder.grown(with_layers(builder, identity(builder.problem.mps)), pauses=False)
    builder.space = space
    yield from builder.pruned(last.point)


def with_layers(builder: Builder, circuit: Circuit, loss: float = 1.0) -> Iterator[Point]:
    """The circuit, which has this ``loss``, with ever more MPD layers in front of it."""
    state, missing = builder.problem.mps, builder.space.graph.missing_bonds
    while True:
        pairs = circuit.layout.pairs
        layer = mpd_layer(undo(circuit, state), builder.allows, pairs, missing)
        builder.work += _UNDOING_WORK * (len(pairs) + 5 * layer.cx_count)
        point = builder.tuned(concatenate(layer, circuit), PATIENT if loss < _FINE_LOSS else BRIEF)
        yield point
        if not layer.cx_count:
            return
        [circuit], loss = point.circuits(), point.loss
