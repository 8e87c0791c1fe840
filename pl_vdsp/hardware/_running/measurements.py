"""PennyLane's measurements, from bit strings read in the computational basis."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.preprocess import null_postprocessing
from pennylane.exceptions import DeviceError
from pennylane.measurements import (
    CountsMP,
    ExpectationMP,
    MeasurementProcess,
    ProbabilityMP,
    SampleMP,
    VarianceMP,
)
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_vdsp._support.types import IntArray, RealArray
from pl_vdsp.hardware._mitigation.m3 import averaging_weights, corrected_distribution
from pl_vdsp.hardware._running.outcomes import Outcome

Transformed = tuple[list[QuantumScript], Callable[..., Any]]

_PAULIS = {"X": qml.X, "Y": qml.Y, "Z": qml.Z}


def check_measurable(tape: QuantumScript, m3: bool) -> Transformed:
    """A transform that refuses what cannot be had from shots."""
    for measurement in tape.measurements:
        if _is_sum(measurement.obs) and not isinstance(measurement, ExpectationMP):
            raise DeviceError(
                f"Hardware measures a sum term by term, which cannot give {measurement}. Use "
                "qml.expval: the variance of H is qml.expval(H @ H) less the square of "
                "qml.expval(H). On a few wires, qml.Hermitian(qml.matrix(H), H.wires) works too."
            )
        if isinstance(measurement, SampleMP | CountsMP):
            if m3:
                raise DeviceError(
                    "M3 corrects distributions, not single shots, so it cannot give "
                    f"{measurement}. Measure qml.probs, or set m3=False."
                )
        elif not isinstance(measurement, ProbabilityMP | ExpectationMP | VarianceMP):
            raise DeviceError(
                f"Hardware cannot measure {measurement}. Use qml.sample, qml.counts, qml.probs, "
                "qml.expval or qml.var, or a simulator such as default.qubit."
            )
    if not tape.shots:
        raise DeviceError(
            "Hardware gives only samples, but shots=None. Say how many, as in "
            "qml.set_shots(qnode, 1000)."
        )
    return [tape], null_postprocessing


def _is_sum(observable: Any) -> bool:
    is_product = isinstance(observable, qml.ops.Prod | qml.ops.SProd)
    return isinstance(observable.simplify() if is_product else observable, qml.ops.Sum)


def rotate_to_z(tape: QuantumScript) -> Transformed:
    """A transform that appends the gates after which the observables are diagonal.

    The tape must come from ``split_non_commuting``, so that only Pauli words share wires.
    """
    gates, letters, measurements = [], {}, []
    for measurement in tape.measurements:
        observable = measurement.obs
        if observable is not None and len(observable.pauli_rep or ()) == 1:
            [word] = observable.pauli_rep
            letters.update(word)
            if word and not isinstance(measurement, ProbabilityMP):
                # A product that repeats a wire lists its eigenvalues for some other basis.
                measurement = copy(measurement)
                measurement.obs = observable.pauli_rep.operation()
        elif observable is not None:
            if not observable.has_diagonalizing_gates:
                raise DeviceError(
                    f"Hardware cannot measure {observable.name}, which has no diagonalising gates. "
                    "Write it as a sum of Pauli words, with qml.pauli_decompose."
                )
            gates += observable.diagonalizing_gates()
        measurements.append(measurement)
    for wire, letter in letters.items():
        gates += _PAULIS[letter].compute_diagonalizing_gates(wire)
    rotated = tape.copy(operations=tape.operations + gates, measurements=measurements)
    return [rotated], null_postprocessing


def evaluate(tape: QuantumScript, wires: Wires, outcome: Outcome, rng: np.random.Generator) -> Any:
    """The tape's result, in PennyLane's shape, from the outcome of measuring ``wires``."""
    shots = rng.permutation(np.repeat(_bits(list(outcome.counts)), [*outcome.counts.values()], 0))
    # Lost shots are shared among the entries of a shot vector in proportion.
    ends = np.cumsum(list(tape.shots)) * len(shots) // tape.shots.total_shots
    results = []
    for part in np.split(shots, ends[:-1]):
        if not len(part):
            raise DeviceError(f"Heralding left {len(shots)} shots, too few for {tape.shots}.")
        if outcome.readout_errors is None:
            values = [m.process_samples(part, wires) for m in tape.measurements]
        else:
            values = [_corrected(m, part, wires, outcome.readout_errors) for m in tape.measurements]
        results.append(values[0] if len(values) == 1 else tuple(values))
    return tuple(results) if tape.shots.has_partitioned_shots else results[0]


def _bits(keys: Sequence[str]) -> IntArray:
    return np.array([list(map(int, key)) for key in keys], dtype=np.int64)


def _corrected(
    measurement: MeasurementProcess, shots: IntArray, wires: Wires, errors: RealArray
) -> Any:
    """A measurement corrected on its own wires, where outcomes are far less sparse than on all."""
    if not (measurement.wires or isinstance(measurement, ProbabilityMP)):
        return measurement.process_samples(shots, wires)
    columns = wires.indices(measurement.wires or wires)
    outcomes, repeats = np.unique(shots[:, columns], axis=0, return_counts=True)
    counts = {"".join(map(str, bits)): int(n) for bits, n in zip(outcomes, repeats, strict=True)}
    if isinstance(measurement, ProbabilityMP):
        return corrected_distribution(counts, errors[columns])[0]
    weights, values = averaging_weights(counts, errors[columns]), np.real(measurement.eigvals())
    mean = weights @ values
    if isinstance(measurement, ExpectationMP):
        return mean
    return np.maximum(weights @ (values - mean) ** 2, 0.0)
