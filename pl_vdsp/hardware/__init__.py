"""Run on IQM, IBM and other Qiskit backends, and pick the circuit that does best under their noise.

Wherever a ``backend`` is asked for, give a Qiskit ``BackendV2``, the name of one of IQM's fakes
(``"adonis"``, ``"aphrodite"``, ``"apollo"``, ``"deneb"``, ``"garnet"``), an IQM server's URL, or
the name of an IBM computer, such as ``"ibm_fez"``.
"""

from pl_vdsp.hardware._common.distributions import hellinger_distance
from pl_vdsp.hardware._jobs.job import Job, JobError, LostShotsWarning
from pl_vdsp.hardware._noise.choice import best_under_noise, expected_fidelity
from pl_vdsp.hardware._noise.compiling import compile_for_device
from pl_vdsp.hardware._noise.data_sets import compile_batch_for_device
from pl_vdsp.hardware._noise.study import NoisePoint, NoiseStudy, noise_study
from pl_vdsp.hardware._placement.layouts import best_chain, best_layout
from pl_vdsp.hardware._running.collecting import collect, collect_counts
from pl_vdsp.hardware._running.device import IQMDevice, QiskitDevice
from pl_vdsp.hardware._running.protocol import run
from pl_vdsp.hardware._running.result import RunResult

__all__ = [
    "IQMDevice",
    "Job",
    "JobError",
    "LostShotsWarning",
    "NoisePoint",
    "NoiseStudy",
    "QiskitDevice",
    "RunResult",
    "best_chain",
    "best_layout",
    "best_under_noise",
    "collect",
    "collect_counts",
    "compile_batch_for_device",
    "compile_for_device",
    "expected_fidelity",
    "hellinger_distance",
    "noise_study",
    "run",
]
