"""Estimate what noise leaves of a circuit's fidelity, without simulating it."""

import math
from collections.abc import Callable, Sequence

from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._backends.chip import Chip, assume_worst
from pl_vdsp.hardware._placement.costs import Gates, idle_times
from pl_vdsp.hardware._placement.layouts import compiled_places, lay_out
from pl_vdsp.hardware._placement.routing import entangling_gates, route

#: A two-qubit gate of average infidelity r depolarises its pair with chance 4r/3, and that leaves
#: a quarter of the pair's purity as fidelity. At a typical purity of 3/4 it costs this many r.
TWO_QUBIT_HARM = 4 / 3 * (1 - 0.75 / 4)
#: The same for one qubit, with chance 2r and half of its purity.
ONE_QUBIT_HARM = 2 * (1 - 0.75 / 2)


def estimator(prep: Preparation, noise: Chip | float) -> Callable[[Preparation], float]:
    """The expected fidelity of any point on the front of ``prep``, on its layout if that fits."""
    shared = _layout(prep, noise) if isinstance(noise, Chip) else None

    def estimate(point: Preparation) -> float:
        if isinstance(noise, Chip):
            survival = _survival(noise, *_on_chip(point, noise, shared))
        else:
            survival = (1 - TWO_QUBIT_HARM * noise) ** point.cx_count
        return survival * point.fidelity + math.ldexp(1 - survival, -point.num_qubits)

    return estimate


def _layout(prep: Preparation, chip: Chip) -> list[int] | None:
    return lay_out(chip, prep.num_qubits, prep.circuit.layout.pairs, compiled_places(prep, chip))


def _on_chip(prep: Preparation, chip: Chip, layout: list[int] | None) -> tuple[list[int], Gates]:
    """The physical qubits that the circuit uses, and its gates on them, SWAPs' included."""
    pairs: Gates = prep.circuit.layout.pairs
    if not layout or any(layout[b] not in chip.neighbours[layout[a]] for a, b in pairs):
        layout = _layout(prep, chip)
    if layout is None:
        routed = route(prep.to_qiskit().reverse_bits(), chip, level=2)
        if routed is None:
            raise ValueError(
                f"{chip.name} has no {prep.num_qubits} connected qubits that work. Use fewer "
                "qubits, or another backend."
            )
        pairs = entangling_gates(routed[0])
        layout = lay_out(chip, len(routed[1]), pairs, {}) or routed[1]
    return layout, [(layout[a], layout[b]) for a, b in pairs]


def _survival(chip: Chip, qubits: Sequence[int], pairs: Gates) -> float:
    """The chance that no error does harm."""
    edges, rotations = assume_worst(chip.two_qubit), assume_worst(chip.one_qubit)
    gate_time, rotation_time = assume_worst(chip.gate_time), assume_worst(chip.rotation_time)
    waits = idle_times(pairs, gate_time.__getitem__, rotation_time.__getitem__, chip.is_serial)
    rotated = [*qubits, *(qubit for pair in pairs for qubit in pair)]
    return (
        math.prod(1 - TWO_QUBIT_HARM * edges[frozenset(pair)] for pair in pairs)
        * math.prod(max(1 - ONE_QUBIT_HARM * rotations[qubit], 0) for qubit in rotated)
        * math.exp(-ONE_QUBIT_HARM * sum(t * chip.decay_rate[q] for q, t in waits.items()))
    )
