"""Run on Qiskit and IQM backends, and pick the circuit that does best under their noise.

Wherever a ``backend`` is asked for, give a Qiskit ``BackendV2``, the name of one of IQM's fakes
(``"adonis"``, ``"aphrodite"``, ``"apollo"``, ``"deneb"``, ``"garnet"``), or an IQM server's URL.
"""

from pl_vdsp.hardware._choice import best_under_noise, compile_for_device, expected_fidelity
from pl_vdsp.hardware._device import IQMDevice
from pl_vdsp.hardware._distributions import hellinger_distance
from pl_vdsp.hardware._jobs import Job, JobError, LostShotsWarning
from pl_vdsp.hardware._noise_study import NoisePoint, NoiseStudy, noise_study
from pl_vdsp.hardware._placement import best_chain, best_layout
from pl_vdsp.hardware._protocol import RunResult, run

__all__ = [
    "IQMDevice",
    "Job",
    "JobError",
    "LostShotsWarning",
    "NoisePoint",
    "NoiseStudy",
    "RunResult",
    "best_chain",
    "best_layout",
    "best_under_noise",
    "compile_for_device",
    "expected_fidelity",
    "hellinger_distance",
    "noise_study",
    "run",
]
