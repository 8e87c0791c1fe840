"""Run on Qiskit and IQM backends, and pick the circuit that does best under their noise.

Wherever a ``backend`` is asked for, give a Qiskit ``BackendV2``, the name of one of IQM's fakes
(``"adonis"``, ``"aphrodite"``, ``"apollo"``, ``"deneb"``, ``"garnet"``), or an IQM server's URL.
"""

from pl_vdsp.hardware._common.distributions import hellinger_distance
from pl_vdsp.hardware._jobs.job import Job, JobError, LostShotsWarning
from pl_vdsp.hardware._noise.choice import best_under_noise, compile_for_device, expected_fidelity
from pl_vdsp.hardware._noise.study import NoisePoint, NoiseStudy, noise_study
from pl_vdsp.hardware._placement.layouts import best_chain, best_layout
from pl_vdsp.hardware._running.device import IQMDevice
from pl_vdsp.hardware._running.protocol import RunResult, run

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
