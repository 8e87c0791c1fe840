"""The figures that Kerppo, Steadman, Niemimäki and Lahtinen published. See reference/README.md."""

import csv
from pathlib import Path
from typing import NamedTuple

import pl_vdsp

REFERENCE = Path(__file__).with_name("reference")


class Published(NamedTuple):
    """One row of the paper's appendix. ``state`` is a name that ``Target.named`` knows."""

    state: str
    qubits: int
    method: str
    layers: int | None
    accuracy: float
    infidelity: float
    depth: int
    cx: int
    s_init: float
    s_reduced: float | None
    s_final: float
    train_s: float | None
    memory_mb: float


def read_table(name: str) -> list[dict]:
    """The rows of ``reference/published_NAME.csv``, with numbers as numbers and blanks as None."""
    with (REFERENCE / f"published_{name}.csv").open(newline="") as file:
        return [
            {key: _cell(key, text) for key, text in row.items()} for row in csv.DictReader(file)
        ]


def published_rows(method: str | None = None) -> list[Published]:
    """The appendix, or its rows for one of ``vdsp``, ``pqc``, ``mpd`` and ``exact``."""
    return [Published(**row) for row in read_table("benchmarks") if method in (None, row["method"])]


def paper_strategy(method: str, layers: int | None) -> pl_vdsp.Strategy:
    """One of the paper's four methods, as our strategies build it without their polish."""
    options = {} if method == "exact" else {"layers": layers, "polish": False}
    return pl_vdsp.get_strategy("global" if method == "vdsp" else method, **options)


def _cell(key: str, text: str) -> str | int | float | None:
    if key == "state":
        return f"{text}2d"
    if key == "method" or not text:
        return text or None
    return int(text) if text.isdigit() else float(text)
