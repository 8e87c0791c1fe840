"""How kernels are compiled, and the notice that explains the wait."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point: cached on disk, and free of the GIL."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. With no Python wrapper it compiles sooner."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a few operations that must merge into their caller's loop."""
    return cast(Function, numba.njit(forceinline=True, **_UNWRAPPED, **_OPTIONS)(function))


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """Speaks once, when one of our kernels is not in Numba's cache."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(__name__.rpartition(".")[0]) and not self.has_spoken:
            self.has_spoken = True
            notice = "pl-vdsp: compiling its Numba kernels. Only the first run waits for this."
            print(notice, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _FirstCompilation())
