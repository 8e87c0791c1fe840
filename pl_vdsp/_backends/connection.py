"""Find the backend that a name or a URL stands for, and the way back to it."""

from typing import NamedTuple, TypeAlias
from uuid import UUID

from qiskit.providers import BackendV2

from pl_vdsp._backends.ibm_clients import instance_of
from pl_vdsp._backends.kinds import is_ibm, is_iqm, is_iqm_server, keeps_jobs
from pl_vdsp._backends.reads import BRIEFLY, read
from pl_vdsp._backends.tokens import hide_token_of, redact, trimmed_iqm_token
from pl_vdsp._support.extras import needs_extra

BackendLike: TypeAlias = BackendV2 | str

FAKES = ("adonis", "aphrodite", "apollo", "deneb", "garnet")
IBM_PREFIX = "ibm_"


class Site(NamedTuple):
    """Where jobs went. It holds no credentials.

    Attributes:
        name: The backend's name.
        keeps_jobs: False for a simulator, whose jobs end with the process.
        address: What :func:`connect` takes to reach it again, if there is such a text.
        quantum_computer: Which of an IQM server's computers.
        instance: Which of an IBM account's instances, by its CRN.
    """

    name: str
    keeps_jobs: bool
    address: str | None
    quantum_computer: str | None
    instance: str | None = None


def connect(
    backend: BackendLike,
    *,
    quantum_computer: str | None = None,
    calibration_set: str | UUID | None = None,
    instance: str | None = None,
    patience: float = BRIEFLY,
) -> BackendV2:
    """The backend that an object, a name or a server's URL stands for.

    An IBM computer is reached through ``instance``, if that is given.
    """
    if isinstance(backend, str) and set(backend) & set("@?#"):
        raise ValueError(
            "A server's URL must hold no credentials or query, so this one is not shown. Give "
            "its base URL, and put your token in the environment variable IQM_TOKEN."
        )
    calibration_id = None if calibration_set is None else _calibration_id(calibration_set)
    if isinstance(backend, str) and "://" in backend:
        return _iqm_server(backend, quantum_computer, calibration_id, patience)
    if quantum_computer is not None:
        raise ValueError(f"quantum_computer={quantum_computer!r} needs a server's URL as backend.")
    if isinstance(backend, str) and not backend.startswith(IBM_PREFIX):
        backend = _fake(backend)
    elif isinstance(backend, str) or (
        is_ibm(backend) and instance not in (None, instance_of(backend))
    ):
        backend = _ibm(backend, instance, patience)
    if not isinstance(backend, BackendV2):
        raise TypeError(
            "backend must be a Qiskit BackendV2, the name of an IQM fake or an IQM server's URL, "
            f"got an object of type {type(backend).__name__}."
        )
    hide_token_of(backend)
    if is_ibm(backend):  # It asks its server on first use.
        read(lambda: backend.target, f"Could not read {backend.name}", patience)
    if calibration_id is None:
        return backend
    if not is_iqm_server(backend):
        raise ValueError(f"Only an IQM server has calibration sets, and {backend.name} is none.")
    calibrated = read(
        lambda: type(backend)(backend.client, calibration_set_id=calibration_id),
        f"Could not read the calibration set {calibration_id}",
    )
    calibrated.max_circuits = backend.max_circuits
    return calibrated


def leads_to_iqm(backend: BackendLike) -> bool:
    return not backend.startswith(IBM_PREFIX) if isinstance(backend, str) else is_iqm(backend)


def site_of(backend: BackendV2, given: BackendLike, quantum_computer: str | None) -> Site:
    """Where ``backend`` is, which :func:`connect` made from the other two."""
    address = instance = None
    if is_ibm(backend):
        address, instance = backend.name, instance_of(backend)
    elif is_iqm_server(backend):
        # IQM's client has no public way to ask. It keeps the URL without any credentials, and the
        # computer that it chose, by the environment or as the server's only one.
        client = getattr(getattr(backend.client, "_executor", None), "client", None)
        address = given if isinstance(given, str) else getattr(client, "root_url", None)
        quantum_computer = quantum_computer or getattr(client, "quantum_computer", None)
    return Site(str(backend.name), keeps_jobs(backend), address, quantum_computer, instance)


def _iqm_server(
    url: str, quantum_computer: str | None, calibration_id: UUID | None, patience: float
) -> BackendV2:
    with needs_extra("iqm", "Running on an IQM server"):
        from iqm.qiskit_iqm import IQMProvider
    provider = IQMProvider(url, quantum_computer=quantum_computer)
    with trimmed_iqm_token():
        return read(
            lambda: provider.get_backend(calibration_set_id=calibration_id),
            f"Could not connect to {redact(url)}",
            patience,
        )


def _ibm(backend: BackendLike, instance: str | None, patience: float) -> BackendV2:
    """The computer of this name in the saved account, or this one in its own account."""
    from qiskit_ibm_runtime import QiskitRuntimeService

    if not isinstance(backend, str):
        hide_token_of(backend)
    name = backend if isinstance(backend, str) else backend.name

    def ask() -> BackendV2:
        service = QiskitRuntimeService() if isinstance(backend, str) else backend.service
        return service.backend(name, instance=instance)

    account = "your saved IBM account" if instance is None else f"the IBM instance {instance}"
    return read(ask, f"Could not reach {name} with {account}", patience)


def _calibration_id(calibration_set: str | UUID) -> UUID:
    try:
        return UUID(str(calibration_set))
    except ValueError:
        given = redact(repr(calibration_set))
        raise ValueError(f"calibration_set must be a UUID, got {given}.") from None


def _fake(name: str) -> BackendV2:
    short = name.lower().removeprefix("iqm").removeprefix("fake").lstrip("_- ")
    if short not in FAKES:
        raise ValueError(
            f"Unknown backend {redact(name)!r}. Name one of IQM's fakes ({', '.join(FAKES)}) or "
            "an IBM computer (ibm_fez), or give an IQM server's URL, starting with https://."
        )
    with needs_extra("iqm", f"The fake backend {name!r}"):
        from iqm.qiskit_iqm.iqm_provider import facade_names
    return facade_names[f"facade_{short}"]
