"""Swap our gates for the state that they prepare, which a noiseless simulator takes at once."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import pennylane as qml
from autograd.tracer import getval
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.simulate import layout_vectors, overlap_slopes
from pl_vdsp._export.template import VDSPStatePrep
from pl_vdsp._plugins.features import is_traced, is_trainable
from pl_vdsp._plugins.gradients import linked
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers


@qml.transform  # type: ignore[untyped-decorator]
def as_state_prep(
    tape: QuantumScript,
) -> tuple[list[QuantumScript], Callable[[Sequence[Any]], Any]]:
    """Replace our templates and embeddings by a ``qml.StatePrep`` of the states that they prepare.

    The results are those of the gates, but a simulator runs none of them, and so none of their
    noise. First derivatives reach the angles and the features as before. An operation stays as it
    is if it is under ``qml.adjoint`` or ``qml.ctrl``, or if something has acted on its wires.

    >>> from pl_vdsp import VDSPEmbedding
    >>> @as_state_prep
    ... @qml.qnode(qml.device("default.qubit"))
    ... def circuit(features):
    ...     VDSPEmbedding(features, wires=[0, 1], normalize=True)
    ...     return qml.probs()
    >>> circuit([3, 0, 0, 4]).round(2)
    array([0.36, 0.  , 0.  , 0.64])

    Args:
        tape: A QNode, a quantum function or a tape, as for any PennyLane transform.

    Returns:
        The transformed QNode or function. For a tape, the new tapes and their post-processing.

    Raises:
        ValueError: When the circuit is built, if those states span more than 26 wires.
    """
    # Without wires of its own, a device numbers them as they first occur. That order must stay.
    is_order_seen = any(not item.wires for item in [*tape.operations, *tape.measurements])
    parts, others, touched = list[VDSPStatePrep | Wires](), [], set[Hashable]()
    passed: list[Hashable] = []
    for op in tape.operations:
        if isinstance(op, VDSPStatePrep) and touched.isdisjoint(op.wires):
            parts += [Wires(passed), op] if passed and is_order_seen else [op]
            passed = []
        else:
            others.append(op)
            passed += [wire for wire in op.wires if wire not in touched]
        # One with no wires, such as a snapshot, sees them all.
        touched.update(op.wires or tape.wires)
    if parts:
        # A simulator takes only a tape's first operation as a state, so all of ours become one.
        wires = Wires.all_wires([part if isinstance(part, Wires) else part.wires for part in parts])
        check_dense_size(len(wires), "Leave as_state_prep out.")
        with qml.QueuingManager.stop_recording():
            state = reduce(_product, map(_state_of, parts))
            tape = tape.copy(operations=[qml.StatePrep(state, wires, validate_norm=False), *others])
        parameters = tape.get_parameters(trainable_only=False)
        tape.trainable_params = qml.math.get_trainable_indices(parameters)
    return [tape], lambda results: results[0]


def _product(first: Any, second: Any) -> Any:
    product = qml.math.einsum("...a,...b->...ab", first, second)
    return qml.math.reshape(product, (*qml.math.shape(product)[:-2], -1))


def _state_of(op: VDSPStatePrep | Wires) -> Any:
    """Its amplitudes, in the interface of its angles if a gradient may be asked for.

    Bare wires are in ``|0…0⟩``.
    """
    if isinstance(op, Wires):
        return np.eye(1, 2 ** len(op), dtype=complex)[0]
    [angles], layout = op.data, op.resource_params["layout"]
    if is_traced(angles):
        from pl_vdsp._plugins.jax_callback import traced_state

        size = 2**layout.num_qubits
        return traced_state(angles, size, partial(_states, layout), partial(_slopes, layout))
    values = as_numbers(getval(angles), "The angles")
    states = _states(layout, values)
    if is_trainable(angles) or qml.math.get_interface(angles) == "torch":
        return linked(angles, states, partial(_slopes, layout, values))
    return states


def _states(layout: Layout, angles: Array) -> Array:
    rows = angles.reshape(-1, layout.num_angles).astype(float)
    return layout_vectors(layout, rows).reshape(*angles.shape[:-1], -1)


def _slopes(layout: Layout, angles: Array, bras: Array) -> RealArray:
    rows = angles.reshape(-1, layout.num_angles).astype(float)
    cases = zip(rows, bras.reshape(len(rows), -1).astype(complex), strict=True)
    slopes = [overlap_slopes(Circuit(layout, row), bra) for row, bra in cases]
    return np.reshape(slopes, angles.shape)
