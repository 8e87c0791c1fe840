"""Serve a stand-in over HTTP on loopback, where requests can be refused, lost or stalled."""

import json
import re
import socket
import threading
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

#: The token that a stand-in quotes in its refusals, as no message of ours may.
API_KEY = "opensesame"


class Service:
    """A base for stand-ins. ``routes`` names the method that answers each pattern of requests.

    Attributes:
        url: Where it is served.
        calls: How many requests each route has had.
        faults: For each route, what befalls its next requests. A status below 500 refuses one.
            The others come after the work is done: a status of 500 or more, a connection that is
            "dropped", an answer that is "empty", "cut" short or "stalled", or None for no fault.
        resume: Ends every stall.
    """

    def __init__(self, routes, encode, refusal):
        self.routes, self.encode, self.refusal = routes, encode, refusal
        self.calls, self.faults = Counter(), defaultdict(list)
        self.resume = threading.Event()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._serve(b"")

    def do_POST(self):
        self._serve(self.rfile.read(int(self.headers["Content-Length"])))

    def _serve(self, body):
        service, url = self.server.service, urlsplit(self.path)
        line = f"{self.command} {url.path}"
        [(route, match)] = [
            (r, m) for p, r in service.routes.items() if (m := re.fullmatch(p, line))
        ]
        service.calls[route] += 1
        fault = service.faults[route].pop(0) if service.faults[route] else None
        if isinstance(fault, int) and fault < 500:
            self._answer(fault, json.dumps(service.refusal))
            return
        request = SimpleNamespace(body=body, query=parse_qs(url.query), headers=self.headers)
        if (answer := getattr(service, route)(request, *match.groups())) is None:
            self._answer(404, json.dumps(service.refusal))
            return
        text = service.encode(answer)
        if fault == "stalled":
            service.resume.wait()
        if isinstance(fault, int):
            self._answer(fault, "<html>The gateway gave up.</html>")
        elif fault != "dropped":
            self._answer(200, {"empty": "", "cut": text[: len(text) // 2]}.get(fault, text))

    def _answer(self, status, text):
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@contextmanager
def listening(service):
    """Serve it, and let no other address be reached. Yields patches that last as long."""
    earlier_threads = set(threading.enumerate())
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as http, pytest.MonkeyPatch.context() as p:
        http.service, service.url = service, f"http://127.0.0.1:{http.server_port}"
        strays = _allow_only(http.server_address, p)
        listener = threading.Thread(target=http.serve_forever, args=(0.01,))
        listener.start()
        try:
            yield p
        finally:
            # Requests that were given up end here, while they can still reach only this server.
            service.resume.set()
            for thread in set(threading.enumerate()) - earlier_threads - {listener}:
                if thread.daemon and thread.name.startswith("pl-vdsp"):
                    thread.join(10)
            http.shutdown()
    assert not strays


def _allow_only(address, patch):
    """Refuse any other address before it is even looked up. Returns those that were refused."""
    strays, look_up = [], socket.getaddrinfo

    def checked(host, port, *arguments, **keywords):
        if (host, port) != address:
            strays.append((host, port))
            raise PermissionError(f"A test may not reach {host}.")
        return look_up(host, port, *arguments, **keywords)

    patch.setattr(socket, "getaddrinfo", checked)
    patch.setenv("no_proxy", "*")
    return strays
