"""Load classical data into a quantum computer with very few two-qubit gates."""

import importlib
from typing import TYPE_CHECKING

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._loading import load
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.registry import Strategy, get_strategy, list_strategies, register_strategy
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.version import __version__ as __version__
from pl_vdsp._targets import Target

if TYPE_CHECKING:
    from pl_vdsp._batch.compile import compile_batch
    from pl_vdsp._comparison.compare import compare
    from pl_vdsp._comparison.data_set_result import DataSetComparison
    from pl_vdsp._comparison.data_sets import compare_data_set
    from pl_vdsp._comparison.result import Comparison
    from pl_vdsp._compile.compile import compile_state
    from pl_vdsp._encoder.encoder import Encoder
    from pl_vdsp._encoder.train import train_encoder
    from pl_vdsp._export.template import VDSPStatePrep
    from pl_vdsp._plugins.embedding import VDSPEmbedding
    from pl_vdsp._plugins.simulation import as_state_prep
    from pl_vdsp._plugins.transform import approximate_state_prep
    from pl_vdsp._problem.problem import Problem

__all__ = [
    "Batch",
    "Circuit",
    "CircuitBuilder",
    "Comparison",
    "ConvergenceWarning",
    "DataSetComparison",
    "Encoder",
    "Layout",
    "Preparation",
    "Problem",
    "Strategy",
    "Target",
    "VDSPEmbedding",
    "VDSPStatePrep",
    "approximate_state_prep",
    "as_state_prep",
    "compare",
    "compare_data_set",
    "compile_batch",
    "compile_state",
    "get_strategy",
    "list_strategies",
    "load",
    "register_strategy",
    "train_encoder",
]

# Numba, PennyLane, Qiskit and Matplotlib are slow to import, so what needs them loads on first use.
_LAZY_NAMES = {
    "Comparison": "pl_vdsp._comparison.result",
    "DataSetComparison": "pl_vdsp._comparison.data_set_result",
    "compare": "pl_vdsp._comparison.compare",
    "compare_data_set": "pl_vdsp._comparison.data_sets",
    "Problem": "pl_vdsp._problem.problem",
    "compile_state": "pl_vdsp._compile.compile",
    "compile_batch": "pl_vdsp._batch.compile",
    "Encoder": "pl_vdsp._encoder.encoder",
    "train_encoder": "pl_vdsp._encoder.train",
    "VDSPEmbedding": "pl_vdsp._plugins.embedding",
    "VDSPStatePrep": "pl_vdsp._export.template",
    "approximate_state_prep": "pl_vdsp._plugins.transform",
    "as_state_prep": "pl_vdsp._plugins.simulation",
}
_LAZY_MODULES = ("analysis", "hardware", "plots", "toolkit")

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
