"""The point on a front that does best under a device's noise."""

from numbers import Number

from pl_vdsp._results.preparation import Preparation
from pl_vdsp.hardware._backends.calibration import read_chip
from pl_vdsp.hardware._backends.chip import DEAD, Chip
from pl_vdsp.hardware._backends.connection import BackendLike, connect
from pl_vdsp.hardware._common.checks import check_within
from pl_vdsp.hardware._noise.estimate import expected_on
from pl_vdsp.hardware._placement.layouts import placement_of

#: A search for a layout is too slow for every point. They share one, and this many get their own.
FINALISTS = 5


def expected_fidelity(prep: Preparation, noise: BackendLike | float) -> float:
    """An estimate of the state's fidelity after noisy gates, before it is read out.

    It is F·P + (1 − P)/2ⁿ, where F is ``prep.fidelity`` and P is the chance that no gate's error,
    and no decay of a waiting qubit, does harm. Decay counts where the backend reports T1 or T2, and
    gate times. Crosstalk is left out.

    With free phases it is the classical fidelity of the outcomes, which most errors harm less: F
    times that between the circuit's probabilities with noise and without, from some faulty runs.

    Args:
        prep: The circuit.
        noise: A backend, on which the circuit is put as :func:`run` would, or the average
            infidelity of a two-qubit gate, such as 0.005.
    """
    return expected_on(prep, read_noise(noise), None)


def best_under_noise(prep: Preparation, noise: BackendLike | float) -> Preparation:
    """The point on ``prep.front`` that should do best, by :func:`expected_fidelity`."""
    return choose(prep, read_noise(noise))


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
