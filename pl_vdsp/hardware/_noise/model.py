"""The paper's noise model on Aer: depolarising gates and symmetric readout errors."""

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp.hardware._common.distributions import as_vector

#: The largest state that is simulated exactly. Its density matrix takes 256 MiB.
MAX_EXACT_QUBITS = 12


def depolarising_model(two_qubit_fidelity: float, one_qubit_fidelity: float) -> NoiseModel:
    """Noise after each CZ and RY, of these average gate fidelities. An RZ is free, as on hardware.

    The channel ρ → (1 − λ)ρ + λI/d has average fidelity F when λ = (1 − F)·d/(d − 1).
    """
    model = NoiseModel()
    for gate, size, fidelity in ("cz", 2, two_qubit_fidelity), ("ry", 1, one_qubit_fidelity):
        if fidelity < 1:
            d = 2**size
            error = depolarizing_error((1 - fidelity) * d / (d - 1), size)
            model.add_all_qubit_quantum_error(error, gate)
    return model


def noisy_density_matrix(prep: Preparation, model: NoiseModel) -> Array:
    circuit = prep.to_qiskit()
    circuit.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    return np.asarray(simulator.run(circuit, shots=1).result().data()["density_matrix"])


def noisy_counts(prep: Preparation, model: NoiseModel, shots: int, seed: int) -> IntArray:
    """The outcomes of one random trajectory for each shot, before readout errors."""
    circuit = prep.to_qiskit()
    circuit.measure_all()
    simulator = AerSimulator(method="statevector", noise_model=model, seed_simulator=seed)
    counts = simulator.run(circuit, shots=shots).result().get_counts()
    return np.rint(shots * as_vector(counts, prep.num_qubits)).astype(np.int64)


def misread(probabilities: RealArray, error: float) -> RealArray:
    """The distribution after each bit is flipped with chance ``error``."""
    for wire in range(len(probabilities).bit_length() - 1):
        split = probabilities.reshape(2**wire, 2, -1)
        probabilities = ((1 - error) * split + error * split[:, ::-1]).ravel()
    return probabilities


def misread_shots(counts: IntArray, error: float, rng: np.random.Generator) -> IntArray:
    """The counts after each bit of each shot is flipped with chance ``error``."""
    for wire in range(len(counts).bit_length() - 1):
        split = counts.reshape(2**wire, 2, -1)
        flipped = rng.binomial(split, error)
        counts = (split - flipped + flipped[:, ::-1]).ravel()
    return counts
