"""The point on a front that does best under a device's noise."""

import warnings
from dataclasses import replace
from itertools import pairwise
from numbers import Number
from typing import Any

import pl_vdsp
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.hardware._backends.calibration import read_chip
from pl_vdsp.hardware._backends.chip import DEAD, Chip, assume_worst
from pl_vdsp.hardware._backends.connection import BackendLike, connect
from pl_vdsp.hardware._common.checks import check_within
from pl_vdsp.hardware._noise.estimate import estimator
from pl_vdsp.hardware._placement.layouts import plain_chain

#: Asking a noiseless device for less than this would only chase rounding errors.
SMALLEST_GOAL = 1e-8
#: A search for a layout is too slow for every point. They share one, and this many get their own.
FINALISTS = 5


def expected_fidelity(prep: Preparation, noise: BackendLike | float) -> float:
    """An estimate of the state's fidelity after noisy gates, before it is read out.

    It is F·P + (1 − P)/2ⁿ, where F is ``prep.fidelity`` and P is the chance that no gate's error,
    and no decay of a waiting qubit, does harm. Decay counts where the backend reports T1 or T2, and
    gate times. Crosstalk is left out.

    Args:
        prep: The circuit.
        noise: A backend, on which the circuit is put as :func:`run` would, or the average
            infidelity of a two-qubit gate, such as 0.005.
    """
    return estimator(prep, _read_noise(noise))(prep)


def best_under_noise(prep: Preparation, noise: BackendLike | float) -> Preparation:
    """The point on ``prep.front`` that should do best, by :func:`expected_fidelity`."""
    return _choose(prep, _read_noise(noise))


def compile_for_device(target: Any, noise: BackendLike | float, **options: Any) -> Preparation:
    """Compile as far as more gates could pay, and return the best circuit under the noise.

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        noise: A backend, or the average infidelity of a two-qubit gate.
        **options: For :func:`pl_vdsp.compile_state`. ``fidelity`` and ``max_cx`` bound the search.
    """
    return compile_for_noise(Target.coerce(target), _read_noise(noise), options)


def compile_for_noise(target: Target, noise: Chip | float, options: dict[str, Any]) -> Preparation:
    if isinstance(noise, Chip):
        chain = plain_chain(noise, target.num_qubits)
        errors = assume_worst(noise.two_qubit)
        rate = min((errors[frozenset(edge)] for edge in pairwise(chain)), default=0.0)
    else:
        rate = noise
    # Once the infidelity is below one gate's error, no further gate can earn its place.
    if options.get("fidelity") is None:
        options = options | {"fidelity": 1 - max(rate, SMALLEST_GOAL)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
        full = pl_vdsp.compile_state(target, **options)
    best = _choose(full, noise)
    converged = full.converged or best is not full
    if not converged:
        warnings.warn(
            f"The largest circuit found, with {full.cx_count} CX, is also the best under this "
            "noise, so a larger one may be better still. Raise max_cx.",
            pl_vdsp.ConvergenceWarning,
            stacklevel=3,
        )
    return replace(best, converged=converged)


def _read_noise(noise: BackendLike | float) -> Chip | float:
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


def _choose(prep: Preparation, noise: Chip | float) -> Preparation:
    ranked = sorted(prep.front, key=estimator(prep, noise), reverse=True)
    return max(ranked[:FINALISTS], key=lambda point: estimator(point, noise)(point))
