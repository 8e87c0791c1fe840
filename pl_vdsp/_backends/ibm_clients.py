"""The private parts of IBM's client that we rely on, as they are from version 0.45 to 0.52.

An account may have several instances, each with its own quota and its own list of jobs. The service
has a client for each, and makes its requests through whichever was used last.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from qiskit.providers import BackendV2
from requests import Session


def instance_of(backend: BackendV2) -> str | None:
    """The CRN of the instance that the backend was taken from."""
    return getattr(backend, "_instance", None)


def use_instance_of(backend: BackendV2) -> None:
    """Have the service's next requests go to the backend's instance."""
    service, instance = backend.service, instance_of(backend)
    if instance in getattr(service, "_api_clients", {}) and instance != service.active_instance():
        service._active_api_client = service._api_clients[instance]


@contextmanager
def sending_to_instance_of(backend: BackendV2) -> Iterator[None]:
    """Have a job that is sent within the block go to the backend's instance, which pays for it.

    Version 0.52 looks the backend up again by its name, and would find the default instance's.
    """
    service = backend.service
    use_instance_of(backend)
    service.backend = partial(type(service).backend, service, instance=instance_of(backend))
    try:
        yield
    finally:
        vars(service).pop("backend", None)


def sessions_of(backend: BackendV2) -> list[Session]:
    """Every HTTP session that a job may be posted through, or none if they cannot be found."""
    clients = [
        getattr(backend.service, "_active_api_client", None),
        *getattr(backend.service, "_api_clients", {}).values(),
    ]
    sessions = [getattr(client, "_session", None) for client in clients]
    found = [session for session in sessions if isinstance(session, Session)]
    return found if len(found) == len(sessions) else []
