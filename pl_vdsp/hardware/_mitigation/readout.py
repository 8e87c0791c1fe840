"""Readout mitigation: twirling, and M3 through mthree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RGate, RXGate, UGate, XGate
from qiskit.transpiler import Target

from pl_vdsp._support.extras import needs_extra
from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._backends.calibration import Calibration
from pl_vdsp.hardware._jobs.job import Instance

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
        Instance(plain.request, _flipped(plain.circuit, flips, target), share + (k < rest), flips)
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
        flipped.append(step)
    return flipped


def measured_qubits(circuit: QuantumCircuit) -> tuple[int, ...]:
    """The physical qubit that each classical bit reads."""
    reads = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.name == "measure"}
    return tuple(circuit.find_bit(reads[bit]).index for bit in circuit.clbits)


def readout_errors(calibration: Calibration, instances: Sequence[Instance]) -> RealArray:
    """For each bit, the chances of 1 for 0 and of 0 for 1, over the instances of one request."""
    qubits = measured_qubits(instances[0].circuit)
    if unknown := [qubit for qubit in qubits if calibration.readout.get(qubit) is None]:
        raise ValueError(
            f"M3 needs readout errors, and {calibration.name} reports none that is usable for "
            f"qubits {unknown}. Turn M3 off, or choose other qubits."
        )
    errors = np.array([calibration.readout[qubit] for qubit in qubits])
    shots = [instance.shots for instance in instances]
    inverted = np.average([instance.flips for instance in instances], axis=0, weights=shots)
    mixed: RealArray = errors + inverted[:, None] * (errors[:, ::-1] - errors)
    return mixed


def import_mthree() -> Any:
    with needs_extra("iqm", "M3 readout mitigation"):
        import mthree
    return mthree


def correct(counts: Mapping[str, int], errors: RealArray) -> dict[str, float]:
    """M3's quasi-probabilities. Some may be negative, which keeps averages unbiased."""
    mitigation = import_mthree().M3Mitigation()
    matrices = [np.array([[1 - up, down], [up, 1 - down]], np.float32) for up, down in errors]
    mitigation.cals_from_matrices(matrices)
    # mthree takes the last character of a key as its first qubit.
    quasi = mitigation.apply_correction(dict(counts), list(reversed(range(len(errors)))))
    total = math.fsum(quasi.values())
    return {bits: float(weight) / total for bits, weight in quasi.items()}


def nearest_probabilities(quasi: Mapping[str, float]) -> dict[str, float]:
    """The true distribution closest to a quasi-distribution, in the Euclidean norm."""
    distribution = import_mthree().classes.QuasiDistribution(dict(quasi))
    return dict(distribution.nearest_probability_distribution())
