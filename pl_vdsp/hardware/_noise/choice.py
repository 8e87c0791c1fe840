"""The point on a front that does best under a device's noise."""

from dataclasses import replace
from numbers import Number
from statistics import fmean
from typing import TypeVar

from pl_vdsp._backends.calibration import read_chip
from pl_vdsp._backends.chip import DEAD, Chip
from pl_vdsp._backends.connection import BackendLike, connect
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._common.checks import check_compiled, check_within
from pl_vdsp.hardware._noise.estimate import expected_on
from pl_vdsp.hardware._placement.layouts import placement_of

#: A search for a layout is too slow for every point. They share one, and this many get their own.
FINALISTS = 5
# With free phases, the harm of the noise is estimated on this many of a batch's samples.
_FREE_SAMPLES = 4

Result = TypeVar("Result", Preparation, Batch)


def expected_fidelity(prep: Preparation | Batch, noise: BackendLike | float) -> float:
    """An estimate of the state's fidelity after noisy gates, before it is read out.

    It is F·P + (1 − P)/2ⁿ, where F is ``prep.fidelity`` and P is the chance that no gate's error,
    and no decay of a waiting qubit, does harm. Decay counts where the backend reports T1 or T2, and
    gate times. Crosstalk is left out.

    With free phases it is the classical fidelity of the outcomes, which most errors harm less: F
    times that between the circuit's probabilities with noise and without, from some faulty runs.

    >>> from pl_vdsp import compile_state
    >>> round(expected_fidelity(compile_state([1, 0, 0, 1]), 0.03), 3)
    0.976

    Args:
        prep: The circuit, or a batch for the mean over its samples.
        noise: A backend, on which the circuit is put as :func:`run` would, or the average
            infidelity of a two-qubit gate, such as 0.005.

    Returns:
        The estimate.

    Raises:
        TypeError: ``prep`` is neither a preparation nor a batch.
        ValueError: The rate is out of range, or the backend reports no errors or has no place for
            the circuit.
    """
    check_compiled(prep, Preparation, Batch)
    if isinstance(prep, Batch):
        return _expected_of(prep, read_noise(noise))
    return expected_on(prep, read_noise(noise), None)


def best_under_noise(prep: Result, noise: BackendLike | float) -> Result:
    """Choose the point on ``prep.front`` that should do best, by :func:`expected_fidelity`.

    Args:
        prep: A preparation or a batch.
        noise: A backend, or the average infidelity of a two-qubit gate.

    Returns:
        That point. For a batch it is a small one to pass as ``like=``, or the batch itself if that
        is best.

    Raises:
        TypeError: ``prep`` is neither a preparation nor a batch.
        ValueError: The rate is out of range, or the backend reports no errors or has no place for
            the circuit.
    """
    check_compiled(prep, Preparation, Batch)
    known = read_noise(noise)
    if isinstance(prep, Preparation):
        return choose(prep, known)
    best = max(prep.front, key=lambda point: _expected_of(point, known), default=prep)
    return prep if best.layout == prep.layout else best


def _expected_of(batch: Batch, noise: Chip | float) -> float:
    """Samples share their gates, so only with free phases does the noise harm them differently."""
    if not len(batch):
        raise ValueError("This batch has no samples, and so no mean fidelity.")
    mean, count = float(batch.infidelities.mean()), _FREE_SAMPLES if batch.phases == "free" else 1
    samples = [replace(sample, infidelity=mean) for sample in batch[:count]]
    return fmean(expected_on(sample, noise, None) for sample in samples)


def read_noise(noise: BackendLike | float) -> Chip | float:
    if isinstance(noise, Number):
        check_within("A two-qubit error rate", noise, 0, DEAD, "0.005 for fidelity 0.995")
        return float(noise)  # type: ignore[arg-type]
    return require_gate_errors(read_chip(connect(noise)))


def require_gate_errors(chip: Chip) -> Chip:
    if chip.two_qubit and not chip.reports_gate_errors:
        raise ValueError(
            f"{chip.name} reports no two-qubit error rates to choose a circuit by. Choose "
            "one for a rate instead, as in compile_for_device(target, 0.005)."
        )
    return chip


def choose(prep: Preparation, noise: Chip | float) -> Preparation:
    shared = placement_of(prep, noise) if isinstance(noise, Chip) else None
    ranked = sorted(prep.front, key=lambda point: -expected_on(point, noise, shared))
    if not isinstance(noise, Chip):
        return ranked[0]
    return max(ranked[:FINALISTS], key=lambda point: expected_on(point, noise, None))
