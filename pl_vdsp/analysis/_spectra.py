"""The Schmidt values of a state, and the measures that are made of them."""

import sys
from typing import Any

from pl_vdsp._compile.summary import prepared_mps
from pl_vdsp._engine import measures
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._problem.reference import Reference
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets import Target

#: A Schmidt value counts towards a rank if it is above this, as in the paper's tables.
RANK_CUTOFF = 1e-10
#: Drops rounding error and nothing else.
LOSSLESS = Truncation(max_bond=sys.maxsize)


def as_mps(state: Any, truncation: Truncation = LOSSLESS) -> MPS:
    """A target, or what a preparation prepares along its chain, without the global phase."""
    with one_blas_thread():
        if not isinstance(state, Preparation):
            return Reference.from_target(Target.coerce(state)).to_mps(truncation)
        return prepared_mps(state, truncation)


def significant(state: MPS, cutoff: float = RANK_CUTOFF) -> list[RealArray]:
    """Each bond's Schmidt values above ``cutoff``."""
    return [values[values > cutoff] for values in state.schmidt_values]


def schmidt_values(state: Any, *, cutoff: float = RANK_CUTOFF) -> list[RealArray]:
    """The Schmidt values Λᵏ above ``cutoff`` at each of the n − 1 bonds, largest first.

    >>> schmidt_values([3, 0, 0, 4])
    [array([0.8, 0.6])]
    """
    if not 0 <= cutoff < 1:
        raise ValueError(f"cutoff must be at least 0 and below 1, such as 1e-10, got {cutoff!r}.")
    return significant(as_mps(state), cutoff)


def bond_dimensions(state: Any, *, cutoff: float = RANK_CUTOFF) -> list[int]:
    """The Schmidt rank χₖ of each bond: how many of its values are above ``cutoff``."""
    return [len(values) for values in schmidt_values(state, cutoff=cutoff)]


def tail_entropy(state: Any, *, bond_dimension: int = 2) -> float:
    """S = −Σₖ Σ_{i>χ} (Λᵏᵢ)² log₂ (Λᵏᵢ)². At χ = 2 it is zero if one MPD layer is exact.

    >>> round(tail_entropy(Target.named("ricker2d", 10)), 4)
    2.1789
    """
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.tail_entropy(schmidt_values(state), bond_dimension=chi)


def linear_tail(state: Any, *, bond_dimension: int = 2) -> float:
    """Σₖ Σ_{i>χ} Λᵏᵢ, the loss that the global strategy trains on."""
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.linear_tail(schmidt_values(state), bond_dimension=chi)


def truncation_bound(state: Any, *, bond_dimension: int = 2) -> float:
    """Σₖ Σ_{i>χ} (Λᵏᵢ)². The state's truncation to χ has at most this infidelity."""
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.truncation_bound(schmidt_values(state), bond_dimension=chi)
