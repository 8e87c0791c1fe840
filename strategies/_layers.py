"""Put an MPD layer in front of a circuit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pl_vdsp import Circuit, Layout, Problem
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._compile.registry import Candidate
from pl_vdsp._engine.mpd import mpd_layer
from pl_vdsp._engine.simulate import undo

Fits = Callable[[Layout], bool]


def anything(layout: Layout) -> bool:
    return True


def identity(problem: Problem) -> Circuit:
    """The circuit that does nothing."""
    layout = Layout(problem.num_qubits, is_complex=problem.is_complex)
    return Circuit(layout, np.zeros(layout.num_angles))


def with_mpd_layer(circuit: Circuit, problem: Problem, fits: Fits = anything) -> Candidate:
    """Undo ``circuit`` on the state, and prepare what remains with as much of a layer as fits."""

    def both_fit(layer: Layout) -> bool:
        return fits(replace(layer, pairs=layer.pairs + circuit.layout.pairs))

    layer = mpd_layer(undo(circuit, problem.mps), both_fit)
    return Candidate(concatenate(layer, circuit), layer.cx_count)
