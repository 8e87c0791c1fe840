"""Aer with a fake's noise, and the decay of waiting qubits that the fakes' own models leave out.

Qiskit schedules the gates as late as possible, and Aer turns each delay into thermal relaxation.
Nothing of pl-vdsp's own estimate is used.
"""

from functools import cache

import numpy as np
from qiskit import transpile
from qiskit.circuit import Delay
from qiskit.transpiler import InstructionDurations, PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, RelaxationNoisePass
from qiskit_aer.noise.device import basic_device_gate_errors

NANOSECOND = 1e-9


def state_fidelity(prep, state, fake, layout, *, idle=True):
    """⟨ψ|ρ|ψ⟩ with wire k on the qubit ``layout[k]``, of an IQM lattice's or an IBM fake."""
    return np.vdot(state, density_matrix(prep, fake, layout, idle=idle) @ state).real


def density_matrix(prep, fake, layout, *, idle=True):
    errors, durations, t1s, t2s = _describe(fake)
    qubits = list(layout)[::-1]
    circuit = transpile(prep.to_qiskit(), fake, initial_layout=qubits, optimization_level=1)
    assert circuit.num_nonlocal_gates() <= prep.cx_count
    if idle:
        schedule = [ALAPScheduleAnalysis(durations), PadDelay(durations=durations)]
        padded, started = PassManager(schedule).run(circuit), set()
        circuit = circuit.copy_empty_like()
        for step in padded.data:  # A qubit in |0⟩ does not decay, and Aer drops an unused one.
            if step.name != "delay" or step.qubits[0] in started:
                started.update(step.qubits)
                circuit.append(step)
        circuit = RelaxationNoisePass(t1s, t2s, durations.dt, op_types=Delay)(circuit)
    circuit.save_density_matrix(qubits)
    model = NoiseModel()  # Of these qubits alone, since Aer takes seconds to load a whole chip's.
    for name, locus, error in errors:
        if set(locus) <= set(qubits):
            model.add_quantum_error(error, name, locus)
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    return simulator.run(circuit, shots=1).result().data()["density_matrix"].data


@cache
def _describe(fake):
    """Each gate's noise on each locus, the gates' durations, and each qubit's T1 and T2."""
    if not hasattr(fake, "error_profile"):
        qubits = fake.target.qubit_properties
        t1s, t2s = [q.t1 for q in qubits], [min(q.t2, 2 * q.t1) for q in qubits]
        return basic_device_gate_errors(target=fake.target), fake.target.durations(), t1s, t2s
    profile, names = fake.error_profile, fake.architecture.qubits
    r, cz = profile.single_qubit_gate_durations["prx"], profile.two_qubit_gate_durations["cz"]
    durations = InstructionDurations([("r", None, int(r)), ("cz", None, int(cz))], NANOSECOND)
    t1s, t2s = ([t[name] * NANOSECOND for name in names] for t in (profile.t1s, profile.t2s))
    by_gate = fake.noise_model._local_quantum_errors
    errors = [(name, locus, error) for name in by_gate for locus, error in by_gate[name].items()]
    return errors, durations, t1s, t2s
