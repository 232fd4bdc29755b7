"""Bounds the console's connections that have shown no token, in number and in time."""

import asyncio

from aiohttp import web

from lasalle_runtime.serving.strangers import connection_limit

MAX_STRANGERS = 256
STRANGER_SECONDS = 15.0
# A connection has no transport until the loop has got round to it.
SETTLING_SECONDS = 0.01


class Connections:
    """The oldest stranger makes way for a newcomer, so nobody with a token is kept out."""

    def __init__(self) -> None:
        self._most = min(MAX_STRANGERS, connection_limit())
        self._strangers: dict[web.RequestHandler, asyncio.TimerHandle] = {}

    def accept(self, server: web.Server) -> web.RequestHandler:
        """Returns the protocol of a new connection."""
        loop, connection = asyncio.get_running_loop(), server()
        if len(self._strangers) >= self._most:
            oldest = next(iter(self._strangers))
            self.keep(oldest)
            loop.call_later(SETTLING_SECONDS, self._drop, oldest)
        self._strangers[connection] = loop.call_later(STRANGER_SECONDS, self._drop, connection)
        return connection

    def keep(self, connection: web.RequestHandler) -> None:
        """Takes a connection off the list of strangers."""
        if timer := self._strangers.pop(connection, None):
            timer.cancel()

    def close(self) -> None:
        for connection in list(self._strangers):
            self.keep(connection)

    def _drop(self, connection: web.RequestHandler) -> None:
        self.keep(connection)
        if connection.transport:
            connection.transport.abort()
