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
from pl_vdsp._export import catalyst, gates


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

    Raises:
        ValueError: If the angles, the wires or the placement do not fit the layout.

    >>> angles = [1.57, 1.57, 0.0, -1.57, 0.0]
    >>> bell = VDSPStatePrep(angles, wires=["a", "b"], layout=Layout(2, ((0, 1),)))
    >>> print(qml.drawer.tape_text(qml.tape.QuantumScript(bell.decomposition())))
    a: ──RY─╭●──RY─┤...
    b: ──RY─╰Z──RY─┤...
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
        """The layout's RY, RZ and CZ gates in the order of time, and then the global phase.

        A phase of 0 or π in one row of NumPy angles takes no gate.
        """
        return gates.with_cz(angles, wires, layout)

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        """What calling the class does under program capture."""
        with qml.capture.pause(), qml.QueuingManager.stop_recording():
            op = cls(*args, **kwargs)
        if catalyst.is_capturing():
            # Catalyst does not decompose a captured operation that it does not know.
            op.decomposition()
            return None
        return super()._primitive_bind_call(*op.data, wires=op.wires, **op.hyperparameters)


def add_graph_rules(template: type[VDSPStatePrep], layout_key: str) -> None:
    """Give the graph-based decomposer a rule with CZ and one with CNOT.

    ``layout_key`` is the hyperparameter in which the ``template`` keeps its layout.
    """

    def with_cz(angles: TensorLike, wires: Wires, **hyperparameters: Any) -> None:
        gates.with_cz(angles, wires, hyperparameters[layout_key])

    def with_cnot(angles: TensorLike, wires: Wires, **hyperparameters: Any) -> None:
        gates.with_cnot(angles, wires, hyperparameters[layout_key])

    qml.add_decomps(
        template,
        qml.register_resources(gates.count_with_cz, with_cz, exact=False),
        qml.register_resources(gates.count_with_cnot, with_cnot, exact=False),
    )


@apply_operation.register  # type: ignore[untyped-decorator]
def _simulate(
    op: VDSPStatePrep, state: TensorLike, is_state_batched: bool = False, *args: Any, **kwargs: Any
) -> TensorLike:
    """For what bypasses a device and would ask for a matrix, as ``adjoint_metric_tensor`` does."""
    with qml.QueuingManager.stop_recording():
        operations = op.decomposition()
    for gate in operations:
        state = apply_operation(gate, state, is_state_batched, *args, **kwargs)
        is_state_batched = is_state_batched or gate.batch_size is not None
    return state


add_graph_rules(VDSPStatePrep, "layout")
