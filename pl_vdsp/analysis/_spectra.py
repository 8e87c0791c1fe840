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
    """The Schmidt values Λᵏ of each bond k, which lies between qubits k and k + 1.

    >>> schmidt_values([3, 0, 0, 4])
    [array([0.8, 0.6])]

    Args:
        state: Anything that :func:`pl_vdsp.compile_state` takes, or a :class:`Preparation` for the
            state that it prepares, whose bonds count along its ``order``.
        cutoff: Smaller values count as zero.

    Returns:
        An array for each of the n − 1 bonds, largest value first.

    Raises:
        ValueError: If ``state`` is not a state, or the cutoff is not from 0 to below 1.
    """
    if not 0 <= cutoff < 1:
        raise ValueError(f"cutoff must be at least 0 and below 1, such as 1e-10, got {cutoff!r}.")
    return significant(as_mps(state), cutoff)


def bond_dimensions(state: Any, *, cutoff: float = RANK_CUTOFF) -> list[int]:
    """The Schmidt rank χₖ of each bond.

    >>> bond_dimensions([1, 0, 0, 0, 0, 0, 1, 0])
    [2, 1]

    Args:
        state: Anything that :func:`pl_vdsp.compile_state` takes, or a :class:`Preparation` for the
            state that it prepares, whose bonds count along its ``order``.
        cutoff: Smaller values count as zero.

    Returns:
        For each of the n − 1 bonds, how many of its values are above the cutoff.

    Raises:
        ValueError: If ``state`` is not a state, or the cutoff is not from 0 to below 1.
    """
    return [len(values) for values in schmidt_values(state, cutoff=cutoff)]


def tail_entropy(state: Any, *, bond_dimension: int = 2) -> float:
    r"""The entropy S in the Schmidt values past each bond's χ largest.

    It is :math:`-\sum_k \sum_{i>\chi} (\Lambda^k_i)^2 \log_2 (\Lambda^k_i)^2`. At χ = 2 it is zero
    if one MPD layer is exact.

    >>> round(tail_entropy(Target.named("ricker2d", 10)), 4)
    2.1789

    Args:
        state: Anything that :func:`pl_vdsp.compile_state` takes, or a :class:`Preparation` for the
            state that it prepares, whose bonds count along its ``order``.
        bond_dimension: χ, the number of values at each bond that are left out of the sum.

    Returns:
        The sum over all bonds.

    Raises:
        ValueError: If ``state`` is not a state, or χ is below 1.
    """
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.tail_entropy(schmidt_values(state), bond_dimension=chi)


def linear_tail(state: Any, *, bond_dimension: int = 2) -> float:
    r"""The sum of the Schmidt values past each bond's χ largest.

    It is :math:`\sum_k \sum_{i>\chi} \Lambda^k_i`, the loss that the ``global`` strategy trains on.

    Args:
        state: Anything that :func:`pl_vdsp.compile_state` takes, or a :class:`Preparation` for the
            state that it prepares, whose bonds count along its ``order``.
        bond_dimension: χ, the number of values at each bond that are left out of the sum.

    Returns:
        The sum over all bonds.

    Raises:
        ValueError: If ``state`` is not a state, or χ is below 1.
    """
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.linear_tail(schmidt_values(state), bond_dimension=chi)


def truncation_bound(state: Any, *, bond_dimension: int = 2) -> float:
    r"""The most infidelity that truncating the state to bond dimension χ can cause.

    It is :math:`\sum_k \sum_{i>\chi} (\Lambda^k_i)^2`.

    Args:
        state: Anything that :func:`pl_vdsp.compile_state` takes, or a :class:`Preparation` for the
            state that it prepares, whose bonds count along its ``order``.
        bond_dimension: χ, the number of values at each bond that are left out of the sum.

    Returns:
        The sum over all bonds.

    Raises:
        ValueError: If ``state`` is not a state, or χ is below 1.
    """
    chi = check_count("bond_dimension", bond_dimension, 1)
    return measures.truncation_bound(schmidt_values(state), bond_dimension=chi)
