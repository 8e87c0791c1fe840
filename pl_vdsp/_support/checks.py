"""Checks on the numbers that users pass as options."""

import math
import numbers
from typing import Any


def check_count(name: str, value: Any, minimum: int = 0) -> int:
    """Check an option that is a whole number.

    Args:
        name: The option's name, for the error.
        value: What was given.
        minimum: The least that it may be.

    Returns:
        The value as an int.

    Raises:
        TypeError: If it is not a whole number.
        ValueError: If it is too small.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, {minimum} or more, got {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be {minimum} or more, got {value}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    """``value`` as a finite float above zero, or an error that names the option."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number above 0, got {value!r}.")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, got {value}.")
    return float(value)


def check_flag(name: str, value: Any) -> bool:
    """Check an option that is True or False.

    Args:
        name: The option's name, for the error.
        value: What was given.

    Returns:
        The value as a bool.

    Raises:
        TypeError: For anything else, such as the text ``"false"``, which would count as true.
    """
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)
