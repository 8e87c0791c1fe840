"""The baseline of a plain parametrised circuit."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch

from pl_vdsp import Circuit, Layout, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, brick_wall, check_count, check_flag, log_loss

from ._autograd import analytic
from ._growth import best_of, require_allowed, until_done
from ._training import train_rivals, with_gradients
from ._types import RealArray

_LOSSES = ("infidelity", "distance")
_SPREAD = 1.0
# Each draw trains for one round. If the size is given, the best goes on for more.
_STEPS_A_ROUND, _MORE_ROUNDS, _DRAWS = 300, 5, 8


@dataclass(frozen=True, kw_only=True)
class PQC(Strategy):
    """A brick wall and a last layer of rotations, applied to ``|0…0⟩`` and trained on the target.

    Attributes:
        layers: The layers of the wall, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"infidelity"``, or ``"distance"`` for ‖ψ − φ‖ with the global phase aligned.
        restarts: How many times to train from fresh angles. The best circuit is kept. If
            ``layers`` is given, each time draws 8 sets of angles, and the best of all trains on.
        polish: Go on from there with the engine's own descent on −log F.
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
            yield self._best(problem.for_a_size(), _wall(problem, self.layers))

    def _best(self, problem: Problem, layout: Layout) -> Candidate:
        if not layout.cx_count:
            product = Disentangler(problem.mps).finished(bond_dimension=1)
            return Candidate(problem.polish(product.circuit))
        circuits = self._trained(problem, layout)
        return best_of(map(Candidate, circuits), problem, polish_effort=float(self.polish))

    @with_gradients()
    def _trained(self, problem: Problem, layout: Layout) -> list[Circuit]:
        evaluate = log_loss(problem, layout)

        def differentiable(slots: RealArray) -> tuple[RealArray, Callable[[RealArray], RealArray]]:
            value, gradient = evaluate(slots)
            return np.array(value), lambda slope: slope * gradient

        def loss(angles: torch.Tensor) -> torch.Tensor:
            minus_log_fidelity = analytic(differentiable, angles).clamp(min=1e-300)
            if self.loss == "infidelity":
                return -torch.expm1(-minus_log_fidelity)
            return (-2 * torch.expm1(-minus_log_fidelity / 2)).sqrt()

        draws, more_rounds = (1, 0) if self.layers is None else (_DRAWS, _MORE_ROUNDS)
        shape = len(layout.slot_wires), layout.angles_per_slot
        rngs = (problem.rng(layout.cx_count, run) for run in range(self.restarts * draws))
        rivals = [torch.nn.Parameter(torch.tensor(rng.normal(0, _SPREAD, shape))) for rng in rngs]
        train_rivals(
            rivals,
            lambda run: partial(loss, rivals[run]),
            problem,
            steps=_STEPS_A_ROUND,
            more_rounds=more_rounds,
        )
        return [Circuit.from_slots(layout, angles.detach().numpy()) for angles in rivals]


def _wall(problem: Problem, layers: int) -> Layout:
    n = problem.num_qubits
    return Layout.from_bonds(n, brick_wall(n, layers), problem.is_complex)
