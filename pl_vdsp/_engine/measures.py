"""How much Schmidt weight lies beyond the χ largest values of each bond."""

from collections.abc import Iterable

import numpy as np

from pl_vdsp._support.types import RealArray


def _tail(schmidt_values: Iterable[RealArray], bond_dimension: int) -> RealArray:
    if bond_dimension < 1:
        raise ValueError(f"bond_dimension must be at least 1, got {bond_dimension}.")
    tails = [np.sort(values)[::-1][bond_dimension:] for values in schmidt_values]
    return np.concatenate([np.zeros(0), *tails])


def tail_entropy(schmidt_values: Iterable[RealArray], *, bond_dimension: int = 2) -> float:
    """S = −Σₖ Σ_{i>χ} (Λᵏᵢ)² log₂ (Λᵏᵢ)², from the Schmidt values Λᵏ of each bond k.

    >>> tail_entropy([np.full(4, 0.5)])
    1.0
    """
    weights = _tail(schmidt_values, bond_dimension) ** 2
    weights = weights[weights > 0]
    return float(np.sum(-weights * np.log2(weights)))


def linear_tail(schmidt_values: Iterable[RealArray], *, bond_dimension: int = 2) -> float:
    """Σₖ Σ_{i>χ} Λᵏᵢ, the loss that the global strategy trains on."""
    return float(_tail(schmidt_values, bond_dimension).sum())


def truncation_bound(schmidt_values: Iterable[RealArray], *, bond_dimension: int = 2) -> float:
    """Σₖ Σ_{i>χ} (Λᵏᵢ)², which the infidelity of truncating to χ cannot exceed."""
    return float(np.sum(_tail(schmidt_values, bond_dimension) ** 2))


def fewest_cx(schmidt_values: Iterable[RealArray], infidelity: float) -> int:
    """A lower bound on the CX of any circuit on a line that is within this ``infidelity``.

    Each bond needs some rank to hold all but that much weight, and a CX at most doubles a rank.
    """
    tails = (np.cumsum(np.sort(values) ** 2) for values in schmidt_values)
    return sum(max(int(np.sum(tail > infidelity)) - 1, 0).bit_length() for tail in tails)
