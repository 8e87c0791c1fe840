"""The global strategy: train a brick wall to disentangle the state."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, Truncation, check_count, check_flag

from ._brick_wall import BrickWall, with_more_layers
from ._growth import best_of, require_allowed, until_done
from ._losses import NAMES, Loss, largest_tail, named_loss
from ._training import train_rivals, with_gradients
from ._types import Fits

# Training keeps this many Schmidt values for each that the MPD layer will, if they are above this
# share of the largest tail value. Each round truncates afresh, since the tail shrinks.
_BOND_FACTOR, _CUTOFF = 8, 0.003
# Each restart trains for one round. Without the polish, the best of a given size goes on for more.
_STEPS_A_ROUND, _MORE_ROUNDS, _RESTARTS = 60, 8, 5
# With the polish a round is longer, and each wall gets this share of a whole polish after it.
_STEPS_BEFORE_A_POLISH, _POLISH_SHARE = 150, 0.3
# How often the best wall is trained again from its polished angles: at its last size, and before.
_LAST_RETRAININGS, _RETRAININGS = 3, 1


@dataclass(frozen=True, kw_only=True)
class Global(Strategy):
    """Variational disentangling state preparation, by Kerppo, Steadman, Niemimäki and Lahtinen.

    A brick wall U is trained to move the Schmidt weight of every bond into its χ largest values.
    An MPD layer M prepares the truncation of Uψ, and the circuit is U†M.

    Attributes:
        layers: The layers of U, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"linear_tail"``, ``"tail_entropy"``, ``"soft_rank"``, or a torch function from the
            Schmidt values, as [bond, value] with the largest first and zeros as padding, to a
            scalar.
        restarts: How many times to train from fresh angles. The best circuit is kept. By default 5
            at a size that is known to be the last, and otherwise once for each size.
        grow: Train a layer at a time, each time from the angles of the wall before.
        mpd_layers: How many MPD layers make up M.
        bond_dimension: χ: 2, 4 or 8.
        polish: Tune all the angles of U†M on the fidelity, and train the wall again from there,
            on the soft rank unless ``loss`` is a function. Every other restart then begins on the
            odd bonds. The paper does none of this.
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
        if not callable(self.loss) and self.loss not in NAMES:
            raise ValueError(
                f"loss must be {' or '.join(map(repr, NAMES))}, or a torch function of the "
                f"Schmidt values, got {self.loss!r}."
            )

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.layers is None:
            yield from until_done(self._ever_larger(problem), problem)
            return
        problem = problem.for_a_size()
        best = self._finished(Disentangler(problem.mps).inverse, problem, None)
        walls = [_wall_of(best, problem)] * (self.restarts or _RESTARTS)
        for size in range(1, self.layers) if self.grow else ():
            walls = self._trained(problem, size, walls, best)
        best = self._best(problem, self.layers, walls, best, None, is_last=True)
        require_allowed(best.circuit.layout, problem, f"layers={self.layers}")
        yield best

    def _ever_larger(self, problem: Problem) -> Iterator[Candidate]:
        goal, bonds = problem.goal, problem.num_qubits - 1
        empty = Disentangler(problem.mps).inverse
        best = self._best(problem, 0, [empty], None, goal.affords, is_last=False)
        yield best
        # The paper's wall leaves room for a whole MPD layer. A polished one may take half of that.
        room = goal.cx_limit - (bonds // 2 if self.polish else 2 * bonds - 1)
        most = min(room // max(bonds, 1), math.inf if goal.max_depth is None else goal.max_depth)
        for layers in range(1, int(most) + 1):
            is_last = self.polish and goal.infidelity is None and layers == most - 1
            walls = [empty] * (self.restarts or (_RESTARTS if is_last else 1))
            if layers > 1 and (self.grow or self.polish):
                walls = [_wall_of(best, problem), *([] if self.grow else walls)]
            is_last |= self.polish and goal.infidelity is None and layers == most
            yield (best := self._best(problem, layers, walls, best, goal.affords, is_last=is_last))

    def _best(
        self,
        problem: Problem,
        layers: int,
        walls: list[Circuit],
        earlier: Candidate | None,
        fits: Fits,
        *,
        is_last: bool,
    ) -> Candidate:
        """The best U†M from these ``walls``, once they are filled up to ``layers`` and trained."""
        if earlier is not None:
            more_rounds = _MORE_ROUNDS if is_last and not self.polish else 0
            walls = self._trained(problem, layers, walls, earlier, more_rounds)
        best = best_of(problem.map(lambda u: self._finished(u, problem, fits), walls), problem, 0.0)
        if not self.polish:
            return best
        latest = best
        for _ in range((_LAST_RETRAININGS if is_last else _RETRAININGS) if layers else 0):
            [wall] = self._trained(
                problem, layers, [_wall_of(latest, problem)], latest, is_again=True
            )
            latest = self._finished(wall, problem, fits)
            best = best_of([best, latest], problem, 0.0)
        return best_of([best], problem, 1.0 if is_last else _POLISH_SHARE)

    @with_gradients()
    def _trained(
        self,
        problem: Problem,
        layers: int,
        walls: list[Circuit],
        earlier: Candidate,
        more_rounds: int = 0,
        *,
        is_again: bool = False,
    ) -> list[Circuit]:
        """Each U†, filled up and trained. The ``earlier`` circuit tells what accuracy to expect."""
        chi = self.bond_dimension
        starts = [
            with_more_layers(wall, layers, problem.mps, problem.rng(layers, run), parity)
            for run, wall in enumerate(walls)
            for parity in [run % 2 if self.polish else 0]
        ]
        scale = largest_tail(problem.mps, chi)
        if not layers or not scale:
            return starts
        modules, loss = [BrickWall(start) for start in starts], self.loss
        if not callable(loss):
            error = max(problem.infidelity(earlier.circuit), problem.goal.enough)
            loss = named_loss("soft_rank" if is_again and chi == 2 else loss, chi, scale, error)

        def loss_of(run: int) -> Callable[[], torch.Tensor]:
            tail = largest_tail(Disentangler(problem.mps, modules[run].inverse()).state, chi)
            cutoff = max(_CUTOFF * min(tail, scale), problem.mps.truncation.cutoff)
            state = problem.mps.truncated(Truncation(cutoff, _BOND_FACTOR * chi))
            return lambda: loss(modules[run](state, chi + 1))

        steps = _STEPS_BEFORE_A_POLISH if self.polish else _STEPS_A_ROUND
        train_rivals([each.angles for each in modules], loss_of, problem, steps, more_rounds)
        return [each.inverse() for each in modules]

    def _finished(self, wall: Circuit, problem: Problem, fits: Fits) -> Candidate:
        """U†M from U†."""
        circuit = wall
        for _ in range(self.mpd_layers):
            so_far = Disentangler(problem.mps, circuit)
            circuit = so_far.finished(fits, bond_dimension=self.bond_dimension).circuit
        if self.polish:
            circuit = problem.polish(circuit, effort=_POLISH_SHARE)
        return Candidate(circuit, circuit.cx_count - wall.cx_count)


def _wall_of(candidate: Candidate, problem: Problem) -> Circuit:
    """U†, with the angles that it has in a finished circuit."""
    return Disentangler.from_candidate(problem.mps, candidate).inverse
