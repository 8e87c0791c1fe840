"""Optimise all the angles of a circuit together, on −log F."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from pl_vdsp._circuit import Circuit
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
_MIN_EVALUATIONS_A_CALL = 8
# Circuits with gates to spare cross long plateaus, so a polish gives up only on a very flat one.
_PATIENT = 3e-6


class Descent(NamedTuple):
    """Where an optimisation ended. ``inverse`` is BFGS's inverse Hessian, where it kept one."""

    slots: RealArray
    loss: float
    inverse: RealArray | None
    work: float

    @property
    def infidelity(self) -> float:
        return -math.expm1(-self.loss)


def step_cost(contraction: Contraction, num_angles: int) -> float:
    """The work in one step of BFGS, in the units of :attr:`Contraction.cost`."""
    return contraction.cost + 0.3 * min(num_angles, _MAX_FULL_BFGS) ** 2


def descend(
    contraction: Contraction,
    slots: RealArray,
    stopping: Stopping,
    *,
    inverse: RealArray | None = None,
    clock: Clock = ENDLESS,
) -> Descent:
    """Minimise −log F from ``slots``, until ``stopping`` or the ``clock`` says to stop.

    An ``inverse`` Hessian from a nearby optimum saves most of the steps. It is changed in place.
    """
    contraction.check(slots)
    if contraction.network is None or slots.size > _MAX_FULL_BFGS:
        return _descend_with_limited_memory(contraction, slots, stopping, clock)
    angles = slots.flatten()
    inverse = INITIAL_SCALE * np.eye(slots.size) if inverse is None else inverse
    room: Array = np.empty((2, len(slots), 2, 2), contraction.overlap.dtype)
    cost = step_cost(contraction, slots.size)
    share, spent = max(int(_WORK_A_CALL / cost), _MIN_EVALUATIONS_A_CALL), 0
    while True:
        allowed = min(share, int(stopping.evaluations) - spent)
        rule = Stopping(allowed, *map(float, stopping[1:]))
        loss, used = minimise(contraction.network, angles, inverse, room, rule)
        spent += used
        if used < allowed or spent >= stopping.evaluations or clock.has_run_out():
            return Descent(angles.reshape(slots.shape), max(loss, 0.0), inverse, spent * cost)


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
        return Descent(slots, max(loss_and_gradient(slots)[0], 0.0), None, contraction.cost)
    result = scipy.optimize.minimize(
        loss_and_gradient,
        slots.ravel(),
        jac=True,
        method="L-BFGS-B",
        callback=watch_the_clock,
        options={"maxfun": stopping.evaluations, "maxcor": 40, "ftol": 1e-13, "gtol": 1e-10},
    )
    work = result.nfev * contraction.cost
    return Descent(result.x.reshape(slots.shape), max(result.fun, 0.0), None, work)


def polish(
    circuit: Circuit,
    overlap: Overlap,
    *,
    evaluations: int = 3000,
    work: float = math.inf,
    clock: Clock = ENDLESS,
) -> Circuit:
    """The circuit with its angles tuned to the overlap, within ``evaluations`` and ``work``."""
    contraction = overlap.plan(circuit.layout.bonds)
    evaluations = int(min(evaluations, work / step_cost(contraction, circuit.slots.size)))
    descent = descend(contraction, circuit.slots, Stopping(evaluations, _PATIENT), clock=clock)
    return Circuit.from_slots(circuit.layout, descent.slots)


def damped(inverse: RealArray, damping: float) -> RealArray:
    """The inverse of the Hessian plus ``damping``, from the ``inverse`` of the Hessian."""
    identity = np.eye(len(inverse))
    factor, failed = scipy.linalg.lapack.dpotrf(identity + damping * inverse)
    if failed:
        return INITIAL_SCALE * identity
    upper = scipy.linalg.lapack.dpotri(factor)[0]
    result: RealArray = (identity - upper - np.triu(upper, 1).T) / damping
    return np.ascontiguousarray(result)
