"""How entangled a state is, what a circuit does about it, and what no circuit can do.

Bond ``k`` lies between qubits ``k`` and ``k + 1``. Wherever a ``state`` is asked for, give anything
that :func:`pl_vdsp.compile_state` takes, or a :class:`pl_vdsp.Preparation` for the state that it
prepares. A preparation's bonds are counted along its chain, in its ``order``.
"""

from pl_vdsp.analysis._assessment import Assessment, assess
from pl_vdsp.analysis._bounds import layers_by_parameters, layers_by_rank, rank_bounds
from pl_vdsp.analysis._budget import Budget
from pl_vdsp.analysis._circuits import (
    GateEffect,
    accuracy,
    entropy_by_gate,
    operator_bond_dimensions,
    reduced_state,
)
from pl_vdsp.analysis._data_sets import DataSetBudget, assess_data_set
from pl_vdsp.analysis._gates import operator_rank, schmidt_values_after
from pl_vdsp.analysis._spectra import (
    bond_dimensions,
    linear_tail,
    schmidt_values,
    tail_entropy,
    truncation_bound,
)

__all__ = [
    "Assessment",
    "Budget",
    "DataSetBudget",
    "GateEffect",
    "accuracy",
    "assess",
    "assess_data_set",
    "bond_dimensions",
    "entropy_by_gate",
    "layers_by_parameters",
    "layers_by_rank",
    "linear_tail",
    "operator_bond_dimensions",
    "operator_rank",
    "rank_bounds",
    "reduced_state",
    "schmidt_values",
    "schmidt_values_after",
    "tail_entropy",
    "truncation_bound",
]
