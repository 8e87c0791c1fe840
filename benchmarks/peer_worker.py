"""Runs one peer on one state, inside the peers' own environment. See peers.py.

Usage: python peer_worker.py TOOL SIZE STATE.npy RESULT.json
"""

import json
import sys
import time
from functools import partial

import numpy as np
import quimb.tensor as qtn
import scipy.optimize
from mps_to_circuit import mps_to_circuit
from qiskit import qasm2, transpile
from qiskit.transpiler import CouplingMap

# mps-to-circuit's default, 1e-3, throws away more than the whole error of these circuits.
CUTOFF = 1e-14
AQC_ITERATIONS = 200


def as_mps(vector, max_bond=None):
    mps = qtn.MatrixProductState.from_dense(
        vector.astype(complex), cutoff=CUTOFF, max_bond=max_bond
    )
    mps.normalize()
    mps.permute_arrays("lrp")
    return mps


def layers(vector, size):
    arrays = list(as_mps(vector).arrays)
    return mps_to_circuit(arrays, method="approximate", num_layers=size, cutoff=CUTOFF)


def exact(vector, size):
    return mps_to_circuit(list(as_mps(vector, size).arrays), method="exact")


def aqc(vector, size):
    """The ansatz and the starting angles come from mps-to-circuit's layers."""
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator

    ansatz, start = generate_ansatz_from_circuit(layers(vector, size), qubits_initially_zero=True)
    simulator = QuimbSimulator(partial(qtn.CircuitMPS, cutoff=CUTOFF), autodiff_backend="jax")
    objective = MaximizeStateFidelity(qtn.CircuitMPS(psi0=as_mps(vector)), ansatz, simulator)
    options = {"maxiter": AQC_ITERATIONS, "ftol": 1e-12, "gtol": 1e-8}
    result = scipy.optimize.minimize(
        objective.loss_function, start, method="L-BFGS-B", jac=True, options=options
    )
    return ansatz.assign_parameters(result.x)


def bounded(vector, size):
    """qclib's bounded approximation, with a loss of at most ``size`` percent of the fidelity."""
    from qclib.state_preparation import BaaLowRankInitialize
    from qiskit.transpiler import TranspilerError

    def synthesised(scheme):
        gate = BaaLowRankInitialize(vector, opt_params=options | {"iso_scheme": scheme})
        return transpile(gate.definition, basis_gates=["u", "cx"], optimization_level=0)

    options = {"max_fidelity_loss": size / 100, "use_low_rank": True, "strategy": "greedy"}
    try:
        return synthesised("ccd")
    except TranspilerError:  # Its default scheme fails Qiskit's test of unitarity on some states.
        return synthesised("knill")


def main(tool, size, state, result):
    import jax
    import qclib.state_preparation  # noqa: F401
    import qiskit_addon_aqc_tensor.simulation.quimb  # noqa: F401  # Imports are not timed.

    jax.config.update("jax_enable_x64", True)
    vector = np.load(state)
    began = time.process_time()
    tools = {"layers": layers, "exact": exact, "aqc": aqc, "bounded": bounded}
    circuit = tools[tool](vector, int(size))
    seconds = time.process_time() - began
    line = CouplingMap.from_line(circuit.num_qubits)
    options = {"basis_gates": ["u", "cx"], "optimization_level": 3, "seed_transpiler": 0}
    routed = transpile(circuit, coupling_map=line, **options)
    # Routing may leave the qubits in another order, which costs the peer nothing here.
    wires = routed.layout.final_index_layout()
    if tool == "bounded":  # It counts bits as Qiskit does.
        wires.reverse()
    with open(result, "w") as file:
        json.dump({"qasm": qasm2.dumps(routed), "wires": wires, "seconds": seconds}, file)


if __name__ == "__main__":
    main(*sys.argv[1:])
