"""The PennyLane operation that applies a compiled circuit."""

import operator
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operation
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from pl_vdsp._circuit import Layout

_GATES = {"RY": qml.RY, "RZ": qml.RZ, "CZ": qml.CZ}


class VDSPStatePrep(Operation):  # type: ignore[misc]
    """Prepares a compiled state on wires that are in ``|0…0⟩``, global phase included.

    :meth:`Preparation.template` builds one. Build it yourself to train or batch the angles. It is
    no ``StatePrepBase`` and has no matrix, so a simulator runs its gates, and their noise, as
    hardware would.

    Args:
        angles: ``layout.num_angles`` angles, or a batch with one row for each state, in any
            interface. :class:`Layout` says what each means.
        wires: One wire for each qubit. The first is the most significant bit.
        layout: The gates, as in ``prep.circuit.layout``.
        placement: The node of a chip that each wire was compiled for. It changes no gate: the
            hardware device reads it.

    >>> angles = [1.57, 1.57, 0.0, -1.57, 0.0]
    >>> bell = VDSPStatePrep(angles, wires=["a", "b"], layout=Layout(2, ((0, 1),)))
    >>> print(qml.drawer.tape_text(qml.tape.QuantumScript(bell.decomposition())))
    a: ──RY─╭●──RY─╭GlobalPhase─┤...
    b: ──RY─╰Z──RY─╰GlobalPhase─┤...
    """

    num_params = 1
    ndim_params = (1,)
    grad_method = None
    resource_keys = frozenset({"layout", "is_batch"})

    def __init__(
        self,
        angles: TensorLike,
        wires: Iterable[Hashable],
        *,
        layout: Layout,
        placement: Iterable[int] | None = None,
    ) -> None:
        labels = Wires(wires)
        if len(labels) != layout.num_qubits:
            raise ValueError(
                f"This circuit acts on {layout.num_qubits} qubits, but got {len(labels)} wires: "
                f"{labels.tolist()}. Pass one wire for each qubit, as in "
                f"wires=range({layout.num_qubits})."
            )
        if isinstance(angles, list | tuple):
            angles = qml.math.stack(angles) if len(angles) else np.empty(0)
        shape = tuple(qml.math.shape(angles))
        if len(shape) not in (1, 2) or shape[-1] != layout.num_angles:
            raise ValueError(
                f"This layout takes angles of shape ({layout.num_angles},), or "
                f"(batch, {layout.num_angles}) for a batch, got shape {shape}."
            )
        nodes = None if placement is None else tuple(map(operator.index, placement))
        if nodes is not None and not len(nodes) == len(set(nodes)) == len(labels):
            raise ValueError(
                f"placement needs a different node for each of {len(labels)} wires, got {nodes}."
            )
        self._hyperparameters = {"layout": layout, "placement": nodes}
        super().__init__(angles, wires=labels)

    @property
    def resource_params(self) -> dict[str, Any]:
        return {"layout": self.hyperparameters["layout"], "is_batch": self.batch_size is not None}

    @staticmethod
    def compute_decomposition(
        angles: TensorLike, wires: Wires, layout: Layout, **_: Any
    ) -> list[Operation]:
        """The layout's RY, RZ and CZ gates in the order of time, and then the global phase."""
        operations = []
        for name, positions, index in layout.gates():
            parameters = () if index is None else (angles[..., index],)
            operations.append(_GATES[name](*parameters, wires=[wires[k] for k in positions]))
        return [*operations, _phase_gate(angles[..., -1], wires)]


def _phase_gate(phase: TensorLike, wires: Wires) -> Operation:
    """The operation exp(i·phase).

    default.qubit cannot apply a NumPy batch of ``GlobalPhase`` to a torch state, as it must when
    trainable layers follow a batch of data. A rotation about the identity is the same operator.
    Either needs a wire, or ``metric_tensor`` cannot control its generator.
    """
    if qml.math.ndim(phase):
        return qml.PauliRot(-2 * phase, "I", wires[0])
    return qml.GlobalPhase(-phase, wires[0])


def count_gates(layout: Layout, is_batch: bool) -> dict[Any, int]:
    """How many gates of each kind the template decomposes into."""
    slots = len(layout.slot_wires)
    phase = qml.resource_rep(qml.PauliRot, pauli_word="I") if is_batch else qml.GlobalPhase
    counts = {qml.RY: slots, qml.RZ: slots * layout.is_complex, qml.CZ: layout.cx_count, phase: 1}
    return {gate: count for gate, count in counts.items() if count}


def _apply_gates(angles: TensorLike, wires: Wires, layout: Layout, **_: Any) -> None:
    VDSPStatePrep.compute_decomposition(angles, wires, layout)


@apply_operation.register  # type: ignore[untyped-decorator]
def _simulate(
    op: VDSPStatePrep, state: TensorLike, is_state_batched: bool = False, *args: Any, **kwargs: Any
) -> TensorLike:
    """For what bypasses a device and would ask for a matrix, as ``adjoint_metric_tensor`` does."""
    with qml.QueuingManager.stop_recording():
        gates = op.decomposition()
    for gate in gates:
        state = apply_operation(gate, state, is_state_batched, *args, **kwargs)
        is_state_batched = is_state_batched or gate.batch_size is not None
    return state


qml.add_decomps(VDSPStatePrep, qml.register_resources(count_gates, _apply_gates))
