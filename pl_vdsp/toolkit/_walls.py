"""A brick wall to begin tuning from, on a chain of any length."""

from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.mps import MPS
from pl_vdsp._engine.walls import deepened, layout_of, near_identity, wall
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._support.checks import check_count


def near_identity_wall(
    state: MPS,
    depth: int,
    rng: np.random.Generator,
    *,
    brick_size: int = 2,
    parity: int = 0,
    start: Circuit | None = None,
) -> Candidate:
    """An untuned brick wall that prepares nearly the best product state.

    On a long chain it has the overlap with the state that random angles lack, so a polish can
    train it.

    >>> from pl_vdsp.toolkit import Truncation
    >>> state = MPS.from_dense(np.ones(16) / 4, Truncation())
    >>> near_identity_wall(state, 3, np.random.default_rng(0)).circuit.layout.bonds
    [0, 2, 1, 1]

    Args:
        state: The target. The wall is complex if it is.
        depth: The two-qubit depth to fill.
        rng: For each brick's small distance from the identity.
        brick_size: The CZ in a brick: up to 2 for a real state, and 3 for a complex one. The first
            layer has one, and the second has what is left of the depth.
        parity: 0 to begin on the even bonds, and 1 on the odd.
        start: A tuned wall of the same kind, with some whole layers fewer. The new wall then
            prepares nearly its state.

    Returns:
        The wall. Its first layer, which makes a product of pairs, counts as the MPD layer.

    Raises:
        TypeError: If a count is no integer.
        ValueError: If a count is out of range, or the wall does not begin with ``start``.
    """
    bricks = wall(
        Graph.line(state.num_qubits),
        check_count("depth", depth),
        check_count("brick_size", brick_size, 1),
        check_count("parity", parity),
    )
    if start is None:
        circuit = near_identity(state, bricks, rng)
    else:
        held = bisect_right(list(accumulate(brick.size for brick in bricks)), start.cx_count)
        if start.layout != replace(
            layout_of(state.num_qubits, bricks[:held]), is_complex=state.is_complex
        ):
            raise ValueError(f"A wall of depth {depth} does not begin with {start.layout}.")
        circuit = deepened(start, bricks[held:], rng)
    return Candidate(circuit, min(len(range(parity % 2, state.num_qubits - 1, 2)), len(bricks)))
