"""Checks of arguments, made before any shot is spent."""

import math
from numbers import Integral, Real


def check_count(name: str, value: object, *, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(f"{name} must be a whole number, at least {minimum}, got {value!r}.")


def check_within(name: str, value: object, low: float, high: float, example: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, such as {example}, got {value!r}.")


def check_timeout(timeout: object, *, shortest: float = 0.001) -> None:
    if timeout is not None:
        check_within("timeout", timeout, shortest, math.inf, "600 for ten minutes")


def check_compiled(prep: object, *kinds: type) -> None:
    if not isinstance(prep, kinds):
        expected = " or a ".join(kind.__name__ for kind in kinds)
        raise TypeError(
            f"Expected a {expected}, got {type(prep).__name__}. Compile it first, as with "
            "pl_vdsp.compile_state, which takes a circuit too."
        )
