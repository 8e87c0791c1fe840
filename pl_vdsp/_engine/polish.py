"""Optimise all the angles of a circuit together, on −log F."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.segment import Segment
from pl_vdsp._engine.environments import Environments
from pl_vdsp._engine.kernel import native
from pl_vdsp._engine.kernel.bfgs import Stopping, minimise
from pl_vdsp._engine.overlap import Contraction, Overlap
from pl_vdsp._support.clock import ENDLESS, Clock
from pl_vdsp._support.types import Array, RealArray

#: The first guess at the inverse Hessian. It is generous, since BFGS shrinks sooner than it grows.
INITIAL_SCALE = 4.0
# Past this many angles, the inverse Hessian costs more than it saves.
_MAX_FULL_BFGS = 2500
# The kernel returns to Python after this much work, so that Ctrl-C and the clock are heard.
_WORK_A_CALL = 2e8
_FEWEST_STEPS = 8
# Circuits with gates to spare cross long plateaus, so a polish gives up only on a very flat one.
_PATIENT = 3e-6
# A long chain with more angles than this is polished in windows of so many wires.
_MOST_ANGLES_AT_ONCE, _WINDOW_WIRES = 1000, 20
# The steps that a window takes in the first sweep. They double with each sweep, up to the second
# figure. Early sweeps are short, so that no window adapts to neighbours that are still untuned.
_FIRST_SWEEP, _LONGEST_SWEEP = 60, 1000
# Sweeps end when two of them gain less than this share of the loss.
_LEAST_GAIN = 1e-3


class Descent(NamedTuple):
    """Where an optimisation ended. ``inverse`` is BFGS's inverse Hessian, where it kept one."""

    slots: RealArray
    loss: float
    inverse: Array | None
    work: float

    @property
    def infidelity(self) -> float:
        return -math.expm1(-self.loss)


def step_cost(contraction: Contraction, num_angles: int) -> float:
    """The work in one step of BFGS, in the units of :attr:`Contraction.cost`."""
    return contraction.cost + _update_cost(num_angles)


def _update_cost(num_angles: int) -> float:
    return (0.2 * min(num_angles, _MAX_FULL_BFGS) + 60) * num_angles


def blank_inverse(num_angles: int, is_single: bool) -> Array:
    """Zeros for an inverse Hessian, padded as the kernel needs it."""
    size = num_angles + -num_angles % native.BLOCK
    return np.zeros((size, size), np.float32 if is_single else np.float64)


def descend(
    contraction: Contraction,
    slots: RealArray,
    stopping: Stopping,
    *,
    inverse: Array | None = None,
    clock: Clock = ENDLESS,
) -> Descent:
    """Minimise −log F from ``slots``, until ``stopping`` or the ``clock`` says to stop.

    An ``inverse`` Hessian from a nearby optimum saves most of the steps. It is changed in place.
    """
    contraction.check(slots)
    if contraction.network is None or slots.size > _MAX_FULL_BFGS:
        return _descend_with_limited_memory(contraction, slots, stopping, clock)
    angles = slots.flatten()
    if inverse is None:
        inverse = blank_inverse(slots.size, contraction.is_rough)
        np.fill_diagonal(inverse, INITIAL_SCALE)
    update = native.address(native.hessian_update, inverse.dtype)
    cost = step_cost(contraction, slots.size)
    share, spent = max(int(_WORK_A_CALL / cost), _FEWEST_STEPS), 0
    while True:
        allowed = min(share, int(stopping.evaluations) - spent)
        rule = Stopping(allowed, *map(float, stopping[1:]))
        loss, used = minimise(contraction.network, angles, inverse.view(np.uint8), update, rule)
        spent += used
        if used < allowed or spent >= stopping.evaluations or clock.has_run_out():
            return Descent(angles.reshape(slots.shape), max(0.0, loss), inverse, spent * cost)


def _descend_with_limited_memory(
    contraction: Contraction, slots: RealArray, stopping: Stopping, clock: Clock
) -> Descent:
    def loss_and_gradient(angles: RealArray) -> tuple[float, RealArray]:
        loss, gradient = contraction.log_loss(angles.reshape(slots.shape))
        return loss, gradient.ravel()

    def watch_the_clock(angles: RealArray) -> None:
        if clock.has_run_out():
            raise StopIteration

    if stopping.evaluations <= 1:
        return Descent(slots, max(0.0, loss_and_gradient(slots)[0]), None, contraction.cost)
    result = scipy.optimize.minimize(
        loss_and_gradient,
        slots.ravel(),
        jac=True,
        method="L-BFGS-B",
        callback=watch_the_clock,
        options={"maxfun": stopping.evaluations, "maxcor": 40, "ftol": 1e-13, "gtol": 1e-10},
    )
    work = result.nfev * contraction.cost
    return Descent(result.x.reshape(slots.shape), max(0.0, result.fun), None, work)


def tune(
    overlap: Overlap,
    circuit: Circuit,
    stopping: Stopping,
    work: float,
    clock: Clock = ENDLESS,
    inverse: Array | None = None,
) -> tuple[Contraction, Descent]:
    """Descend within about this much ``work``, in single precision for as long as that serves."""
    fit = Descent(circuit.slots, 1.0, inverse, 0.0)
    while True:
        contraction = overlap.plan(circuit.layout.pairs, fit.loss)
        # A few steps by sweeps would take many times the work and gain little, so one measures.
        fewest = 1 if contraction.network is None else _FEWEST_STEPS
        affordable = max((work - fit.work) / step_cost(contraction, fit.slots.size), fewest)
        rule = stopping._replace(
            evaluations=int(min(stopping.evaluations, affordable)),
            enough=max(stopping.enough, contraction.least_loss / 2),
        )
        inverse = (
            fit.inverse
            if fit.inverse is None or contraction.is_rough
            else fit.inverse.astype(float)
        )
        found = descend(contraction, fit.slots, rule, inverse=inverse, clock=clock)
        fit = found._replace(work=found.work + fit.work)
        if fit.loss >= contraction.least_loss:
            return contraction, fit


def polish(
    circuit: Circuit,
    overlap: Overlap,
    *,
    evaluations: int = 3000,
    work: float = math.inf,
    clock: Clock = ENDLESS,
) -> Circuit:
    """The circuit with its angles tuned to the overlap, within ``evaluations`` and ``work``."""
    if clock.has_run_out():
        return circuit
    stopping = Stopping(evaluations, _PATIENT)
    is_long = circuit.num_qubits > _WINDOW_WIRES and circuit.slots.size > _MOST_ANGLES_AT_ONCE
    if is_long and circuit.layout.is_chain:
        whole = overlap.plan(circuit.layout.pairs, 1.0)
        if whole.network is not None and whole.cuts is not None and overlap.ket is None:
            tuned = _tuned_in_windows(whole, Segment.from_circuit(circuit), stopping, work, clock)
            slots = np.empty_like(circuit.slots)
            slots[np.argsort(whole.wires, kind="stable")] = tuned.slots
            return Circuit.from_slots(circuit.layout, slots)
    descent = tune(overlap, circuit, stopping, work, clock)[1]
    return Circuit.from_slots(circuit.layout, descent.slots)


def _tuned_in_windows(
    whole: Contraction, circuit: Segment, stopping: Stopping, work: float, clock: Clock
) -> Segment:
    """Tune one window of a long chain after another, in time that is linear in its length.

    Distant angles hardly affect each other, so little is lost with an inverse Hessian for each
    window. Every other sweep has its windows moved by half their width.
    """
    n, environments = len(circuit), Environments(whole.overlap, circuit)
    windows = n / _WINDOW_WIRES
    work_a_step = whole.cost + windows * _update_cost(round(circuit.slots.size / windows))
    steps_left = min(stopping.evaluations, max(work / work_a_step, _FEWEST_STEPS))
    steps, losses = _FIRST_SWEEP, [math.inf, math.inf]
    while steps_left >= 1:
        rule = stopping._replace(evaluations=int(min(steps, steps_left)))
        first_end = _WINDOW_WIRES // (1 + len(losses) % 2)
        for start, stop in pairwise([0, *range(first_end, n - 2, _WINDOW_WIRES), n]):
            window = environments.overlap(range(start, stop))
            padded = environments.circuit[start:stop].padded()
            if window is None or window.plan(padded.layout.pairs).network is None:
                return environments.circuit
            fit = tune(window, padded, rule, math.inf, clock)[1]
            tuned = Segment.from_circuit(Circuit.from_slots(padded.layout, fit.slots))
            environments.replace(start, tuned[1:-1])
            if clock.has_run_out():
                return environments.circuit
        if fit.loss <= stopping.enough or losses[-2] - fit.loss < _LEAST_GAIN * fit.loss:
            break
        losses.append(fit.loss)
        steps_left, steps = steps_left - rule.evaluations, min(2 * steps, _LONGEST_SWEEP)
    return environments.circuit


def damped(inverse: Array, damping: float) -> Array:
    """The inverse of the Hessian plus ``damping``, from the ``inverse`` of the Hessian."""
    # (H⁻¹ + d)⁻¹ = 1/d − (d + d²·H)⁻¹, of which LAPACK gives one triangle.
    factorise, invert = scipy.linalg.get_lapack_funcs(["potrf", "potri"], [inverse])
    matrix = inverse * damping**2
    matrix.flat[:: len(matrix) + 1] += damping
    factor, failed = factorise(matrix.T, overwrite_a=True)
    if failed:
        return np.diag(np.full(len(inverse), INITIAL_SCALE, inverse.dtype))
    half = invert(factor, overwrite_c=True)[0]
    result: Array = np.subtract(-half, half.T, order="C")
    np.fill_diagonal(result, 1 / damping - half.diagonal())
    return result
