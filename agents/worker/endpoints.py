"""Serves /health and /metrics on threads of its own, so that both answer whatever else hangs."""

import errno
import logging
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import msgspec

from agents.worker.metrics import CONTENT_TYPE
from schemas.errors import InputError

log = logging.getLogger(__name__)

USUAL_PORT = 9464


class Health(msgspec.Struct, frozen=True):
    status: str
    checks: dict[str, bool]
    partitions: list[int]


@contextmanager
def serving(
    host: str, port: int | None, health: Callable[[], Health], metrics: Callable[[], bytes]
) -> Iterator[str]:
    """Gives the base URL. With no `port` it takes the usual one, or a free one if another worker has that."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(HTTPStatus.OK, CONTENT_TYPE, metrics())
            elif path == "/health":
                report = health()
                status = HTTPStatus.OK if report.status == "ok" else HTTPStatus.SERVICE_UNAVAILABLE
                self._answer(status, "application/json", msgspec.json.encode(report) + b"\n")
            else:
                self._answer(HTTPStatus.NOT_FOUND, "text/plain", b"Try /health or /metrics.\n")

        def do_HEAD(self) -> None:
            self.do_GET()

        def log_message(self, *_: object) -> None:
            """Probes and scrapes would drown the log."""

        def _answer(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

    with _bind(host, port, Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="endpoints", daemon=True).start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
        finally:
            server.shutdown()


def _bind(host: str, port: int | None, handler: type[BaseHTTPRequestHandler]) -> ThreadingTCPServer:
    class Server(ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        allow_reuse_address = daemon_threads = True

        def handle_error(self, request: object, client_address: object) -> None:
            if not isinstance(sys.exception(), OSError):  # A client that hangs up is no failure.
                log.exception("A request for health or metrics failed.")

    try:
        return Server((host, USUAL_PORT if port is None else port), handler)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return _bind(host, 0, handler)
        raise InputError(
            f"Health and metrics cannot be served on {host}:{port or USUAL_PORT}: {error.strerror}. "
            "Choose another --metrics-host or --metrics-port."
        ) from error
