"""The PennyLane operation that prepares a state under a control or an index."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import pennylane as qml
from pennylane.operation import Operation
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from pl_vdsp._circuit import Layout
from pl_vdsp._circuit.layout import Gate
from pl_vdsp._circuit.selection import selection
from pl_vdsp._export.gates import cz_from_cnot, cz_of_one_cnot
from pl_vdsp._support.types import RealArray

if TYPE_CHECKING:
    from pl_vdsp._export.qiskit import QuantumCircuit


class VDSPSelect(Operation):  # type: ignore[misc]
    """Takes |k⟩|0…0⟩ to |k⟩|φₖ⟩. Its wires are those of the index, and then those of the state.

    :meth:`Preparation.controlled` and :meth:`Batch.select` build one.
    """

    num_params = 1
    ndim_params = (1,)
    grad_method = None
    resource_keys = frozenset({"gates"})

    def __init__(
        self, angles: TensorLike, wires: Iterable[Hashable], *, gates: tuple[Gate, ...]
    ) -> None:
        self._hyperparameters = {"gates": gates}
        super().__init__(angles, wires=Wires(wires))

    @property
    def cx_count(self) -> int:
        """The number of two-qubit gates."""
        return sum(gate.name == "CZ" for gate in self.hyperparameters["gates"])

    @property
    def resource_params(self) -> dict[str, Any]:
        return {"gates": self.hyperparameters["gates"]}

    @staticmethod
    def compute_decomposition(
        angles: TensorLike, wires: Wires, gates: tuple[Gate, ...]
    ) -> list[Operation]:
        """Its RY, RZ and CZ gates in the order of time."""
        return [
            cz_of_one_cnot(labels) if index is None else getattr(qml, name)(angles[index], labels)
            for name, positions, index in gates
            for labels in [Wires([wires[k] for k in positions])]
        ]

    def to_qiskit(self) -> "QuantumCircuit":
        """The same gates. Of m wires, wire k is qubit m − 1 − k, so the vectors agree."""
        from pl_vdsp._export.qiskit import from_gates

        angles = qml.math.unwrap(self.data)[0].tolist()
        return from_gates(len(self.wires), self.hyperparameters["gates"], angles)


def selecting(
    layout: Layout, rows: RealArray, index_wires: Any, wires: Iterable[Hashable]
) -> VDSPSelect:
    """The operation for these ``rows`` of angles."""
    index, labels = Wires(index_wires), Wires(wires)
    needed = max((len(rows) - 1).bit_length(), 1)
    if len(labels) != layout.num_qubits:
        raise ValueError(
            f"The state has {layout.num_qubits} qubits, but got {len(labels)} wires: "
            f"{labels.tolist()}."
        )
    if len(index) != needed:
        raise ValueError(
            f"Choosing among {len(rows)} states takes {needed} wire{'s' * (needed > 1)}, got "
            f"{index.tolist()}."
        )
    if shared := Wires.shared_wires([index, labels]):
        raise ValueError(f"The wires {shared.tolist()} cannot both choose the state and hold it.")
    gates, angles = selection(layout, rows, needed)
    return VDSPSelect(angles, index + labels, gates=gates)


def _count_with_cz(gates: tuple[Gate, ...]) -> dict[Any, int]:
    return dict(Counter(getattr(qml, gate.name) for gate in gates))


def _with_cz(angles: TensorLike, wires: Wires, gates: tuple[Gate, ...]) -> None:
    VDSPSelect.compute_decomposition(angles, wires, gates)


def _count_with_cnot(gates: tuple[Gate, ...]) -> dict[Any, int]:
    counts = Counter(_count_with_cz(gates))
    cx_count = counts.pop(qml.CZ, 0)
    return dict(counts + Counter({qml.CNOT: cx_count, qml.RY: 2 * cx_count}))


def _with_cnot(angles: TensorLike, wires: Wires, gates: tuple[Gate, ...]) -> None:
    """The graph-based decomposer would otherwise spend two CNOT on each CZ."""
    for name, positions, index in gates:
        labels = Wires([wires[k] for k in positions])
        if index is None:
            cz_from_cnot(labels)
        else:
            getattr(qml, name)(angles[index], labels)


qml.add_decomps(
    VDSPSelect,
    qml.register_resources(_count_with_cz, _with_cz),
    qml.register_resources(_count_with_cnot, _with_cnot),
)
