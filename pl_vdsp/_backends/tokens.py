"""Keep tokens out of messages.

A client's error may quote the request that failed, with its token. So no such error leaves this
package, not even as the cause of another: only its text does, through :func:`describe`.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter
from pathlib import Path

from qiskit.providers import BackendV2

from pl_vdsp._backends.kinds import is_ibm, is_iqm_server

_VARIABLES = ("IQM_TOKEN", "QISKIT_IBM_TOKEN")
#: What follows the word Bearer, and any JSON web token.
_LOOKS_LIKE_ONE = re.compile(r"(?<=bearer )[^\s'\"]+|eyJ[\w-]+\.[\w.=-]+", re.IGNORECASE)
#: A message may escape a token's odd characters, so the runs between them are hidden one by one.
#: Shorter runs would match ordinary words.
_RUN = re.compile(r"[\w.~+/=-]{4,}", re.ASCII)

_held_by_clients: set[str] = set()


def describe(error: BaseException) -> str:
    """The error's text on one line, with no token and no full stop."""
    return " ".join(redact(str(error)).split()).rstrip(".") or type(error).__name__


def redact(text: str) -> str:
    runs = {run for token in _known_tokens() for run in _RUN.findall(token)}
    for run in sorted(runs, key=len, reverse=True):
        text = text.replace(run, "***")
    return _LOOKS_LIKE_ONE.sub("***", text)


def hide_token_of(backend: BackendV2) -> None:
    """Learn a token that the user gave straight to the backend's client, in order to hide it."""
    with suppress(AttributeError):  # Neither client has a public way to ask.
        if is_iqm_server(backend):
            _held_by_clients.add(attrgetter("client._executor.client._token")(backend) or "")
        elif is_ibm(backend):
            _held_by_clients.add(attrgetter("service._account.token")(backend) or "")


@contextmanager
def trimmed_iqm_token() -> Iterator[None]:
    """Show IQM's client the token without the line ending that a file may have left on it."""
    token = os.environ.get("IQM_TOKEN")
    if token is not None:
        os.environ["IQM_TOKEN"] = token.strip()
    try:
        yield
    finally:
        if token is not None:
            os.environ["IQM_TOKEN"] = token


def _known_tokens() -> list[str]:
    tokens = [*_held_by_clients, *(os.environ.get(name) for name in _VARIABLES)]
    with suppress(LookupError, OSError, ValueError, TypeError):
        tokens.append(json.loads(Path(os.environ["IQM_TOKENS_FILE"]).read_bytes())["access_token"])
    return [token for token in tokens if isinstance(token, str)]
