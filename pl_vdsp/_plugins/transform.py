"""Swap the exact state preparations in an existing circuit for approximate ones."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from autograd.tracer import getval
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_vdsp._batch.like import Trained
from pl_vdsp._export.catalyst import is_capturing
from pl_vdsp._plugins.embedding import VDSPEmbedding
from pl_vdsp._plugins.exact_templates import ADVICE, is_exact, prepared_by
from pl_vdsp._plugins.features import ROUGHLY, is_traced, norm
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._results.batch import Batch
from pl_vdsp._support.callers import users_stacklevel
from pl_vdsp._targets.arrays import as_numbers


def _refuse_catalysts_capture(*args: Any, **options: Any) -> tuple[Any, Any]:
    if is_capturing():
        raise NotImplementedError(
            "Under program capture qml.qjit applies none but PennyLane's own transforms. Call "
            "qml.capture.disable(), or put VDSPEmbedding or a template in the circuit itself."
        )
    return args, options


@partial(qml.transform, setup_inputs=_refuse_catalysts_capture)
def approximate_state_prep(
    tape: QuantumScript,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    strategy: str | Strategy = "auto",
    like: Batch | Trained | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> tuple[list[QuantumScript], Callable[[Sequence[Any]], Any]]:
    """Replace each ``StatePrep`` and ``AmplitudeEmbedding`` by a :class:`VDSPEmbedding`.

    It swaps PennyLane's other templates for a vector too, such as ``MottonenStatePreparation``, and
    names in a warning those that it leaves exact. It looks under ``qml.adjoint``, ``qml.ctrl``,
    ``qml.cond`` and the like. The options are the embedding's, and a goal that is missed gives a
    :class:`ConvergenceWarning`. A fixed ``StatePrep`` of one vector gets the full search of
    :func:`compile_state`.

    >>> @approximate_state_prep(fidelity=0.999)
    ... @qml.qnode(qml.device("default.qubit"))
    ... def circuit(features):
    ...     qml.AmplitudeEmbedding(features, wires=[0, 1], normalize=True)
    ...     return qml.probs()
    >>> circuit([3, 0, 0, 4]).round(2)
    array([0.36, 0.  , 0.  , 0.64])

    Args:
        tape: A QNode, a quantum function or a tape, as for any PennyLane transform.
        fidelity: Ask for few CX that reach this. It is 0.99 unless ``max_cx`` or ``like`` is given.
        max_cx: Ask for the best fidelity within this budget, for each state.
        strategy: As for :func:`compile_state`.
        like: A batch or an encoder whose layout every state is to use.
        seed: The same seed gives the same circuits.
        effort: A factor on the work to spend.

    Returns:
        The transformed QNode or function. For a tape, the new tapes and their post-processing.

    Raises:
        ValueError: When the circuit is built, if :class:`VDSPEmbedding` refuses a state or an
            option.
    """

    def swapped(op: Operator) -> Operator:
        if is_exact(op):
            if (prepared := prepared_by(op)) is None:
                warnings.warn(
                    f"approximate_state_prep leaves {op.name} exact. {ADVICE[type(op).__name__]}",
                    stacklevel=users_stacklevel(),
                )
                return op
            state, wires = prepared
            embedding = VDSPEmbedding(
                state,
                wires,
                validate_norm=False,  # PennyLane has checked all that the user asked it to.
                fidelity=fidelity,
                max_cx=max_cx,
                strategy=strategy,
                like=like,
                seed=seed,
                effort=effort,
                _may_search=not isinstance(op, qml.AmplitudeEmbedding),
            )
            _warn_of_norms(state)
            return embedding
        if isinstance(op, qml.ops.Conditional):  # Its operation is no leaf of its tree.
            base = swapped(op.base)
            return op if base is op.base else qml.ops.Conditional(op.meas_val, base)
        leaves, structure = qml.pytrees.flatten(op, is_leaf=is_exact)
        if not any(map(is_exact, leaves)):
            return op
        leaves = [swapped(leaf) if is_exact(leaf) else leaf for leaf in leaves]
        return qml.pytrees.unflatten(leaves, structure)

    with qml.QueuingManager.stop_recording():
        operations = [swapped(op) for op in tape.operations]
    # Each state gives way to one array of angles, so the parameters keep their numbers.
    shallow = tape.copy(operations=operations, trainable_params=tape.trainable_params)
    return [shallow], lambda results: results[0]


def _warn_of_norms(state: Any) -> None:
    """A simulator runs a vector of any length as it is, which no gates can."""
    if is_traced(state):
        return
    norms = [norm(row * 1.0) for row in np.atleast_2d(as_numbers(getval(state)))]
    if abs((worst := max(norms, key=lambda length: abs(length - 1))) - 1) > ROUGHLY:
        warnings.warn(
            f"A state of norm {worst:.4g} is prepared with norm 1, so results differ from a "
            "simulator's. Pass normalize=True to the state preparation.",
            stacklevel=users_stacklevel(),
        )
