"""Serves Prometheus metrics, which take no token, to a few connections at a time."""

import socket
import threading
from contextlib import suppress
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from prometheus_client import make_wsgi_app

from lasalle_runtime import metrics

MAX_CONNECTIONS = 16
SILENCE_SECONDS = 5


class _Handler(WSGIRequestHandler):
    timeout = SILENCE_SECONDS

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error is for the service's own log."""


class MetricsServer(ThreadingMixIn, WSGIServer):
    """Each connection has a thread, so the oldest makes way when there are too many."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.set_app(make_wsgi_app(metrics.REGISTRY))
        self._connections: list[socket.socket] = []

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def process_request(self, request: Any, client_address: Any) -> None:
        self._connections = [one for one in self._connections if one.fileno() >= 0] + [request]
        if len(self._connections) > MAX_CONNECTIONS:
            with suppress(OSError):
                self._connections.pop(0).shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A connection that breaks or falls silent is no fault of the service."""
