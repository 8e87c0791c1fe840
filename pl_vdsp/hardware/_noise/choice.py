"""The point on a front that does best under a device's noise."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from numbers import Number
from statistics import median
from typing import Any

import pl_vdsp
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.hardware._backends.calibration import DEAD, Calibration, assume_worst, read_calibration
from pl_vdsp.hardware._backends.connection import BackendLike, connect
from pl_vdsp.hardware._common.checks import check_within
from pl_vdsp.hardware._placement.chain import find_chain
from pl_vdsp.hardware._placement.layouts import lay_out

#: A two-qubit gate of average infidelity r depolarises its pair with chance 4r/3, and that leaves
#: a quarter of the pair's purity as fidelity. At a typical purity of 3/4 it costs this many r.
TWO_QUBIT_HARM = 4 / 3 * (1 - 0.75 / 4)
#: The same for one qubit, with chance 2r and half of its purity.
ONE_QUBIT_HARM = 2 * (1 - 0.75 / 2)
#: Asking a noiseless device for less than this would only chase rounding errors.
SMALLEST_GOAL = 1e-8
#: A search for a chain is too slow for every point. They share one, and this many get their own.
FINALISTS = 5


def expected_fidelity(prep: Preparation, noise: BackendLike | float) -> float:
    """An estimate of the state's fidelity after noisy gates, before it is read out.

    It is F·P + (1 − P)/2ⁿ, where F is ``prep.fidelity`` and P is the chance that no gate's error
    does harm. Idle qubits' decay and crosstalk are left out.

    Args:
        prep: The circuit.
        noise: A backend, on whose best chain the circuit is put, or the average infidelity of a
            two-qubit gate, such as 0.005.
    """
    return _estimator(prep, _read_noise(noise))(prep)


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


def compile_for_noise(
    target: Target, noise: Calibration | float, options: dict[str, Any]
) -> Preparation:
    if isinstance(noise, Calibration):
        chain = find_chain(noise, [1] * (target.num_qubits - 1))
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


def _read_noise(noise: BackendLike | float) -> Calibration | float:
    if isinstance(noise, Number):
        check_within("A two-qubit error rate", noise, 0, DEAD, "0.005 for fidelity 0.995")
        return float(noise)  # type: ignore[arg-type]
    return require_gate_errors(read_calibration(connect(noise)))


def require_gate_errors(calibration: Calibration) -> Calibration:
    if calibration.two_qubit and not calibration.reports_gate_errors:
        raise ValueError(
            f"{calibration.name} reports no two-qubit error rates to choose a circuit by. Choose "
            "one for a rate instead, as in compile_for_device(target, 0.005)."
        )
    return calibration


def _choose(prep: Preparation, noise: Calibration | float) -> Preparation:
    ranked = sorted(prep.front, key=_estimator(prep, noise), reverse=True)
    return max(ranked[:FINALISTS], key=lambda point: _estimator(point, noise)(point))


def _estimator(prep: Preparation, noise: Calibration | float) -> Callable[[Preparation], float]:
    """The expected fidelity of any point on the front of ``prep``, from one search for a chain."""
    if isinstance(noise, Calibration):
        layout = lay_out(noise, prep.order, prep.circuit.layout.pairs)
        chain = [layout[wire] for wire in prep.order]
        edges, qubits = assume_worst(noise.two_qubit), assume_worst(noise.one_qubit)
        bond_errors = [edges[frozenset(edge)] for edge in pairwise(chain)]
        site_errors = [qubits[qubit] for qubit in chain]

    def estimate(point: Preparation) -> float:
        if isinstance(noise, Calibration):
            survival = _survival(point, bond_errors, site_errors)
        else:
            survival = (1 - TWO_QUBIT_HARM * noise) ** point.cx_count
        return survival * point.fidelity + math.ldexp(1 - survival, -point.num_qubits)

    return estimate


def _survival(prep: Preparation, bond_errors: list[float], site_errors: list[float]) -> float:
    site = {wire: position for position, wire in enumerate(prep.order)}
    layout = prep.circuit.layout
    survival = math.prod(1 - ONE_QUBIT_HARM * site_errors[site[w]] for w in layout.slot_wires)
    for pair in layout.pairs:
        left, right = sorted(site[wire] for wire in pair)
        # Distant wires are brought together by SWAPs, of three gates each.
        gate_count = 1 + 3 * (right - left - 1)
        survival *= (1 - TWO_QUBIT_HARM * median(bond_errors[left:right])) ** gate_count
    return survival
