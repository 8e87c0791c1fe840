"""Swap the exact state preparations in an existing circuit for approximate ones."""

from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_vdsp._compile.registry import Strategy
from pl_vdsp._plugins.embedding import VDSPEmbedding
from pl_vdsp._results.batch import Batch


@qml.transform  # type: ignore[untyped-decorator]
def approximate_state_prep(
    tape: QuantumScript,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    strategy: str | Strategy = "auto",
    like: Batch | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> tuple[list[QuantumScript], Callable[[Sequence[Any]], Any]]:
    """Replace each ``StatePrep`` and ``AmplitudeEmbedding`` by a :class:`VDSPEmbedding`.

    It finds those under ``qml.adjoint``, ``qml.ctrl`` and the like too. The options are the
    embedding's, and a goal that is missed gives a :class:`ConvergenceWarning`.

    >>> @approximate_state_prep(fidelity=0.999)
    ... @qml.qnode(qml.device("default.qubit"))
    ... def circuit(features):
    ...     qml.AmplitudeEmbedding(features, wires=[0, 1], normalize=True)
    ...     return qml.probs()
    >>> circuit([3, 0, 0, 4]).round(2)
    array([0.36, 0.  , 0.  , 0.64])
    """

    def swapped(op: Operator) -> Operator:
        if isinstance(op, qml.StatePrep):
            return VDSPEmbedding(
                op.data[0],
                op.wires,
                fidelity=fidelity,
                max_cx=max_cx,
                strategy=strategy,
                like=like,
                seed=seed,
                effort=effort,
            )
        leaves, structure = qml.pytrees.flatten(op, is_leaf=_is_exact)
        if not any(map(_is_exact, leaves)):
            return op
        leaves = [swapped(leaf) if _is_exact(leaf) else leaf for leaf in leaves]
        return qml.pytrees.unflatten(leaves, structure)

    with qml.QueuingManager.stop_recording():
        operations = [swapped(op) for op in tape.operations]
    return [tape.copy(operations=operations)], lambda results: results[0]


def _is_exact(item: object) -> bool:
    return isinstance(item, qml.StatePrep)
