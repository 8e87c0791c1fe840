"""How kernels are compiled and cached, and the notice that explains the wait."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, ccallback, event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point: cached on disk, and free of the GIL."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    compiled._cache = _cache_for(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. With no Python wrapper it compiles sooner."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS)(function))


def c_function(function: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    """Compile now, for kernels to call by its ``address``. So they need no copy for each type."""
    compiled = ccallback.CFunc(function, (arguments, numba.void), {}, {})
    compiled._cache = _cache_for(function)
    compiled.compile()
    return compiled


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba watches only a function's own file. This watches its folder, and the kernel's too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (
            _digest(Path(inspect.getfile(function)).parent),
            _digest(Path(__file__).parent),
        )


def _cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        _Notice.advice = (
            "No folder can keep them, so every run waits for this. Set NUMBA_CACHE_DIR to a "
            "writable one."
        )
        return caching.NullCache()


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
