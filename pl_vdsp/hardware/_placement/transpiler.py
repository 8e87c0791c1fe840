"""Turn a circuit on wires into one on a backend's qubits and gates."""

import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager

from pl_vdsp.hardware._backends.calibration import Calibration, read_calibration
from pl_vdsp.hardware._backends.connection import is_iqm
from pl_vdsp.hardware._placement.layouts import lay_out_any


class Transpiler:
    """Puts circuits on the user's layout, or else on the best chain, or else where Qiskit likes."""

    def __init__(
        self,
        backend: BackendV2,
        num_wires: int,
        layout: Sequence[int | str] | None,
        optimization_level: int,
    ) -> None:
        if num_wires > backend.num_qubits:
            raise ValueError(
                f"{num_wires} wires do not fit on the {backend.num_qubits} qubits of "
                f"{backend.name}. Use fewer, or a larger backend."
            )
        if optimization_level not in range(4):
            raise ValueError(f"optimization_level must be 0 to 3, got {optimization_level!r}.")
        self._backend = backend
        self._optimization_level = optimization_level
        self._layout = None if layout is None else _indices(backend, layout, num_wires)
        # A gradient or a batch sends many circuits of one shape.
        self._by_shape: dict[object, PassManager] = {}

    @cached_property
    def calibration(self) -> Calibration:
        return read_calibration(self._backend)

    def __call__(self, circuit: QuantumCircuit, wires: Sequence[int]) -> QuantumCircuit:
        """Transpile a circuit whose qubit ``k`` is wire number ``wires[k]``."""
        gates = _entangling_gates(circuit)
        shape = (tuple(wires), gates)
        if shape not in self._by_shape:
            if self._layout is None:
                layout = lay_out_any(self.calibration, len(wires), gates)
            else:
                layout = [self._layout[wire] for wire in wires]
                placed = [[layout[k] for k in gate] for gate in gates]
                self._warn_of_gaps(placed, "The layout", "expect added SWAPs and more noise")
            self._by_shape[shape] = generate_preset_pass_manager(
                self._optimization_level, self._backend, initial_layout=layout, seed_transpiler=0
            )
        physical = self._by_shape[shape].run(circuit)
        # Qiskit's routing does not know which edges are dead.
        self._warn_of_gaps(_entangling_gates(physical), "Routing", "expect noise, not a result")
        return physical

    def _warn_of_gaps(self, gates: Iterable[Sequence[int]], cause: str, effect: str) -> None:
        # A star's resonators come after its qubits, and have no edges of their own.
        pairs = {frozenset(g) for g in gates if len(g) == 2 and max(g) < self._backend.num_qubits}
        if gaps := sorted(map(sorted, pairs - set(self.calibration.two_qubit))):
            warnings.warn(
                f"{cause} puts gates on the qubits {gaps}, which no working edge joins, so "
                f"{effect}. Take a layout from pl_vdsp.hardware.best_chain.",
                stacklevel=2,
            )


def _entangling_gates(circuit: QuantumCircuit) -> tuple[tuple[int, ...], ...]:
    return tuple(
        tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        for step in circuit.data
        if len(step.qubits) > 1 and step.name != "barrier"
    )


def _indices(backend: BackendV2, layout: Sequence[int | str], num_wires: int) -> list[int]:
    names = list(backend.architecture.qubits) if is_iqm(backend) else []
    indices = [names.index(qubit) if qubit in names else qubit for qubit in layout]
    valid = {int(k) for k in indices if isinstance(k, Integral) and 0 <= k < backend.num_qubits}
    if not len(valid) == len(indices) == num_wires:
        by_name = f" or by name ({names[0]} to {names[-1]})" if names else ""
        raise ValueError(
            f"layout must give {num_wires} different qubits of {backend.name}, one for each wire, "
            f"by index (0 to {backend.num_qubits - 1}){by_name}, got {layout!r}."
        )
    return [int(index) for index in indices]
