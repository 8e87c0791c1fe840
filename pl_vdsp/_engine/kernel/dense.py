"""Run a circuit on a dense vector."""

from pl_vdsp._engine.kernel import gates
from pl_vdsp._engine.kernel.gates import entries
from pl_vdsp._engine.kernel.jit import kernel
from pl_vdsp._support.types import Array, IntArray


@kernel
def run_dense(state: Array, bonds: IntArray, matrices: Array) -> None:
    """Apply in place a CZ on each bond in turn, each followed by its two ``matrices``."""
    for gate in range(len(bonds)):
        outer = 1 << bonds[gate]
        first, second = entries(matrices, 2 * gate), entries(matrices, 2 * gate + 1)
        gates.entangle(state, first, second, outer, len(state) // outer // 4)
