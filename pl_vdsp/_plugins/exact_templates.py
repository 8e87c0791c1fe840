"""The states that PennyLane's own templates prepare."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_vdsp._plugins.features import as_tensor

# A few basis states on more wires than this are not worth writing out as a vector.
_MAX_SPARSE_WIRES = 16
_SPARSE_ADVICE = "Use compile_state(Target.from_sparse(terms)).template(wires)."
_BLOCK_ADVICE = "Decompose it first, as far as the AmplitudeEmbedding that it holds."

_WITH_A_VECTOR = {"MottonenStatePreparation", "MultiplexerStatePreparation", "QROMStatePreparation"}
#: What to do about a template that has no vector to swap.
ADVICE = {
    "ArbitraryStatePreparation": "Its parameters are angles, and no state.",
    "CosineWindow": "Use qml.StatePrep with its state_vector().",
    "MPSPrep": "Use compile_state(Target.from_mps(tensors)).template(wires).",
    "PrepSelPrep": _BLOCK_ADVICE,
    "Qubitization": _BLOCK_ADVICE,
    "SumOfSlatersPrep": _SPARSE_ADVICE,
    "Superposition": _SPARSE_ADVICE,
}


def is_exact(item: object) -> bool:
    """Whether this is one of PennyLane's state preparations, or a template built around one."""
    name = type(item).__name__
    is_named = isinstance(item, Operator) and (name in _WITH_A_VECTOR or name in ADVICE)
    return is_named or isinstance(item, qml.StatePrep)


def prepared_by(op: Operator) -> tuple[Any, Wires] | None:
    """The amplitudes, in the interface of ``op``, and their wires. Work wires are left out."""
    name, options = type(op).__name__, op.hyperparameters
    if isinstance(op, qml.StatePrep) or name in _WITH_A_VECTOR:
        return as_tensor(op.data[0]), options.get("input_wires", op.wires)
    if name == "Superposition":
        indices = [int("".join(map(str, bits)), 2) for bits in options["bases"]]
        return _written_out(op.data[0], indices, options["target_wires"])
    if name == "SumOfSlatersPrep":
        return _written_out(op.data[0], options["indices"], op.wires)
    return None


def _written_out(values: Any, indices: Sequence[int], wires: Wires) -> tuple[Any, Wires] | None:
    if len(wires) > _MAX_SPARSE_WIRES:
        return None
    # Every other basis state takes the zero that follows the values.
    sources = np.full(2 ** len(wires), len(indices))
    sources[list(indices)] = range(len(indices))
    padded = qml.math.concatenate([values, 0 * values[:1]])
    return as_tensor(padded[sources]), wires
