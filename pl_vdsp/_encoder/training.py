"""Train an encoder's tensors: choose the layout and the start, learn, and tune the steps.

A layout has many equally good optima for one state, and a network stays near the one that it
starts from. They differ widely in how well they serve other states, more than longer training
makes up for. So do layouts that are equally good for fits. So the circuits of many fitted rows, on
a few layouts, are tried as the start.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._encoder.learning import BATCH_SIZE, Learner, mixed
from pl_vdsp._encoder.network import Tensors, first_angles, input_constants
from pl_vdsp._encoder.step_size import cautious_preconditioner, tuned_preconditioner
from pl_vdsp._encoder.steps import refined
from pl_vdsp._engine.rows.overlaps import RowOverlaps, row_cost
from pl_vdsp._support.parallel import run_tasks

#: How many steps follow the network, unless the user says.
DEFAULT_STEPS = 28

# Training sees each row about this often, but has at least so many updates and at most this work.
_EPOCHS, _MIN_UPDATES, _MAX_WORK = 150, 300, 5e10
# The network's work for one row, beside the kernel's: a fixed part, and one for each amplitude.
_NETWORK_WORK, _WORK_AN_AMPLITUDE = 2e4, 10
# The starts that do best with steps alone are each trained for this share of the updates.
_FINALISTS, _TRIAL_SHARE = 16, 0.025
# Starts are compared on the first number of rows, and trained networks on the second.
_ROWS_FOR_A_START, _ROWS_FOR_A_NETWORK = 32, 256
# The steps are tuned on up to this many rows, and on as few as the second after Ctrl-C.
_PROBES, _FEWEST_PROBES = 2048, 64
# How often the weights are measured, so that the best can be kept.
_CHECKS = 20


@dataclass(frozen=True)
class _Budget:
    """How much of each kind of work there is, for the size of the data and of the circuit."""

    starts: int
    finalists: int
    trial_updates: int
    updates: int
    probes: int

    @classmethod
    def of(cls, layout: Layout, rows: int, effort: float) -> "_Budget":
        cost = row_cost(layout) + _NETWORK_WORK + (_WORK_AN_AMPLITUDE << layout.num_qubits)
        by_rows = max(_EPOCHS * rows / BATCH_SIZE, _MIN_UPDATES)
        updates = math.ceil(effort * min(by_rows, _MAX_WORK / cost / BATCH_SIZE))
        # A start costs about as much as twenty updates, and a probe as two.
        starts = max(updates // 40, 2)
        return cls(
            starts=starts,
            finalists=min(_FINALISTS, starts // 6),
            trial_updates=math.ceil(_TRIAL_SHARE * updates),
            updates=updates,
            probes=min(max(updates, _FEWEST_PROBES), _PROBES),
        )


class Network(NamedTuple):
    """The ``tensors`` that give the angles of a ``layout``."""

    layout: Layout
    tensors: Tensors


class Training:
    """One run on normalised ``states``, which are in single precision and in a random order.

    ``fits`` has a sequence of circuits for each layout, of which one will be the start.

    Attributes:
        best: The best network so far, or None before there is any.
    """

    def __init__(
        self,
        fits: Sequence[Sequence[Circuit]],
        states: Tensor,
        steps: int,
        seed: int,
        effort: float,
    ) -> None:
        self._states, self._steps, self._seed = states, steps, seed
        self._budget = _Budget.of(fits[0][0].layout, len(states), effort)
        self._starts = [start for circuits in fits for start in circuits[: self._budget.starts]]
        self._constants = input_constants(states, self._generator(0))
        self.best: Network | None = None
        self._best_infidelity = math.inf

    def run(self, workers: int | None, progress: Callable[[int, int], object]) -> None:
        """Train from the most promising start."""
        budget, starts = self._budget, self._starts
        errors = dict(run_tasks(self._infidelity_from, starts, workers=workers))
        ranked = [starts[k] for k in sorted(range(len(starts)), key=errors.__getitem__)]
        finalists = ranked[: budget.finalists if budget.finalists > 1 else 0]
        total = len(finalists) * budget.trial_updates + budget.updates

        winner, done = self._untrained(ranked[0]), 0
        self._keep_if_best(winner)
        progress(done, total)
        trials = {}
        for index, (infidelity, learner) in run_tasks(self._trial, finalists, workers=workers):
            trials[infidelity, index] = learner
            self._keep_if_best(learner)
            progress(done := done + budget.trial_updates, total)
        winner = trials[min(trials)] if trials else winner

        interval = math.ceil(budget.updates / _CHECKS)
        run = winner.updates(self._states, budget.updates, self._generator(2))
        for update, _ in enumerate(run, start=1):
            if update % interval == 0:
                self._keep_if_best(winner)
            progress(done + update, total)
        # The last weights were not chosen on any rows, and do not depend on the trials' order.
        self.best = Network(winner.layout, winner.tensors())

    def finished(self, is_hurried: bool) -> Network:
        """The best network, with a preconditioner that is tuned to it."""
        assert self.best is not None
        layout, tensors = self.best
        count = _FEWEST_PROBES if is_hurried else self._budget.probes
        if self._steps:
            # The network is at its smoothest on the rows that it was trained on, so every other
            # probe lies between two of them. Those stretch about as much as new rows do.
            generator = self._generator(3)
            shares = torch.rand(count, generator=generator, dtype=torch.float32)
            shares[::2] = 0
            probes = _normalised_in_double(mixed(self._states, shares, generator))
            preconditioner = tuned_preconditioner(layout, _in_double(tensors), probes, self._steps)
        else:
            preconditioner = torch.zeros(2 * [layout.num_angles - 1])
        return Network(layout, {**tensors, "preconditioner": preconditioner.float()})

    def _infidelity_from(self, start: Circuit) -> float:
        states = _normalised_in_double(self._states[:_ROWS_FOR_A_START])
        angles = torch.tensor(start.angles[:-1]).expand(len(states), -1)
        return _infidelity(start.layout, states, angles, DEFAULT_STEPS)

    def _trial(self, start: Circuit) -> tuple[float, Learner]:
        learner = self._untrained(start)
        for _ in learner.updates(self._states, self._budget.trial_updates, self._generator(1)):
            pass
        return self._infidelity_of(learner, min(self._steps, DEFAULT_STEPS)), learner

    def _untrained(self, start: Circuit) -> Learner:
        return Learner(start.layout, self._constants, start.angles[:-1], self._generator(0))

    def _keep_if_best(self, learner: Learner) -> None:
        if (infidelity := self._infidelity_of(learner, 0)) < self._best_infidelity:
            self.best = Network(learner.layout, learner.tensors())
            self._best_infidelity = infidelity

    def _infidelity_of(self, learner: Learner, steps: int) -> float:
        count = min(_ROWS_FOR_A_NETWORK, self._budget.probes)
        states = _normalised_in_double(self._states[:count])
        angles = first_angles(_in_double(learner.tensors()), states)
        return _infidelity(learner.layout, states, angles, steps)

    def _generator(self, purpose: int) -> torch.Generator:
        seed = np.random.SeedSequence([self._seed, purpose]).generate_state(1)[0]
        return torch.Generator().manual_seed(int(seed))


def _infidelity(layout: Layout, states: Tensor, angles: Tensor, steps: int) -> float:
    """The mean, after cautious steps from these ``angles``."""
    if steps:
        preconditioner = cautious_preconditioner(layout, angles.mean(dim=0).numpy())
        angles = refined(layout, states, angles, preconditioner, steps, is_single=True)
    overlaps, _ = RowOverlaps(layout, states.numpy(), is_single=True).value(angles.numpy())
    return float(1 - np.mean(np.abs(overlaps) ** 2))


def _in_double(tensors: Tensors) -> dict[str, Tensor]:
    return {name: tensor.double() for name, tensor in tensors.items()}


def _normalised_in_double(states: Tensor) -> Tensor:
    rows = states.to(torch.complex128 if states.is_complex() else torch.float64)
    normalised: Tensor = rows / torch.linalg.vector_norm(rows, dim=1, keepdim=True)
    return normalised
