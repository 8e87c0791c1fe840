"""Readout twirling: invert random qubits just before they are read."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RGate, RXGate, UGate, XGate
from qiskit.transpiler import Target

from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._jobs.packing import Instance

_BIT_FLIPS = (XGate(), RGate(math.pi, 0), RXGate(math.pi), UGate(math.pi, 0, math.pi))


def twirl(plain: Instance, count: int, target: Target, rng: np.random.Generator) -> list[Instance]:
    """Share the shots among ``count`` instances that each invert random qubits before readout.

    The instances come in opposite pairs, so that every qubit is inverted half the time, not only
    on average.
    """
    count = min(count, plain.shots)
    if not count:
        return [plain]
    masks = rng.random(((count + 1) // 2, len(plain.flips))) < 0.5
    patterns = [tuple(flips.tolist()) for mask in masks for flips in (mask, ~mask)][:count]
    share, rest = divmod(plain.shots, count)
    return [
        Instance(
            plain.request, _flipped(plain.circuit, flips, target), share + (k < rest), flips, k
        )
        for k, flips in enumerate(patterns)
    ]


def _flipped(circuit: QuantumCircuit, flips: Sequence[bool], target: Target) -> QuantumCircuit:
    gate = next((gate for gate in _BIT_FLIPS if gate.name in target.operation_names), None)
    if gate is None:
        raise ValueError(
            f"Twirling needs an X gate, and has only {sorted(target.operation_names)}."
        )
    flipped = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name == "measure" and flips[circuit.find_bit(step.clbits[0]).index]:
            flipped.append(gate, step.qubits)
        flipped._append(step)  # Qiskit's documented quick way, for a step that is known to fit.
    return flipped


def measured_qubits(circuit: QuantumCircuit) -> tuple[int, ...]:
    """The physical qubit that each classical bit reads."""
    reads = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.name == "measure"}
    return tuple(circuit.find_bit(reads[bit]).index for bit in circuit.clbits)


def twirled_errors(
    errors: Sequence[tuple[float, float]], flips: Sequence[Sequence[bool]], shots: Sequence[int]
) -> RealArray:
    """Each bit's chances of 1 for 0 and of 0 for 1, over instances that gave these many shots."""
    plain = np.array(errors)
    inverted = np.average(np.array(flips), axis=0, weights=shots)
    mixed: RealArray = plain + inverted[:, None] * (plain[:, ::-1] - plain)
    return mixed
