"""Run a function under the checkout or under another commit, in a process of its own.

A commit is installed from git on first use, into a temporary folder.
The function and all that it imports must suit both.
"""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]


@cache
def _installed(commit: str) -> Path:
    name = subprocess.check_output(["git", "rev-parse", "--short=7", commit], cwd=ROOT, text=True)
    folder = Path(tempfile.gettempdir(), f"pl-vdsp-{name.strip()}")
    if not (folder / "pl_vdsp").exists():
        with tempfile.TemporaryDirectory() as scratch:
            archive = Path(scratch, "release.tar.gz")
            git = ["git", "archive", "--prefix=release/", "-o", archive, commit]
            subprocess.run(git, cwd=ROOT, check=True)
            pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
            subprocess.run([*pip, archive], check=True)
    return folder


class Side:
    """A process on one core. Call it with a module's function and plain arguments."""

    def __init__(self, commit: str | None = None) -> None:
        paths = [str(ROOT), os.environ.get("PYTHONPATH", "")]
        if commit is not None:
            paths.insert(0, str(_installed(commit)))
        threads = dict.fromkeys(
            ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1"
        )
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env={**os.environ, **threads, "PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert commit is None or self(_is_from, _installed(commit))

    def __call__(self, function, *arguments, **options):
        module = sys.modules[function.__module__].__spec__.name
        pickle.dump((module, function.__name__, arguments, options), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def __enter__(self) -> "Side":
        return self

    def __exit__(self, *error) -> None:
        self._process.stdin.close()
        self._process.wait()


def _is_from(folder: Path) -> bool:
    import pl_vdsp

    return Path(pl_vdsp.__file__).is_relative_to(folder)


def _serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek(1):
        module, name, arguments, options = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(importlib.import_module(module), name)(*arguments, **options), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
