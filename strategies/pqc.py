"""The baseline of a plain parametrised circuit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Layout, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, brick_wall, check_count, check_flag, log_loss

from ._growth import best_of, require_allowed, until_done, while_in_time
from ._training import Round, train_rivals
from ._types import RealArray

_LOSSES = ("infidelity", "distance")
_SPREAD = 1.0
# Most draws end in a poor local minimum. So a size that is given gets many, and ever fewer of them
# train on. While the wall grows, each size gets one.
_DRAWS, _ROUNDS = 64, (Round(120), Round(300, 0.4), Round(600, 0.15), Round(2000, 0.05))
_ONE_ROUND = Round(550)


@dataclass(frozen=True, kw_only=True)
class PQC(Strategy):
    """A brick wall and a last layer of rotations, applied to ``|0…0⟩`` and trained on the target.

    Attributes:
        layers: The layers of the wall, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"infidelity"``, or ``"distance"`` for ‖ψ − φ‖ with the global phase aligned.
        restarts: How many times to train from fresh angles. The best circuit is kept. If
            ``layers`` is given, each time draws 64 sets of angles, and the best train on.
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

    def _trained(self, problem: Problem, layout: Layout) -> list[Circuit]:
        evaluate = log_loss(problem, layout)

        def objective(slots: RealArray) -> tuple[float, RealArray]:
            minus_log_fidelity, gradient = evaluate(slots)
            minus_log_fidelity = max(minus_log_fidelity, 1e-300)
            if self.loss == "infidelity":
                return -math.expm1(-minus_log_fidelity), math.exp(-minus_log_fidelity) * gradient
            distance = math.sqrt(-2 * math.expm1(-minus_log_fidelity / 2))
            return distance, math.exp(-minus_log_fidelity / 2) / (2 * distance) * gradient

        draws, rounds = (1, [_ONE_ROUND]) if self.layers is None else (_DRAWS, _ROUNDS)
        shape = len(layout.slot_wires), layout.angles_per_slot
        rngs = (problem.rng(layout.cx_count, run) for run in range(self.restarts * draws))
        starts = [rng.normal(0, _SPREAD, shape) for rng in rngs]
        trained = train_rivals(starts, lambda *_: objective, problem, rounds)
        return [
            Circuit.from_slots(layout, slots) for slots in while_in_time(trained.values(), problem)
        ]


def _wall(problem: Problem, layers: int) -> Layout:
    n = problem.num_qubits
    return Layout.from_bonds(n, brick_wall(n, layers), problem.is_complex)
