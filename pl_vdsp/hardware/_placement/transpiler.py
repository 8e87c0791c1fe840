"""Turn a circuit on wires into one on a backend's qubits and gates."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, RemoveBarriers

from pl_vdsp._backends.calibration import read_chip, read_latest_chip
from pl_vdsp._backends.chip import Chip
from pl_vdsp._backends.kinds import is_iqm
from pl_vdsp.hardware._placement.costs import Gates
from pl_vdsp.hardware._placement.layouts import lay_out
from pl_vdsp.hardware._placement.routing import entangling_gates, route


class Transpiler:
    """Puts circuits on the user's layout, or else on the best qubits, with SWAPs if need be."""

    def __init__(
        self,
        backend: BackendV2,
        num_wires: int,
        layout: Sequence[int | str] | None,
        optimization_level: int,
        heralding: bool,
    ) -> None:
        if num_wires > backend.num_qubits:
            raise ValueError(
                f"{num_wires} wires do not fit on the {backend.num_qubits} qubits of "
                f"{backend.name}. Use fewer, or a larger backend."
            )
        if optimization_level not in range(4):
            raise ValueError(f"optimization_level must be 0 to 3, got {optimization_level!r}.")
        self._backend, self._heralding = backend, heralding
        self._chip: Chip | None = None
        self._optimization_level = optimization_level
        self.layout = None if layout is None else _indices(backend, layout, num_wires)
        # A gradient or a batch sends many circuits of one shape.
        self._layouts: dict[object, list[int] | None] = {}
        self._managers: dict[object, PassManager] = {}

    def __getstate__(self) -> tuple[dict[str, Any], list[tuple[Target, dict[str, Any]]]]:
        """Pass managers cannot be pickled, and IQM's targets would lose their own attributes."""
        held = vars(self._backend).values() if is_iqm(self._backend) else ()
        targets = [(target, vars(target)) for target in held if isinstance(target, Target)]
        return vars(self) | {"_managers": {}}, targets

    def __setstate__(
        self, state: tuple[dict[str, Any], list[tuple[Target, dict[str, Any]]]]
    ) -> None:
        attributes, targets = state
        vars(self).update(attributes)
        for target, own_attributes in targets:
            vars(target).update(own_attributes)

    @property
    def chip(self) -> Chip:
        if self._chip is None:
            self._chip = read_chip(self._backend, heralding=self._heralding)
        return self._chip

    def read_chip_again(self) -> None:
        """Take up the backend's latest calibration, since readout errors drift."""
        try:
            chip = read_latest_chip(self._backend, heralding=self._heralding)
        except ConnectionError as error:
            warnings.warn(f"{error} Any that were read before are used.", stacklevel=2)
            return
        if chip != self._chip:
            self._chip = chip
            self._layouts.clear()

    def __call__(
        self,
        circuit: QuantumCircuit,
        wires: Sequence[int],
        pins: Mapping[int, int],
        *,
        keeps_state: bool = False,
    ) -> QuantumCircuit:
        """Transpile a circuit whose qubit ``k`` is wire number ``wires[k]``, on ``pins[k]``.

        From level 2 Qiskit drops last gates that readout cannot see, and may merge CZ into gates
        that cannot be twirled. With ``keeps_state`` it does neither.
        """
        level = min(self._optimization_level, 1) if keeps_state else self._optimization_level
        gates, routing = entangling_gates(circuit), None
        if self.layout is not None:
            layout: list[int] | None = [self.layout[wire] for wire in wires]
            placed = [[self.layout[wires[k]] for k in gate] for gate in gates]
            self._warn_of_gaps(placed, "The layout", "expect added SWAPs and more noise")
        else:
            layout = self._lay_out(len(wires), gates, pins)
        if layout is None and (routed := self._route(circuit, keeps_state)):
            circuit, qubits = routed
            layout = self._lay_out(len(qubits), entangling_gates(circuit), {}) or qubits
            routing = "none"  # Or Qiskit would take the SWAPs out again.
        key = (tuple(layout or ()), routing, level)
        if key not in self._managers:
            self._managers[key] = generate_preset_pass_manager(
                level,
                self._backend,
                initial_layout=layout,
                routing_method=routing,
                seed_transpiler=0,
            )
        physical = self._managers[key].run(circuit)
        # Qiskit's own routing does not know which edges are dead.
        self._warn_of_gaps(entangling_gates(physical), "Routing", "expect noise, not a result")
        return physical

    def _route(
        self, circuit: QuantumCircuit, keeps_state: bool
    ) -> tuple[QuantumCircuit, list[int]] | None:
        if not keeps_state:
            return route(circuit, self.chip, self._optimization_level)
        routed = route(
            BarrierBeforeFinalMeasurements()(circuit), self.chip, self._optimization_level
        )
        return routed and (RemoveBarriers()(routed[0]), routed[1])

    def _lay_out(self, num_wires: int, gates: Gates, pins: Mapping[int, int]) -> list[int] | None:
        shape = (num_wires, gates, tuple(pins.items()))
        if shape not in self._layouts:
            self._layouts[shape] = lay_out(self.chip, num_wires, gates, pins)
        return self._layouts[shape]

    def _warn_of_gaps(self, gates: Iterable[Sequence[int]], cause: str, effect: str) -> None:
        # A star's resonators come after its qubits, and have no edges of their own.
        pairs = {frozenset(g) for g in gates if len(g) == 2 and max(g) < self._backend.num_qubits}
        if gaps := sorted(map(sorted, pairs - set(self.chip.two_qubit))):
            warnings.warn(
                f"{cause} puts gates on the qubits {gaps}, which no working edge joins, so "
                f"{effect}. Take a layout from pl_vdsp.hardware.best_chain.",
                stacklevel=2,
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
