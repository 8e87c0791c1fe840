"""The seeds of a comparison, and its progress from run to run."""

import sys
from collections.abc import Callable, Iterable
from typing import TypeVar

from tqdm import tqdm

from pl_vdsp._support.checks import check_count

Outcome = TypeVar("Outcome")
Result = TypeVar("Result")


def listed_seeds(seeds: int | Iterable[int]) -> list[int]:
    """So many seeds from 0, or these seeds."""
    if not isinstance(seeds, Iterable):
        return list(range(check_count("seeds", seeds, 1)))
    listed = list(dict.fromkeys(check_count("Each seed", seed) for seed in seeds))
    if not listed:
        raise ValueError(
            "seeds is empty. Give a number of seeds, as in seeds=3, or a list of them."
        )
    return listed


def collect(
    outcomes: Iterable[tuple[int, Outcome]],
    planned: int,
    summarise: Callable[[tuple[Outcome, ...]], Result],
    progress: Callable[[Result], object] | None,
) -> Result:
    """The summary of the numbered runs. ``progress``, or else a bar, hears of each as it ends."""
    runs: dict[int, Outcome] = {}
    is_watched = progress is None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    with tqdm(total=planned, unit="run", leave=False, disable=not is_watched) as bar:
        for index, run in outcomes:
            runs[index] = run
            so_far = summarise(tuple(runs[k] for k in sorted(runs)))
            bar.update()
            if progress is not None:
                progress(so_far)
    return so_far
