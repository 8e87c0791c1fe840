"""The record that the greedy strategy keeps of its gates."""

from typing import NamedTuple


class GateChoice(NamedTuple):
    """One step of the greedy strategy.

    Attributes:
        bond: The gate acts on positions ``bond`` and ``bond + 1`` of the chain.
        cx_count: How many CZ it takes, 1 or 2.
        gain: How much it lowered the strategy's loss.
        tail_entropy: S of the state after it.
    """

    bond: int
    cx_count: int
    gain: float
    tail_entropy: float
