"""The circuits of the three experiments that a measured fidelity takes.

They follow the mirror circuit fidelity estimation of Proctor et al. (arXiv 2204.07568), for one
state in place of a whole process. Without noise, each of them reads all zeros.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.providers import BackendV2
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from pl_vdsp._backends.kinds import is_iqm
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp.hardware._jobs.packing import Instance
from pl_vdsp.hardware._mirror.pauli_twirling import twirled
from pl_vdsp.hardware._mirror.steps import (
    Barrier,
    Entangler,
    Rotation,
    Step,
    forward_steps,
    inverse_steps,
    qubits_in_use,
)
from pl_vdsp.hardware._mitigation.twirling import twirl

#: The index of each experiment among a run's requests, after the histogram. The mirror is the
#: circuit as it ran there, and then its twirled inverse. In the reference both halves are twirled.
#: The last has no gates, and shows the errors of readout.
EXPERIMENTS = MIRROR, REFERENCE, READOUT = 1, 2, 3
#: The fewest twirls. Under coherent errors one twirl's estimate scatters by up to 0.4.
MIN_TWIRLS = 80
#: Past so many two-qubit gates half as many do, since many errors average out within one twirl.
LARGE_CIRCUIT = 150


def mirror_instances(
    circuit: QuantumCircuit, shots: int, twirls: int, backend: BackendV2, rng: np.random.Generator
) -> list[Instance]:
    """The experiments for a transpiled circuit, each with so many shots.

    The three circuits of a twirl share their bit flips before readout, and run one after another,
    so that biased readout and drift affect them alike.
    """
    qubits = qubits_in_use(circuit, backend.num_qubits)
    blank = QuantumCircuit(*circuit.qregs, ClassicalRegister(len(qubits), "c"))
    measurements = blank.copy()
    measurements.measure(qubits, blank.clbits)
    plain = Instance(READOUT, measurements, shots, (False,) * len(qubits))
    fewest = MIN_TWIRLS // (2 if circuit.num_nonlocal_gates() > LARGE_CIRCUIT else 1)
    readouts = twirl(plain, max(twirls, fewest), backend.target, rng)

    as_run = blank.copy()
    for step in circuit.data:
        if step.name not in ("measure", "barrier"):
            as_run.append(step)
    forward = forward_steps(circuit, qubits)
    inverse = [Barrier(), *inverse_steps(forward), Barrier()]
    inverses, references = (
        _circuits(steps, len(readouts), blank, qubits, backend, rng)
        for steps in (inverse, forward + inverse)
    )
    instances = []
    for readout, undoing, reference in zip(readouts, inverses, references, strict=True):
        for request, gates in (MIRROR, as_run.compose(undoing)), (REFERENCE, reference):
            instances.append(
                readout._replace(request=request, circuit=gates.compose(readout.circuit))
            )
        instances.append(readout)
    return instances


def _circuits(
    steps: list[Step],
    count: int,
    blank: QuantumCircuit,
    qubits: list[int],
    backend: BackendV2,
    rng: np.random.Generator,
) -> Iterator[QuantumCircuit]:
    """So many twirls of the steps, in the backend's gates. No pass runs that could cancel any."""
    steps, has_no_rz = twirled(steps, count, rng), is_iqm(backend)
    angles = _r_angles(steps) if has_no_rz else _u_angles(steps)
    to_native_gates = Optimize1qGatesDecomposition(target=backend.target)
    wires = blank.qubits
    for index in range(count):
        circuit, own_angles = blank.copy(), iter(angles[:, index].tolist())
        rotate = circuit.r if has_no_rz else circuit.u
        for step in steps:
            if isinstance(step, Rotation):
                rotate(*next(own_angles), wires[step.qubit])
            elif isinstance(step, Entangler):
                circuit._append(CircuitInstruction(step.gate, [wires[q] for q in step.qubits]))
            else:
                circuit.barrier(qubits)
        yield circuit if has_no_rz else to_native_gates(circuit)


def _u_angles(steps: list[Step]) -> RealArray:
    """[rotation, twirl, angle]: θ, φ and λ of RZ(φ)·RY(θ)·RZ(λ)."""
    matrices: Array = np.array([step.matrix for step in steps if isinstance(step, Rotation)])
    special = matrices / np.sqrt(np.linalg.det(matrices))[..., None, None]
    sine, cosine = special[..., 1, 0], special[..., 1, 1]
    theta = 2 * np.arctan2(abs(sine), abs(cosine))
    half_sum, half_difference = np.angle(cosine), np.angle(sine)
    return np.stack([theta, half_sum + half_difference, half_sum - half_difference], axis=-1)


def _r_angles(steps: list[Step]) -> RealArray:
    """[rotation, twirl, angle] for IQM's R gate, which leaves an RZ over.

    That commutes with CZ, so it is carried to the qubit's next rotation. The last is never seen.
    """
    carried: dict[int, RealArray | float] = defaultdict(float)
    rotations = (step for step in steps if isinstance(step, Rotation))
    angles = []
    for rotation, euler in zip(rotations, _u_angles(steps), strict=True):
        theta, after, before = euler.T
        before = before + carried[rotation.qubit]
        angles.append(np.stack([theta, np.pi / 2 - before], axis=-1))
        carried[rotation.qubit] = (before + after) % (2 * np.pi)
    return np.array(angles)
