"""The paper's optimiser: torch's L-BFGS, and then Adam."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch

_LBFGS_HISTORY = 50
_ADAM_RATE = 0.01


class _OutOfTimeError(Exception):
    """Leaves torch's L-BFGS, which has no other way to stop early."""


@contextmanager
def with_gradients() -> Iterator[None]:
    """Turn autograd on, since a caller may compile inside a model's evaluation, where it is off."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


def train(
    angles: torch.nn.Parameter,
    loss: Callable[[], torch.Tensor],
    *,
    lbfgs_steps: int,
    adam_steps: int,
    is_out_of_time: Callable[[], bool],
) -> None:
    """Minimise ``loss``, and leave ``angles`` at the best point seen."""
    best_loss, best_angles = math.inf, angles.detach().clone()

    def evaluate() -> float:
        nonlocal best_loss, best_angles
        angles.grad = None
        value = loss()
        if not (isinstance(value, torch.Tensor) and value.numel() == 1 and value.requires_grad):
            raise ValueError(
                f"The loss must be a torch scalar computed from the Schmidt values, got {value!r}."
            )
        value.backward()
        if angles.grad is None or not (value.isfinite() and angles.grad.isfinite().all()):
            raise ValueError(
                f"The loss is {value.item()}, and it or its gradient is not finite. Schmidt values "
                "can be 0, so add a small constant inside any logarithm or root."
            )
        if value.item() < best_loss:
            best_loss, best_angles = value.item(), angles.detach().clone()
        if is_out_of_time():
            raise _OutOfTimeError
        return value.item()

    try:
        torch.optim.LBFGS(
            [angles],
            max_iter=lbfgs_steps,
            max_eval=lbfgs_steps,
            history_size=_LBFGS_HISTORY,
            tolerance_grad=1e-10,
            tolerance_change=1e-13,
            line_search_fn="strong_wolfe",
        ).step(evaluate)
        adam = torch.optim.Adam([angles], lr=_ADAM_RATE)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(adam, max(adam_steps, 1))
        for _ in range(adam_steps):
            adam.step(evaluate)
            schedule.step()
    except _OutOfTimeError:
        pass
    angles.data = best_angles
