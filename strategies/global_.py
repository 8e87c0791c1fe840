"""The global strategy: train a brick wall to disentangle the state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, Truncation, check_count, check_flag

from ._bfgs import Objective
from ._brick_wall import objective, with_angles, with_more_layers
from ._growth import best_of, require_allowed, until_done, while_in_time
from ._losses import NAMES, Loss, largest_tail, named_loss
from ._shallow_walls import DEEPEST, gains_from_depth, shallow_walls
from ._training import Round, train_rivals
from ._types import Fits, RealArray

# Training keeps this many Schmidt values for each that the MPD layer will, if they are above this
# share of the largest tail value. Each round truncates afresh, since the tail shrinks.
_BOND_FACTOR, _CUTOFF = 8, 0.01
_RESTARTS, _SHALLOW_RESTARTS = 5, 2
# So many of the walls with the least loss are finished, and compared by their fidelity.
_FINALISTS = 3
# On more qubits than this, a disentangler is slow to train, and its MPD layer is deep.
_LONG_CHAIN = 24
# The rounds of training: for a wall that is not the last, for the last without the polish, and for
# a wall before and after it is polished.
_WHILE_GROWING = (Round(80),)
_UNPOLISHED = (Round(40), Round(50, 0.4), *[Round(80, 0.0, least_gain=0.05)] * 12)
_BEFORE_A_POLISH, _AFTER_A_POLISH = (Round(40), Round(100, 0.4)), (Round(80),)
# Each wall gets this share of a whole polish.
_POLISH_SHARE = 0.3
# How often the best wall is trained again from its polished angles: at its last size, and before.
_LAST_RETRAININGS, _RETRAININGS = 3, 1


@dataclass(frozen=True, kw_only=True)
class Global(Strategy):
    """Variational disentangling state preparation, by Kerppo, Steadman, Niemimäki and Lahtinen.

    A brick wall U is trained to move the Schmidt weight of every bond into its χ largest values.
    An MPD layer M prepares the truncation of Uψ, and the circuit is U†M.

    A staircase M is as deep as the chain is long. So where the depth counts, and on long chains,
    the default options also grow walls whose M is only their first layer. Those begin near the
    identity, are trained on the fidelity, and fill the depth that they are given.

    Attributes:
        layers: The layers of U, each with n − 1 CZ. By default, as many as the goal needs.
        loss: ``"linear_tail"``, ``"tail_entropy"``, ``"soft_rank"``, or a torch function from the
            Schmidt values, as [bond, value] with the largest first and zeros as padding, to a
            scalar.
        restarts: How many times to train from fresh angles. The best circuit is kept. By default 5
            at a size that is known to be the last, and otherwise once for each size. Walls that
            fill a depth are grown twice.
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
            yield from self._grown(problem)
            return
        problem = problem.for_a_size()
        best = self._finished(Disentangler(problem.mps).inverse, problem, None)
        walls = [_wall_of(best, problem)] * (self.restarts or _RESTARTS)
        for size in range(1, self.layers) if self.grow else ():
            walls = self._trained(problem, size, walls, best, _WHILE_GROWING)
        best = self._best(problem, self.layers, walls, best, None, is_last=True)
        require_allowed(best.circuit.layout, problem, f"layers={self.layers}")
        yield best

    def _grown(self, problem: Problem) -> Iterator[Candidate]:
        """Shallow walls where depth counts or the chain is long, and then disentanglers."""
        goal, max_cx = problem.goal, problem.goal.cx_limit
        is_long, is_shallow = problem.num_qubits > _LONG_CHAIN, goal.max_depth is not None
        # Any other option asks for a disentangler that is trained in a particular way.
        is_default = self == Global(restarts=self.restarts)
        if is_default and (is_long or is_shallow or goal.minimize == "depth"):
            walls = []
            for wall in shallow_walls(problem, self.restarts or _SHALLOW_RESTARTS):
                yield wall
                walls.append(wall)
                if problem.is_done(wall.circuit):
                    max_cx = min(max_cx, wall.circuit.cx_count - 1)
            is_filled = goal.max_depth is not None and goal.max_depth <= DEEPEST
            if is_long and is_filled and gains_from_depth(walls, problem):
                return
        yield from until_done(self._ever_larger(problem, max_cx), problem)

    def _ever_larger(self, problem: Problem, max_cx: int) -> Iterator[Candidate]:
        goal, bonds = problem.goal, problem.num_qubits - 1
        empty = Disentangler(problem.mps).inverse
        best = self._best(problem, 0, [empty], None, goal.affords, is_last=False)
        yield best
        # The paper's wall leaves room for a whole MPD layer. A polished one may take half of that.
        room = max_cx - (bonds // 2 if self.polish else 2 * bonds - 1)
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
            rounds = _BEFORE_A_POLISH if self.polish else _UNPOLISHED if is_last else _WHILE_GROWING
            walls = self._trained(problem, layers, walls, earlier, rounds)
        walls = walls[: 1 if problem.is_out_of_time() else _FINALISTS]
        best = best_of(problem.map(lambda u: self._finished(u, problem, fits), walls), problem, 0.0)
        if not self.polish:
            return best
        latest = best
        for _ in range((_LAST_RETRAININGS if is_last else _RETRAININGS) if layers else 0):
            if problem.is_out_of_time():
                break
            [wall] = self._trained(
                problem, layers, [_wall_of(latest, problem)], latest, _AFTER_A_POLISH, is_again=True
            )
            latest = self._finished(wall, problem, fits)
            best = best_of([best, latest], problem, 0.0)
        return best_of([best], problem, 1.0 if is_last else _POLISH_SHARE)

    def _trained(
        self,
        problem: Problem,
        layers: int,
        walls: list[Circuit],
        earlier: Candidate,
        rounds: tuple[Round, ...],
        *,
        is_again: bool = False,
    ) -> list[Circuit]:
        """Each U†, filled up and trained, best first. ``earlier`` tells the accuracy to expect."""
        chi = self.bond_dimension
        starts = [
            with_more_layers(wall, layers, problem.mps, problem.rng(layers, run), parity)
            for run, wall in enumerate(while_in_time(walls, problem))
            for parity in [run % 2 if self.polish else 0]
        ]
        scale = largest_tail(problem.mps, chi)
        if not layers or not scale or problem.is_out_of_time():
            return starts
        loss = self.loss
        if not callable(loss):
            error = max(problem.infidelity(earlier.circuit), problem.goal.enough)
            loss = named_loss("soft_rank" if is_again and chi == 2 else loss, chi, scale, error)

        def objective_of(run: int, angles: RealArray) -> Objective:
            left = Disentangler(coarse, with_angles(starts[run], angles)).state
            cutoff = _CUTOFF * min(largest_tail(left, chi), scale)
            cutoff = max(cutoff, problem.mps.truncation.cutoff)
            state = problem.mps.truncated(Truncation(cutoff, _BOND_FACTOR * chi))
            return objective(starts[run], loss, state, chi + 1)

        coarse = problem.mps.truncated(problem.mps.truncation._replace(max_bond=_BOND_FACTOR * chi))
        angles = [start.slots[problem.num_qubits :] for start in starts]
        trained = train_rivals(angles, objective_of, problem, rounds)
        return [with_angles(starts[run], found) for run, found in trained.items()]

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
