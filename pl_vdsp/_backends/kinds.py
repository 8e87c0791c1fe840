"""Tell backends apart, without importing a maker's package."""

import sys

from qiskit.providers import BackendV2


def is_iqm_fake(backend: object) -> bool:
    return _is_instance(backend, "iqm.qiskit_iqm", "IQMFakeBackend")


def is_iqm_server(backend: object) -> bool:
    return _is_instance(backend, "iqm.qiskit_iqm", "IQMBackend")


def is_iqm(backend: object) -> bool:
    return is_iqm_fake(backend) or is_iqm_server(backend)


def is_ibm(backend: object) -> bool:
    """True of IBM's real computers. Its fakes are ordinary simulators."""
    return _is_instance(backend, "qiskit_ibm_runtime", "IBMBackend")


def is_simulator(backend: object) -> bool:
    """True of the backends that are known to run in this process."""
    return (
        is_iqm_fake(backend)
        or _is_instance(backend, "qiskit_aer", "AerSimulator")
        or _is_instance(backend, "qiskit.providers.fake_provider", "GenericBackendV2")
        or _is_instance(backend, "qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2")
    )


def keeps_jobs(backend: BackendV2) -> bool:
    """Whether a job outlives the process that sent it."""
    return is_ibm(backend) or hasattr(backend, "retrieve_job")


def _is_instance(backend: object, package_name: str, class_name: str) -> bool:
    # Whoever holds such a backend has imported its package; nobody else need have it.
    package = sys.modules.get(package_name)
    return package is not None and isinstance(backend, getattr(package, class_name))
