"""Load classical data into a quantum computer with very few two-qubit gates."""

import importlib
from typing import TYPE_CHECKING

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._preparation import Preparation
from pl_vdsp._storage import load
from pl_vdsp._targets import Target

if TYPE_CHECKING:
    from pl_vdsp._adapters.template import VDSPStatePrep

__all__ = [
    "Circuit",
    "CircuitBuilder",
    "Layout",
    "Preparation",
    "Target",
    "VDSPStatePrep",
    "load",
]

# PennyLane, Qiskit and Matplotlib take seconds to import, so what needs them loads on first use.
_LAZY_NAMES = {
    "VDSPStatePrep": "pl_vdsp._adapters.template",
}
_LAZY_MODULES = ("analysis", "hardware", "plots")

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name in _LAZY_NAMES:
            return getattr(importlib.import_module(_LAZY_NAMES[name]), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY_NAMES})
