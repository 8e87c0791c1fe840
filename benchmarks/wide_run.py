"""The memory that a run of 100 qubits takes with a mirror: building, recording and reading it."""

import resource
import time
import warnings
from itertools import pairwise
from tempfile import TemporaryDirectory

import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeFez

from pl_vdsp import Circuit, Layout, Target, hardware
from tests.hardware.noisy_backend import LineBackend
from tests.hardware.states import as_preparation

QUBITS = 100


class RandomBits(LineBackend):
    """Fez's gates, graph and calibration. No two shots are alike, which takes most memory."""

    def __init__(self):
        super().__init__(1)
        self._target = FakeFez().target

    def sample(self, circuit, shots):
        return self.rng.integers(2, size=(shots, self.num_qubits))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    warnings.simplefilter("ignore")
    rng, backend = np.random.default_rng(0), RandomBits()
    pairs = tuple((k, k + 1) for first in (0, 1) * 3 for k in range(first, QUBITS - 1, 2))
    layout, bonds = Layout(QUBITS, pairs), [1, *[8] * (QUBITS - 1), 1]
    prep = as_preparation(Circuit(layout, rng.uniform(0, 3, layout.num_angles)))
    target = Target.from_mps([rng.normal(size=(a, 2, b)) for a, b in pairwise(bonds)])
    hardware.run([1, 0], backend, shots=10, preparation=as_preparation(Circuit(Layout(1), [0, 0])))
    before, began = peak_megabytes(), time.process_time()
    with TemporaryDirectory() as folder:
        result = hardware.run(
            target, backend, preparation=prep, mirror=True, record=f"{folder}/run"
        )
        hardware.collect(result.record)
    print("| qubits | CX | peak MB | of which a run of one qubit takes | CPU seconds |")
    print("|---|---|---|---|---|")
    seconds = time.process_time() - began
    print(f"| {QUBITS} | {prep.cx_count} | {peak_megabytes():.0f} | {before:.0f} | {seconds:.0f} |")


if __name__ == "__main__":
    main()
