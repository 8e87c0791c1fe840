"""Undo readout errors that are independent from bit to bit.

``errors[k]`` holds bit k's chances of 1 for 0 and of 0 for 1. Shots have been paid for by now, so
a correction that cannot be made gives a warning and the raw result, and never an error.
"""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.result import QuasiDistribution

from pl_vdsp._backends.chip import Chip
from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.distributions import as_vector

#: M3 sees no misreading that leads to an outcome which never came up. The user is told when that
#: is so for this share of all shots, or for a fifth of it and a quarter of the misread ones.
MAX_UNSEEN = 0.05
#: A correction may always double an average's error bar, and beyond that until it is this share
#: of the observable's range.
MAX_ERROR_BAR = 0.25


def reported_errors(chip: Chip, qubits: Sequence[int]) -> tuple[tuple[float, float], ...]:
    if unknown := [qubit for qubit in qubits if chip.readout.get(qubit) is None]:
        raise ValueError(
            f"M3 needs readout errors, and {chip.name} reports none that is usable for "
            f"qubits {unknown}. Turn M3 off, or choose other qubits."
        )
    return tuple(errors for qubit in qubits if (errors := chip.readout[qubit]))


def corrected_distribution(counts: Mapping[str, int], errors: RealArray) -> tuple[RealArray, bool]:
    """The distribution nearest to M3's quasi-probabilities, and whether M3 could be applied."""
    weights, is_corrected = corrected_probabilities(counts, errors)
    return as_vector(weights, len(errors)), is_corrected


def corrected_probabilities(
    counts: Mapping[str, int], errors: RealArray
) -> tuple[dict[str, float], bool]:
    """The same by bit string, for any number of wires."""
    try:
        nearest, unseen = _solve(counts, errors)
        if not math.isclose(math.fsum(nearest.values()), 1, abs_tol=0.01):
            raise ValueError("its result is no distribution")
    except Exception as error:
        _warn(f"M3 failed on {len(errors)} wires ({error}), so this is the raw distribution.")
        return dict(counts), False
    misread = 1 - np.prod(1 - errors.mean(axis=1))
    if unseen > min(MAX_UNSEEN, max(MAX_UNSEEN / 5, misread / 4)):
        _warn(
            f"{sum(counts.values())} shots on {len(errors)} wires are too sparse for M3, which "
            f"works only among the outcomes seen: about {unseen:.0%} of shots stay misread."
        )
    return nearest, True


def averaging_weights(counts: Mapping[str, int], errors: RealArray) -> RealArray:
    """Quasi-probabilities of every outcome, by which an observable's average has no bias.

    M3 keeps to the outcomes seen, which biases an average over many wires. An observable lists a
    value for every outcome anyway, so here each bit's errors are inverted on the whole space.
    """
    weights = as_vector(counts, len(errors))
    gain, shots = 1 / np.prod(1 - errors.sum(axis=1)), sum(counts.values())
    if gain > max(2, 2 * MAX_ERROR_BAR * math.sqrt(shots)):
        _warn(
            f"{shots} shots are too few for M3 on an observable of {len(errors)} wires: it would "
            f"magnify their noise {gain:.0f} times, so this is the raw value."
        )
        return weights
    return _inverted(weights, errors)


def corrected_on_all_outcomes(counts: Mapping[str, int], errors: RealArray) -> RealArray:
    """The distribution nearest to those quasi-probabilities, for wires that have few outcomes."""
    quasi = QuasiDistribution(dict(enumerate(_inverted(as_vector(counts, len(errors)), errors))))
    nearest = quasi.nearest_probability_distribution()
    return np.array([nearest.get(outcome, 0.0) for outcome in range(2 ** len(errors))])


def _inverted(weights: RealArray, errors: RealArray) -> RealArray:
    for bit, matrix in enumerate(_confusion(errors)):
        weights = (np.linalg.inv(matrix) @ weights.reshape(2**bit, 2, -1)).ravel()
    return weights


def _confusion(errors: RealArray) -> list[RealArray]:
    return [np.array([[1 - up, down], [up, 1 - down]]) for up, down in errors]


def _solve(counts: Mapping[str, int], errors: RealArray) -> tuple[dict[str, float], float]:
    """M3's distribution, and the chance that a shot is misread as an outcome that it leaves out."""
    import mthree

    mitigation = mthree.M3Mitigation()
    mitigation.cals_from_matrices([matrix.astype(np.float32) for matrix in _confusion(errors)])
    # mthree takes the last character of a key as its first qubit.
    qubits = list(reversed(range(len(errors))))
    quasi, details = mitigation.apply_correction(dict(counts), qubits, details=True)
    total = math.fsum(quasi.values())
    scaled = type(quasi)({bits: float(weight) / total for bits, weight in quasi.items()})
    nearest = dict(scaled.nearest_probability_distribution())
    seen = np.average(details["col_norms"], weights=[nearest.get(bits, 0) for bits in quasi])
    return nearest, 1 - float(seen)


def _warn(message: str) -> None:
    warnings.warn(f"{message} Measure fewer wires, or take more shots.", stacklevel=3)
