"""The baseline of a plain parametrised circuit."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch

from pl_vdsp import Circuit, Layout, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, brick_wall, check_count, check_flag, log_loss

from ._autograd import analytic
from ._growth import best_of, require_allowed, until_done
from ._training import train, with_gradients
from ._types import RealArray

_LOSSES = ("infidelity", "distance")
_SPREAD = 1.0
_LBFGS_STEPS, _ADAM_STEPS = 500, 50


@dataclass(frozen=True, kw_only=True)
class PQC(Strategy):
    """A brick wall and a last layer of rotations, applied to ``|0…0⟩`` and trained on the target.

    Attributes:
        layers: The layers of the wall, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"infidelity"``, or ``"distance"`` for ‖ψ − φ‖ with the global phase aligned.
        restarts: How many times to train from fresh angles. The best circuit is kept.
        polish: Go on from there with full BFGS on −log F.
    """

    layers: int | None = None
    loss: str = "infidelity"
    restarts: int = 1
    polish: bool = False

    def __post_init__(self) -> None:
        if self.layers is not None:
            check_count("layers", self.layers)
        check_count("restarts", self.restarts, 1)
        check_flag("polish", self.polish)
        if self.loss not in _LOSSES:
            raise ValueError(f"loss must be {' or '.join(map(repr, _LOSSES))}, got {self.loss!r}.")

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.layers is None:
            layouts = (_wall(problem, layers) for layers in itertools.count())
            affordable = itertools.takewhile(problem.goal.affords, layouts)
            yield from until_done((self._best(problem, wall) for wall in affordable), problem)
        else:
            require_allowed(_wall(problem, self.layers), problem, f"layers={self.layers}")
            yield self._best(problem, _wall(problem, self.layers))

    def _best(self, problem: Problem, layout: Layout) -> Candidate:
        if not layout.cx_count:
            product = Disentangler(problem.mps).finished(bond_dimension=1)
            return Candidate(problem.polish(product.circuit))
        circuits = (self._trained(problem, layout, run) for run in range(self.restarts))
        return best_of(map(Candidate, circuits), problem, polish_effort=float(self.polish))

    @with_gradients()
    def _trained(self, problem: Problem, layout: Layout, run: int) -> Circuit:
        evaluate = log_loss(problem, layout)

        def differentiable(slots: RealArray) -> tuple[RealArray, Callable[[RealArray], RealArray]]:
            value, gradient = evaluate(slots)
            return np.array(value), lambda slope: slope * gradient

        def loss() -> torch.Tensor:
            minus_log_fidelity = analytic(differentiable, angles).clamp(min=1e-300)
            if self.loss == "infidelity":
                return -torch.expm1(-minus_log_fidelity)
            return (-2 * torch.expm1(-minus_log_fidelity / 2)).sqrt()

        rng = problem.rng(layout.cx_count, run)
        start = Circuit(layout, rng.normal(0, _SPREAD, layout.num_angles))
        angles = torch.nn.Parameter(torch.from_numpy(start.slots.copy()))
        train(
            angles,
            loss,
            lbfgs_steps=math.ceil(_LBFGS_STEPS * problem.effort),
            adam_steps=math.ceil(_ADAM_STEPS * problem.effort),
            is_out_of_time=problem.is_out_of_time,
        )
        return Circuit.from_slots(layout, angles.detach().numpy())


def _wall(problem: Problem, layers: int) -> Layout:
    n = problem.num_qubits
    return Layout.from_bonds(n, brick_wall(n, layers), problem.is_complex)
