"""The global strategy: train a brick wall to disentangle the state."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch

from pl_vdsp import Circuit, Layout, Problem, Strategy
from pl_vdsp.toolkit import (
    MPS,
    Candidate,
    Disentangler,
    Truncation,
    brick_wall,
    check_count,
    check_flag,
)

from ._brick_wall import BrickWall
from ._growth import best_of, require_allowed, until_done
from ._training import race, with_gradients
from ._types import Fits

Loss = Callable[[torch.Tensor], torch.Tensor]

_LOSSES = ("linear_tail", "tail_entropy")
# The spread of the first angles, in radians.
_SPREAD = 0.3
# The linear tail is smoothed on this share of the target's largest tail value. A sharper kink at
# zero trains more slowly, and ends no more accurate.
_SMOOTHING = 0.1
# Training keeps this many Schmidt values for each that the MPD layer will, if they are above this
# share of the largest tail value. Each round truncates afresh, since the tail shrinks.
_BOND_FACTOR, _CUTOFF = 8, 0.003
# Each restart trains for one round. If the size is given, the best goes on for more.
_STEPS_A_ROUND, _MORE_ROUNDS, _RESTARTS = 80, 7, 5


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
            5 if ``layers`` is given, and then the best trains on. Otherwise once for each size.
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
        problem = problem.for_a_size()
        walls = [Disentangler(problem.mps).inverse] * (self.restarts or _RESTARTS)
        for size in range(1, self.layers) if self.grow else ():
            walls = self._trained(problem, size, walls)
        best = self._best(self._trained(problem, self.layers, walls, _MORE_ROUNDS), problem, None)
        require_allowed(best.circuit.layout, problem, f"layers={self.layers}")
        yield best

    def _ever_larger(self, problem: Problem) -> Iterator[Candidate]:
        walls = empty = [Disentangler(problem.mps).inverse]
        for layers in itertools.count(1):
            yield self._best(walls, problem, problem.goal.affords)
            # A wall is only worth training if an MPD layer fits beside it.
            if (layers + 2) * (problem.num_qubits - 1) - 1 > problem.goal.cx_limit:
                return
            earlier = walls if self.grow and layers > 1 else empty * (self.restarts or 1)
            walls = self._trained(problem, layers, earlier)

    @with_gradients()
    def _trained(
        self, problem: Problem, layers: int, earlier: list[Circuit], more_rounds: int = 0
    ) -> list[Circuit]:
        """Each ``earlier`` U†, filled up to this many layers and trained."""
        starts = [_filled(wall, layers, problem, run) for run, wall in enumerate(earlier)]
        chi = self.bond_dimension
        scale = _largest_tail(problem.mps, chi)
        if not layers or not scale:
            return starts
        walls, loss = [BrickWall(start) for start in starts], self._loss(scale)

        def loss_of(run: int) -> Callable[[], torch.Tensor]:
            tail = _largest_tail(Disentangler(problem.mps, walls[run].inverse()).state, chi)
            cutoff = max(_CUTOFF * min(tail, scale), problem.mps.truncation.cutoff)
            state = problem.mps.truncated(Truncation(cutoff, _BOND_FACTOR * chi))
            return lambda: loss(walls[run](state, chi + 1))

        rivals = [wall.angles for wall in walls]
        race(rivals, loss_of, problem, steps=_STEPS_A_ROUND, more_rounds=more_rounds)
        return [wall.inverse() for wall in walls]

    def _loss(self, scale: float) -> Loss:
        """The loss. Ours are in units of the largest tail value, to suit BFGS's first step."""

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


def _largest_tail(state: MPS, bond_dimension: int) -> float:
    return max((row[bond_dimension:].max(initial=0) for row in state.schmidt_values), default=0.0)


def _filled(earlier: Circuit, layers: int, problem: Problem, run: int) -> Circuit:
    """U† with more layers of Gaussian angles, after gates that turn each qubit towards ``|0⟩``.

    There a CZ does least, so training starts from no more entanglement than the state has.
    """
    n = problem.num_qubits
    turned = Disentangler(problem.mps, earlier).finished(bond_dimension=1).circuit
    bonds = brick_wall(n, layers)[earlier.cx_count :]
    layout = Layout.from_bonds(n, reversed(bonds), problem.is_complex)
    wall = Circuit(layout, problem.rng(layers, run).normal(0, _SPREAD, layout.num_angles))
    return Disentangler(problem.mps, turned).then(wall).inverse
