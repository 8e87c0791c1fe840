"""The kernel's steps for a segment of a circuit, against its part of an MPS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.plan import chain_plan
from pl_vdsp._engine.kernel.steps import BRA_BITS, BRA_BOND, list_steps
from pl_vdsp._engine.overlap import MAX_TAPE
from pl_vdsp._engine.packing import Numbers, pack_chain
from pl_vdsp._support.types import Array, IntArray


class SegmentSteps(NamedTuple):
    """Steps that carry a tensor from the bond left of a segment to the one right of it.

    At both ends that tensor is [CZ across the bond, the MPS's bond]. The first index has a bit for
    each CZ, the earliest lowest.

    Attributes:
        listed: As :func:`list_steps` gives them.
        matrices: Those that they read.
        bonds: The MPS's bond dimension at either end, as the kernel pads it.
        cost: The work in one pass each way.
    """

    listed: tuple[IntArray, int, int]
    matrices: Array
    bonds: tuple[int, int]
    cost: float


class PaddedChain:
    """An MPS with a site for an outer wire on either side, as a padded segment has."""

    def __init__(self, tensors: Sequence[Array]) -> None:
        first, last = len(tensors[0]), tensors[-1].shape[2]
        self._tensors = [np.zeros((1, 2, first)), *tensors, np.zeros((last, 2, 1))]
        self._packed: dict[Numbers, tuple[IntArray, Array]] = {}

    def bond_dimension(self, site: int) -> int:
        """That to the left of a site."""
        return len(self._tensors[site + 1])

    def steps(self, own: range, wires: IntArray, numbers: Numbers) -> SegmentSteps | None:
        """For a segment on its ``own`` sites, or None if that would take too much memory.

        ``wires`` has the wire of each slot of its padded layout. The outer wires get no steps.
        """
        if numbers not in self._packed:
            self._packed[numbers] = pack_chain(self._tensors, None, numbers)
        sites, matrices = self._packed[numbers]
        n, sites = len(own) + 2, sites[own.start : own.stop + 3]
        plan, cost = chain_plan(wires, sites, np.zeros(n, np.int64), 1, n - 1)
        if np.isinf(cost):
            return None
        left, right = sites[[1, -2], BRA_BITS].tolist()
        held = np.concatenate([np.full(left, BRA_BOND), np.flatnonzero(wires == 0)[1:]])
        listed = *_, tape_length = list_steps(plan, n, wires, sites, held)
        if tape_length > MAX_TAPE:
            return None
        return SegmentSteps(listed, matrices, (1 << left, 1 << right), numbers.cost_factor * cost)
