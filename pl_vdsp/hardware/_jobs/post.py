"""Post a job at most once, and know afterwards whether it may have arrived."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from qiskit.providers import BackendV2
from requests import PreparedRequest, Response
from requests.adapters import BaseAdapter, HTTPAdapter
from urllib3.exceptions import ConnectTimeoutError
from urllib3.util import Retry

from pl_vdsp._backends.ibm_clients import sessions_of
from pl_vdsp._backends.reads import status_of

#: HTTP statuses by which a server says that it did not take a request. Left out are 408 and 499,
#: which a gateway gives when it stops waiting, and 409, which may mean that the job exists.
_REFUSALS = frozenset(range(400, 500)) - {408, 409, 499}


class Post:
    """The one request that starts a job.

    Attributes:
        has_begun: False as long as only reads have been made, which are safe to repeat.
        may_have_arrived: False before the request begins, and again if it is known to have failed.
    """

    def __init__(self) -> None:
        self.has_begun = self.may_have_arrived = False
        self._is_closed = False
        self._lock = threading.Lock()

    def begin(self) -> None:
        """Call before anything that may post, where no failure of it proves anything."""
        with self._lock:
            self.has_begun = True
            if self._is_closed:
                raise TimeoutError("nobody waits for this job any longer")
            self.may_have_arrived = True

    @contextmanager
    def in_flight(self) -> Iterator[None]:
        """Wrap the request alone, so that an error can show that it was not taken."""
        self.begin()
        try:
            yield
        except Exception as error:
            if status_of(error) in _REFUSALS or _never_connected(error):
                self.may_have_arrived = False
            raise

    def close(self) -> None:
        """Keep a send that was given up from posting later, after it was reported as unsent."""
        with self._lock:
            self._is_closed = True


def _never_connected(error: BaseException | None) -> bool:
    """Whether a single request failed because no connection could be opened."""
    while error is not None and not isinstance(error, ConnectTimeoutError):
        error = error.__cause__ or error.__context__
    return error is not None


_current_post: ContextVar[Post | None] = ContextVar("post", default=None)


@contextmanager
def posting_once(backend: BackendV2, post: Post) -> Iterator[None]:
    """Have IBM's client make ``post`` without retries, within the block.

    Left alone, it posts again after a gateway's error such as 504, although the job may have been
    taken. It has no public setting for that.
    """
    if not (sessions := sessions_of(backend)):
        post.begin()  # With an unknown client, any failure may follow a post.
    for session in sessions:
        for prefix, adapter in list(session.adapters.items()):
            if isinstance(adapter, HTTPAdapter):
                session.adapters[prefix] = _SinglePostAdapter(adapter)
    token = _current_post.set(post)
    try:
        yield
    finally:
        _current_post.reset(token)


class _SinglePostAdapter(BaseAdapter):
    """Passes every request on unchanged but our post, since the session is the user's too."""

    def __init__(self, adapter: HTTPAdapter) -> None:
        self._adapter = adapter

    def send(self, request: PreparedRequest, *arguments: Any, **options: Any) -> Response:
        post = _current_post.get()
        if post is None or request.method != "POST":
            return self._adapter.send(request, *arguments, **options)
        # A copy has no open connections, so the post cannot be lost on one that has gone stale.
        single = copy.copy(self._adapter)
        single.max_retries = Retry(0, read=False)
        with post.in_flight():
            response = single.send(request, *arguments, **options)
        post.may_have_arrived = response.status_code not in _REFUSALS
        return response

    def close(self) -> None:
        self._adapter.close()
