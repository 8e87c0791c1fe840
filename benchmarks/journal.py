"""Results that are kept one by one, so that a benchmark that was stopped goes on from there."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path

from pl_vdsp._storage import write_text

RESULTS = Path(__file__).with_name("results")


def add_journal_arguments(parser: argparse.ArgumentParser) -> None:
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--fresh", action="store_true", help="measure again what is already kept")
    mode.add_argument("--kept", action="store_true", help="measure nothing, and show what is kept")


class Journal:
    """The file ``results/NAME.jsonl``, with one line for each measurement.

    Those of another ``commit`` are kept in ``results/cache``, which git ignores.
    """

    def __init__(self, name: str, args: argparse.Namespace, commit: str | None = None) -> None:
        self._path, self._args = RESULTS / f"{name}.jsonl", args
        if commit is not None:
            self._path = RESULTS / "cache" / f"{name}-{commit.replace('/', '-')}.jsonl"
            self._path.parent.mkdir(exist_ok=True)
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        self._entries = dict(map(json.loads, lines))
        self._renewed: set[str] = set()

    def get(self, key: str, measure: Callable[[], object]):
        """What is kept under ``key``, measured first if need be. With ``--kept`` it may be None."""
        is_stale = self._args.fresh and key not in self._renewed
        if not self._args.kept and (is_stale or key not in self._entries):
            print(f"measuring {key}", file=sys.stderr, flush=True)
            self._entries[key] = json.loads(json.dumps(measure()), parse_float=_six_digits)
            self._renewed.add(key)
            write_text(self._path, "".join(f"{json.dumps(e)}\n" for e in self._entries.items()))
        return self._entries.get(key)


def _six_digits(number: str) -> float:
    return float(f"{float(number):.6g}")
