"""Pauli twirling: put random Paulis before each two-qubit gate, and take them off after it.

The circuit does the same as before, but on average any error of the gate becomes a random Pauli
error. The Paulis are merged into the rotations that are there anyway, so they add no gate.
"""

import math
from collections import defaultdict

import numpy as np
from qiskit.quantum_info import Operator

from pl_vdsp._engine.mps import SWAP
from pl_vdsp._support.types import Array, IntArray
from pl_vdsp.hardware._mirror.steps import MOVE, Entangler, Rotation, Step

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
#: Entry 4a + b has Pauli a on a gate's first qubit, which Qiskit takes as the less significant.
_PAIRS = np.array([np.kron(second, first) for first in _PAULIS for second in _PAULIS])
#: II, XX, YZ and ZY. Half of these flip the sign of any one-qubit error, and of ZZ, ZX and XZ.
_BALANCED = np.array([0, 5, 11, 14])
#: The twirls come in independent blocks of this many.
BLOCK = len(_BALANCED)


def twirled(steps: list[Step], count: int, rng: np.random.Generator) -> list[Step]:
    """The same steps, with a stack of ``count`` matrices in each rotation: one for each twirl."""
    wanted = _draw_paulis(steps, count, rng)
    # In each twirl, the state is the true one with these Paulis applied.
    frames: dict[int, IntArray] = defaultdict(lambda: np.zeros(count, np.int64))
    tables: dict[object, IntArray] = {}
    result = []
    for index, step in enumerate(steps):
        if isinstance(step, Rotation):
            before, frames[step.qubit] = frames[step.qubit], wanted[index]
            step = step._replace(matrix=_PAULIS[wanted[index]] @ step.matrix @ _PAULIS[before])
        elif isinstance(step, Entangler):
            if (
                key := (step.gate.name, *map(str, step.gate.params), step.is_inverse)
            ) not in tables:
                tables[key] = _paulis_after(step)
            first, second = step.qubits
            frames[first], frames[second] = divmod(
                tables[key][4 * frames[first] + frames[second]], 4
            )
        result.append(step)
    return result


def _draw_paulis(steps: list[Step], count: int, rng: np.random.Generator) -> dict[int, IntArray]:
    """The Pauli to follow each rotation in each twirl. A qubit's last rotation gets the identity.

    In a block a gate gets the balanced pairs in random order, times one random pair. What its
    coherent error adds to first order then cancels within the block, and not only on average.
    """
    upcoming: dict[int, IntArray] = {}
    wanted, blocks = {}, np.tile(_BALANCED, (math.ceil(count / BLOCK), 1))
    for index, step in reversed(list(enumerate(steps))):
        if isinstance(step, Entangler):
            shuffled = rng.permuted(blocks, axis=1)
            # Up to a phase, the product of two Paulis has the XOR of their indices.
            pairs = (shuffled ^ rng.integers(16, size=(len(blocks), 1))).ravel()[:count]
            upcoming.update(zip(step.qubits, divmod(pairs, 4), strict=True))
        elif isinstance(step, Rotation):
            wanted[index] = upcoming.pop(step.qubit, np.zeros(count, np.int64))
    return wanted


def _paulis_after(step: Entangler) -> IntArray:
    """For each pair of Paulis before the gate, the pair after it.

    In an inverse the gate itself is run too. It differs from its inverse by Paulis at most.
    """
    gate: Array = SWAP if step.gate.name == MOVE else Operator(step.gate).data
    undone = gate if step.is_inverse else gate.conj().T
    overlaps = abs(np.einsum("pij,qij->pq", gate @ _PAIRS @ undone, _PAIRS.conj())) / 4
    if not np.allclose(overlaps.max(axis=1), 1):
        raise ValueError(
            f"A mirror needs two-qubit gates that Paulis can twirl, such as CZ, CX or ECR, and "
            f"this backend runs {step.gate.name}. Leave the mirror out."
        )
    after: IntArray = overlaps.argmax(axis=1)
    return after
