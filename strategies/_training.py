"""Train several sets of angles on one loss, and spend most on the best."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import torch

from pl_vdsp import Problem

from ._bfgs import BFGS


def train_rivals(
    rivals: Sequence[torch.nn.Parameter],
    loss_of: Callable[[int], Callable[[], torch.Tensor]],
    problem: Problem,
    steps: int,
    more_rounds: int,
) -> None:
    """Train each rival's angles for a round, and then the leader's while more rounds gain.

    Each ends in a local minimum, and a round mostly tells whose is best. ``loss_of`` gives the loss
    of a rival for one round, which takes ``steps`` at effort 1.
    """
    optimisers = [BFGS(angles) for angles in rivals]

    def train(rival: int) -> bool:
        allowed = math.ceil(steps * problem.effort)
        return optimisers[rival].minimise(loss_of(rival), allowed, problem.is_out_of_time)

    for rival in range(len(rivals)):
        train(rival)
    leader = min(range(len(rivals)), key=lambda rival: optimisers[rival].loss)
    for _ in range(more_rounds):
        if not train(leader):
            break


@contextmanager
def with_gradients() -> Iterator[None]:
    """Turn autograd on, since a caller may compile inside a model's evaluation, where it is off."""
    with torch.inference_mode(False), torch.enable_grad():
        yield
