"""Limits that follow from Schmidt ranks alone."""

import math
from collections.abc import Sequence

from pl_vdsp._support.checks import check_count


def check_bond(bond: int, num_bonds: int) -> int:
    if check_count("bond", bond) >= num_bonds:
        raise ValueError(f"bond must be below {num_bonds} on {num_bonds + 1} qubits, got {bond}.")
    return int(bond)


def rank_bounds(
    bond_dimensions: Sequence[int], *, bond: int, operator_rank: int | None = None
) -> tuple[int, int]:
    """The least and the greatest Schmidt rank that a bond can have beside its neighbours.

    They are max(⌈χₖ₋₁/2⌉, ⌈χₖ₊₁/2⌉) and 2·min(χₖ₋₁, χₖ₊₁). After one gate of ``operator_rank``
    r on that bond, the rank also lies between ⌈χₖ/r⌉ and r·χₖ.

    >>> rank_bounds([2, 4, 7, 4, 2], bond=2), rank_bounds([2, 4, 7, 4, 2], bond=2, operator_rank=2)
    ((2, 8), (4, 8))

    Args:
        bond_dimensions: The rank χₖ of each bond.
        bond: k, counted from 0.
        operator_rank: r, from 1 to 4, for the bounds after such a gate.

    Returns:
        The least and the greatest rank.

    Raises:
        ValueError: If a number is out of its range.
    """
    ranks = [1, *(check_count("Each bond dimension", rank, 1) for rank in bond_dimensions), 1]
    bond = check_bond(bond, len(ranks) - 2)
    left, own, right = ranks[bond : bond + 3]
    low, high = math.ceil(max(left, right) / 2), 2 * min(left, right)
    if operator_rank is None:
        return low, high
    if check_count("operator_rank", operator_rank, 1) > 4:
        raise ValueError(f"A two-qubit gate's operator_rank is at most 4, got {operator_rank}.")
    return max(low, math.ceil(own / operator_rank)), min(high, own * operator_rank)


def layers_by_parameters(bond_dimension: int) -> int:
    """(D² − 4)/2 rounded up: the brick-wall layers that take bond dimension D exactly to 2.

    It counts the parameters of a general MPS, so it is rough, and far too high for smooth data.

    Args:
        bond_dimension: The rank D that is to be lowered.

    Returns:
        The number of layers.

    Raises:
        ValueError: If D is below 1.
    """
    return max(math.ceil((check_count("bond_dimension", bond_dimension, 1) ** 2 - 4) / 2), 0)


def layers_by_rank(bond_dimension: int) -> int:
    """⌈log₂(D/2)⌉: no fewer layers take bond dimension D to 2, since a CX at most halves a rank.

    >>> layers_by_rank(12), layers_by_parameters(12)
    (3, 70)

    Args:
        bond_dimension: The rank D that is to be lowered.

    Returns:
        The number of layers.

    Raises:
        ValueError: If D is below 1.
    """
    return max((check_count("bond_dimension", bond_dimension, 1) - 1).bit_length() - 1, 0)
