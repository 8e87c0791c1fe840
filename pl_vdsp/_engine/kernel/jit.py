"""How kernels are compiled and cached, and the notice that explains the wait."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from pl_vdsp._circuit import slots

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    # Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    # A function that is not inlined exists twice: as it was compiled alone, and as it was optimised
    # again inside its caller. A fresh process runs the first and the cache holds the second, and
    # their sums are ordered differently. Inlined, it rounds alike in every run.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
#: Wraps a constant argument. Numba would compile a subroutine once more for each literal.
as_variable = cast(Callable[[int], int], np.int64)
#: The same for a flag.
as_flag = cast(Callable[[bool], bool], np.bool_)


def kernel(function: Function) -> Function:
    """Compile an entry point, which only Python calls: cached on disk, and free of the GIL."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        _Notice.advice = (
            "No folder can keep them, so every run waits for this. Set NUMBA_CACHE_DIR to a "
            "writable one."
        )
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    _watch_all_sources(compiled, function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. With no Python wrapper it compiles sooner."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def c_function(function: Callable[..., None], argument: Any) -> Any:
    """Compile now, for kernels to call by its ``address``. So they need no copy for each type."""
    try:
        return _cached_c_function(function, argument)
    except RuntimeError:  # Numba found no folder that it may write to.
        return numba.cfunc(numba.void(argument))(function)


def _cached_c_function(function: Callable[..., None], argument: Any) -> Any:
    # The public decorator reads the cache at once, before it can be told what else to watch.
    try:
        from numba.core.ccallback import CFunc

        compiled = CFunc(function, ((argument,), numba.void), {}, {})
        compiled.enable_caching()
        _watch_all_sources(compiled, function)
        compiled.compile()
    except (ImportError, AttributeError, TypeError):
        return numba.cfunc(numba.void(argument), cache=True)(function)
    return compiled


def _watch_all_sources(compiled: Any, function: Callable[..., Any]) -> None:
    """Make the cache stale when any file changes that the function may call into.

    Numba watches only a function's own file, and has no public way to watch more. If its private
    way changes, that one file is all that is watched. An installation rewrites every file, so this
    only matters while the kernels are being edited.
    """
    folders = Path(inspect.getfile(function)).parent, Path(__file__).parent
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = tuple(map(_digest, folders))


@cache
def _digest(folder: Path) -> str:
    paths = [*sorted(folder.glob("*.py")), Path(inspect.getfile(slots))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _Notice(event.Listener):  # type: ignore[misc]
    """Speaks once, when one of our kernels is not in the cache."""

    advice = "Only the first run waits for this."
    has_spoken = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("pl_vdsp.") and not self.has_spoken:
            self.has_spoken = True
            notice = f"pl-vdsp: compiling its Numba kernels. {self.advice}"
            print(notice, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _Notice())
