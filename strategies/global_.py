"""The global strategy: train a brick wall to disentangle the state."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch

from pl_vdsp import Circuit, Layout, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, Truncation, brick_wall, check_count, check_flag

from ._brick_wall import BrickWall
from ._growth import best_of, require_allowed, until_done
from ._training import train, with_gradients
from ._types import Fits

Loss = Callable[[torch.Tensor], torch.Tensor]

_LOSSES = ("linear_tail", "tail_entropy")
# The spread of the first angles, in radians.
_SPREAD = 0.3
# The linear tail is smoothed on this share of the target's largest tail value, since a kink at
# zero stalls L-BFGS. Values below the second share are not worth computing.
_SMOOTHING, _CUTOFF = 0.03, 0.003
# Training keeps this many Schmidt values for each that the MPD layer will.
_BOND_FACTOR = 8
# More steps gain less than more restarts do: training ends in a local minimum either way.
_LBFGS_STEPS, _ADAM_STEPS, _RESTARTS = 100, 15, 5


@dataclass(frozen=True, kw_only=True)
class Global(Strategy):
    """Variational disentangling state preparation, by Kerppo, Steadman, Niemimäki and Lahtinen.

    A brick wall U is trained to move the Schmidt weight of every bond into its χ largest values.
    An MPD layer M prepares the truncation of Uψ, and the circuit is U†M.

    Attributes:
        layers: The layers of U, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"linear_tail"``, ``"tail_entropy"``, or a torch function from the Schmidt values,
            as [bond, value] with the largest first and zeros as padding, to a scalar.
        restarts: How many times to train from fresh angles. The best circuit is kept. By default
            5 if ``layers`` is given, and otherwise once for each size.
        grow: Train a layer at a time, each time from the angles of the wall before.
        mpd_layers: How many MPD layers make up M.
        bond_dimension: χ: 2, 4 or 8.
        polish: Tune all the angles of U†M on the fidelity at the end. The paper does not.
    """

    layers: int | None = None
    loss: str | Loss = "linear_tail"
    restarts: int | None = None
    grow: bool = False
    mpd_layers: int = 1
    bond_dimension: int = 2
    polish: bool = True

    def __post_init__(self) -> None:
        if self.layers is not None:
            check_count("layers", self.layers)
        if self.restarts is not None:
            check_count("restarts", self.restarts, 1)
        check_count("mpd_layers", self.mpd_layers, 1)
        check_flag("grow", self.grow)
        check_flag("polish", self.polish)
        if check_count("bond_dimension", self.bond_dimension) not in (2, 4, 8):
            raise ValueError(f"bond_dimension must be 2, 4 or 8, got {self.bond_dimension}.")
        if not callable(self.loss) and self.loss not in _LOSSES:
            raise ValueError(
                f"loss must be {' or '.join(map(repr, _LOSSES))}, or a torch function of the "
                f"Schmidt values, got {self.loss!r}."
            )

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.layers is None:
            yield from until_done(self._ever_larger(problem), problem)
            return
        runs = range(self.restarts or _RESTARTS)
        walls = [self._disentangler(problem, self.layers, run) for run in runs]
        best = self._best(walls, problem, None)
        require_allowed(best.circuit.layout, problem, f"layers={self.layers}")
        yield best

    def _ever_larger(self, problem: Problem) -> Iterator[Candidate]:
        walls = [Disentangler(problem.mps).inverse]
        for layers in itertools.count(1):
            yield self._best(walls, problem, problem.goal.affords)
            # A wall is only worth training if an MPD layer fits beside it.
            if (layers + 2) * (problem.num_qubits - 1) - 1 > problem.goal.cx_limit:
                return
            earlier = walls if self.grow and layers > 1 else [None] * (self.restarts or 1)
            walls = [self._trained(problem, layers, run, wall) for run, wall in enumerate(earlier)]

    def _disentangler(self, problem: Problem, layers: int, run: int) -> Circuit:
        wall = None
        for size in range(1, layers) if self.grow else ():
            wall = self._trained(problem, size, run, wall)
        return self._trained(problem, layers, run, wall)

    @with_gradients()
    def _trained(self, problem: Problem, layers: int, run: int, earlier: Circuit | None) -> Circuit:
        """U† with this many layers, trained from fresh angles or from a wall of one layer less."""
        chi, rng = self.bond_dimension, problem.rng(layers, run)
        start = _with_fresh_layers(problem, earlier, layers if earlier is None else 1, rng)
        scale = max((row[chi:].max(initial=0) for row in problem.mps.schmidt_values), default=0)
        if not start.cx_count or not scale:
            return start
        state = problem.mps.truncated(Truncation(_CUTOFF * scale, _BOND_FACTOR * chi))
        wall, loss = BrickWall(start), self._loss(scale)
        train(
            wall.angles,
            lambda: loss(wall(state, chi + 1)),
            lbfgs_steps=math.ceil(_LBFGS_STEPS * problem.effort),
            adam_steps=math.ceil(_ADAM_STEPS * problem.effort),
            is_out_of_time=problem.is_out_of_time,
        )
        return wall.inverse()

    def _loss(self, scale: float) -> Loss:
        """The loss. Ours are in units of the largest tail value, to suit L-BFGS's first step."""

        def linear_tail(values: torch.Tensor) -> torch.Tensor:
            tail = values[:, self.bond_dimension :] / scale
            return ((tail**2 + _SMOOTHING**2).sqrt() - _SMOOTHING).sum()

        def tail_entropy(values: torch.Tensor) -> torch.Tensor:
            weights = values[:, self.bond_dimension :] ** 2
            return -(weights * weights.clamp(min=1e-300).log2()).sum() / scale**2

        if callable(self.loss):
            return self.loss
        return linear_tail if self.loss == "linear_tail" else tail_entropy

    def _best(self, walls: list[Circuit], problem: Problem, fits: Fits) -> Candidate:
        finished = (self._finished(wall, problem, fits) for wall in walls)
        return best_of(finished, problem, polish_effort=float(self.polish))

    def _finished(self, wall: Circuit, problem: Problem, fits: Fits) -> Candidate:
        """U†M from U†."""
        circuit = wall
        for _ in range(self.mpd_layers):
            so_far = Disentangler(problem.mps, circuit)
            circuit = so_far.finished(fits, bond_dimension=self.bond_dimension).circuit
        return Candidate(circuit, circuit.cx_count - wall.cx_count)


def _with_fresh_layers(
    problem: Problem, earlier: Circuit | None, layers: int, rng: np.random.Generator
) -> Circuit:
    """U† with more layers of Gaussian angles, after gates that turn each qubit towards ``|0⟩``.

    There a CZ does least, so training starts from no more entanglement than the state has.
    """
    n = problem.num_qubits
    turned = Disentangler(problem.mps, earlier).finished(bond_dimension=1).circuit
    layout = Layout.from_bonds(n, reversed(brick_wall(n, layers)), problem.is_complex)
    wall = Circuit(layout, rng.normal(0, _SPREAD, layout.num_angles))
    return Disentangler(problem.mps, turned).then(wall).inverse
