"""Errors that say what went wrong, and where."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """What is wrong with an input, and apart from that the options that would settle it.

    A caller to whom those options are not open shows the ``cause`` alone.

    >>> str(InputError("It has two sheets.", "Choose one with --key."))
    'It has two sheets. Choose one with --key.'
    """

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause, advice)
        self.cause, self.advice = cause, advice

    def __str__(self) -> str:
        return f"{self.cause} {self.advice}".rstrip()


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Open the cause of each ValueError with ``subject``, such as a file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error.cause}", error.advice) from error.__cause__
    except ValueError as error:
        raise InputError(f"{subject}: {error}") from error.__cause__


@contextmanager
def without_advice() -> Iterator[None]:
    """For a file to which the options that the advice names do not apply."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause) from error.__cause__


@contextmanager
def writing_to(place: object) -> Iterator[None]:
    """Name ``place`` in each error of the system, which names no file when a disk is full."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, f"Cannot write ({error.strerror})", str(place)) from None
