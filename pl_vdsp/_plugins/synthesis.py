"""High-level synthesis for Qiskit's ``StatePreparation``.

Every ``transpile`` loads this module, asked for or not, so the compiler is imported only when used.
"""

import hashlib
import inspect
from collections.abc import Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, InverseModifier
from qiskit.circuit.library import Initialize, StatePreparation
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from pl_vdsp._circuit import Circuit
from pl_vdsp._export.qiskit import to_qiskit

# What Qiskit adds to the user's options.
_QISKITS_OWN = {
    "hls_data",
    "input_qubits",
    "num_clean_ancillas",
    "num_dirty_ancillas",
    "optimization_metric",
    "qubit_tracker",
}

# For each HLSConfig. Every use of a state must get the same gates, even under a time limit.
_compiled: WeakKeyDictionary[Any, dict[Hashable, Circuit]] = WeakKeyDictionary()


class VDSPSynthesis(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """The method ``"vdsp"``, whose options are those of :func:`compile_state`.

    It does not ask whether the qubits are in ``|0…0⟩``. Amplitude amplification applies a
    preparation to other states too, and is right only if the unitary is always the same.
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Our circuit, or None for a label or an integer, which Qiskit prepares with no CX."""
        from pl_vdsp._compile.compile import compile_state

        chosen = {name: value for name, value in options.items() if name not in _QISKITS_OWN}
        _, *known = inspect.signature(compile_state).parameters
        if unknown := sorted(chosen.keys() - known):
            raise TypeError(
                f"The synthesis method 'vdsp' has no option {unknown[0]!r}. It takes those of "
                f"compile_state: {', '.join(known)}."
            )
        if not _has_amplitudes(high_level_object):
            return None
        amplitudes = np.array(high_level_object.params)
        data = options.get("hls_data")
        compiled = {} if data is None else _compiled.setdefault(data.hls_config, {})
        key = hashlib.sha256(amplitudes.data).digest(), repr(sorted(chosen.items()))
        if key not in compiled:
            compiled[key] = compile_state(amplitudes, **chosen).circuit
        circuit = to_qiskit(compiled[key])
        return circuit.inverse() if high_level_object.name.endswith("_dg") else circuit


class FollowChoice(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """Extends a choice of ``"vdsp"`` to inverted preparations and to ``Initialize``.

    Qiskit files them under other names, and its own inverse would not undo our circuit.
    """

    def run(self, high_level_object: Any, **options: Any) -> QuantumCircuit | None:
        """The same in terms of a plain preparation, or None if the user made no such choice."""
        data = options.get("hls_data")
        methods = [] if data is None else data.hls_config.methods.get("state_preparation") or []
        if not any(map(_is_ours, methods)):
            return None
        if isinstance(high_level_object, Initialize):
            return high_level_object.definition
        if not _has_amplitudes(high_level_object):
            return None
        forwards = StatePreparation(high_level_object.params)
        circuit = QuantumCircuit(forwards.num_qubits)
        circuit.append(AnnotatedOperation(forwards, InverseModifier()), circuit.qubits)
        return circuit


def _has_amplitudes(operation: Any) -> bool:
    is_preparation = isinstance(operation, StatePreparation)
    return is_preparation and len(operation.params) == 2**operation.num_qubits


def _is_ours(method: Any) -> bool:
    """A method is a name or a plugin, alone or with its options."""
    plugin = method[0] if isinstance(method, tuple) else method
    return plugin == "vdsp" or isinstance(plugin, VDSPSynthesis)
