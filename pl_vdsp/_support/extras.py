"""A clear error for an optional dependency that is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Wrap the imports that ``extra`` provides, to say what to install if one fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs the module {error.name!r}, which comes with the extra {extra!r}. "
            f'In the pl-vdsp checkout, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
