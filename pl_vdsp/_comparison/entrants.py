"""Turn the strategies that a user lists into the rows of a comparison."""

import dataclasses
import inspect
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from pl_vdsp._problem.registry import Strategy, get_strategy, resolve_strategy, strategy_factory
from pl_vdsp._problem.registry import list_strategies as known_names

Strategies: TypeAlias = Iterable[str | Strategy] | Mapping[str, str | Strategy] | str | Strategy
Polish: TypeAlias = bool | Literal["both"] | None

DEFAULT_STRATEGIES = "auto", "greedy", "global", "mpd", "exact"


class Entrant(NamedTuple):
    """One row. ``strategy`` is the error instead, if the strategy could not even be made."""

    label: str
    polish: bool | None
    strategy: Strategy | str


def entrants(strategies: Strategies, polish: Polish) -> list[Entrant]:
    """Each strategy once for each setting of ``polish``, if it has that option."""
    if polish not in ("both", True, False, None):
        raise ValueError(f"polish must be 'both', True, False or None, got {polish!r}.")
    settings = [False, True] if polish == "both" else [] if polish is None else [bool(polish)]
    if isinstance(strategies, str | Strategy) or not isinstance(strategies, Iterable):
        strategies = [strategies]
    labelled = (
        strategies.items() if isinstance(strategies, Mapping) else ((None, s) for s in strategies)
    )
    rows: list[Entrant] = []
    for label, given in labelled:
        variants = _by_name if isinstance(given, str) else _by_object
        for row in variants(given, settings):  # type: ignore[arg-type]
            row = row if label is None else row._replace(label=str(label))
            if row not in rows:
                namesakes = {other.label for other in rows if other.polish == row.polish}
                labels = (f"{row.label} #{k}" for k in range(2, len(rows) + 3))
                unique = next(name for name in (row.label, *labels) if name not in namesakes)
                rows.append(row._replace(label=unique))
    if not rows:
        raise ValueError(f"strategies is empty. Name some of {', '.join(known_names())}.")
    return rows


def describe(error: BaseException) -> str:
    """An error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def _by_name(name: str, settings: list[bool]) -> Iterator[Entrant]:
    if name not in known_names():
        strategy_factory(name)  # Raises the error that lists the known names.
    try:
        if settings and "polish" in inspect.signature(strategy_factory(name)).parameters:
            yield from (Entrant(name, on, get_strategy(name, polish=on)) for on in settings)
        else:
            strategy = get_strategy(name)
            yield Entrant(name, _options(strategy).get("polish"), strategy)
    except Exception as error:
        yield Entrant(name, None, describe(error))


def _by_object(given: Any, settings: list[bool]) -> Iterator[Entrant]:
    name, _ = resolve_strategy(given)
    options = _options(given)
    defaults = inspect.signature(type(given)).parameters
    changed = [
        f"{key}={getattr(value, '__name__', value)}"
        for key, value in options.items()
        if key != "polish" and key in defaults and value is not defaults[key].default
    ]
    label = f"{name}({', '.join(changed)})" if changed else name
    if settings and "polish" in options:
        yield from (Entrant(label, on, dataclasses.replace(given, polish=on)) for on in settings)
    else:
        yield Entrant(label, options.get("polish"), given)


def _options(strategy: Strategy) -> dict[str, Any]:
    """The fields of a dataclass, which is how the built-in strategies hold their options."""
    if not dataclasses.is_dataclass(strategy):
        return {}
    fields = dataclasses.fields(strategy)
    return {field.name: getattr(strategy, field.name) for field in fields if field.init}
