"""Runs one peer of algorithms.py, inside the peers' own environment.

It reads a task as JSON from its standard input, and writes the result as its last line.
"""

import json
import sys
import time
from contextlib import suppress
from functools import partial

from qiskit import qasm2, transpile
from qiskit.transpiler import TranspilerError

AQC_ITERATIONS, AQC_BOND = 50, 32


def as_cx(circuit):
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=0)


def qclib(terms):
    """The fewest CX of its three sparse methods."""
    from qclib import state_preparation as methods

    counts = []
    for method in methods.MergeInitialize, methods.PivotInitialize, methods.CvoqramInitialize:
        # On some states a method builds a circuit that Qiskit refuses.
        with suppress(TranspilerError):
            counts.append(as_cx(method(terms).definition).count_ops().get("cx", 0))
    return {"cx": min(counts)}


def aqc(target, start):
    """The ansatz and its first angles come from the shallower circuit ``start``."""
    import jax
    import quimb.tensor as qtn
    import scipy.optimize
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation import tensornetwork_from_circuit
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator

    jax.config.update("jax_enable_x64", True)
    began = time.process_time()
    target, start = (
        qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        for text in (target, start)
    )
    ansatz, angles = generate_ansatz_from_circuit(start, qubits_initially_zero=True)
    simulator = QuimbSimulator(partial(qtn.CircuitMPS, max_bond=AQC_BOND), autodiff_backend="jax")
    objective = MaximizeStateFidelity(
        tensornetwork_from_circuit(target, simulator), ansatz, simulator
    )
    options = {"maxiter": AQC_ITERATIONS, "ftol": 1e-12, "gtol": 1e-8}
    result = scipy.optimize.minimize(
        objective.loss_function, angles, method="L-BFGS-B", jac=True, options=options
    )
    circuit = as_cx(ansatz.assign_parameters(result.x))
    return {"qasm": qasm2.dumps(circuit), "seconds": time.process_time() - began}


if __name__ == "__main__":
    task = json.load(sys.stdin)
    print(json.dumps({"qclib": qclib, "aqc": aqc}[task.pop("tool")](**task)))
