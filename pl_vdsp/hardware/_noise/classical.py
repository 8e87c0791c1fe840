"""What noise does to a circuit's probabilities.

An error that ruins the state may hardly move them: a flipped phase is never read, and a flipped bit
matters little to a broad distribution. So some faulty runs are simulated, each as a pure state.
"""

import math

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._engine.simulate import circuit_vector
from pl_vdsp._support.types import RealArray

# Of the Pauli errors that strike, about this share harm the state: 13/15 after a CZ, 5/6 otherwise.
_HARMFUL = 0.85
# The fewest and the most runs, and between those how many amplitudes they may take in all.
_RUNS, _AMPLITUDES = (8, 48), 2**21


def outcomes_kept(circuit: Circuit, harm: float) -> tuple[float, float]:
    """The classical fidelity between the circuit with noise and without, and −d log of it / d harm.

    Args:
        circuit: Errors are taken to strike all of its gates alike.
        harm: −log of the chance that no error harms its state.
    """
    if harm <= 0:
        return 1.0, 1.0
    rng, errors = np.random.default_rng(0), harm / _HARMFUL
    clean, chance = abs(circuit_vector(circuit)) ** 2, -math.expm1(-errors)
    runs, faulty = int(np.clip(_AMPLITUDES // len(clean), *_RUNS)), np.zeros(len(clean))
    # Errors come as a Poisson process. Given that there is one, the first ones are spread evenly.
    for first in -np.log1p(-chance * (np.arange(runs) + 0.5) / runs):
        later = rng.uniform(first, errors, rng.poisson(errors - first))
        times = np.append(first, later) / errors
        faulty += abs(circuit_vector(_struck(circuit.promoted(), times, rng))) ** 2 / runs
    noisy = (1 - chance) * clean + chance * faulty
    ratios = np.sqrt(np.divide(clean, noisy, out=np.zeros(len(clean)), where=noisy > 0))
    overlap = float(ratios @ noisy)
    slope = float(ratios @ (clean - faulty)) / overlap * (1 - chance) / _HARMFUL
    return min(overlap**2, 1.0), slope


def _struck(circuit: Circuit, times: RealArray, rng: np.random.Generator) -> Circuit:
    """With a Pauli error at each of these shares of the way. That is a half turn of RY or of RZ."""
    slots, n = circuit.slots.copy(), circuit.num_qubits
    for time in times:
        if circuit.cx_count:
            turns = rng.integers(1, 16) >> np.arange(4) & 1
            by_gate(n, slots)[int(time * circuit.cx_count)] += np.pi * turns.reshape(2, 2)
        else:
            slots[int(time * n)] += np.pi * (rng.integers(1, 4) >> np.arange(2) & 1)
    return Circuit.from_slots(circuit.layout, slots)
