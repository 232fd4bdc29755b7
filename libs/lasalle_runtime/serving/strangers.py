"""Bounds on what a caller can hold without showing a token: connections, and calls that wait."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.event_loop import patience
from lasalle_runtime.serving.rpc import Behavior, Context, fail

MAX_CONNECTIONS = 1000
# `lasalle up` has five ports in one process, and its journals and its client need files too.
FILES_PER_CONNECTION = 8
HANDSHAKE_SECONDS = 5
IDLE_SECONDS = 15
# An older connection takes no new call. Those that it has go on for as long as they like.
AGE_SECONDS = 600
REQUEST_SECONDS = 10
MAX_AWAITED_REQUESTS = 10_000
# Health's Watch and reflection take no token.
OPEN_STREAM_SECONDS = 600
MAX_OPEN_STREAMS = 256


def connection_limit() -> int:
    """Returns how many connections a port takes, which is fewer where open files are scarce.

    It first raises the process's soft limit on them, which is often 256 or 1,024, if it may.
    """
    if sys.platform == "win32":
        return MAX_CONNECTIONS
    import resource

    files, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return MAX_CONNECTIONS
    wanted = MAX_CONNECTIONS * FILES_PER_CONNECTION
    if hard_limit != resource.RLIM_INFINITY:
        wanted = min(wanted, hard_limit)
    if files < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard_limit))
            files = wanted
    return min(MAX_CONNECTIONS, files // FILES_PER_CONNECTION)


def connection_options() -> list[tuple[str, int]]:
    """Returns a gRPC server's options. gRPC cannot close a chosen connection, so all are bound."""
    return [
        ("grpc.max_allowed_incoming_connections", connection_limit()),
        ("grpc.server_handshake_timeout_ms", int(HANDSHAKE_SECONDS * 1000)),
        ("grpc.max_connection_idle_ms", int(IDLE_SECONDS * 1000)),
        ("grpc.max_connection_age_ms", int(AGE_SECONDS * 1000)),
    ]


class Room:
    """Holds so many calls for so long. The oldest makes way, so a newcomer is never kept out."""

    def __init__(self, most: int, seconds: float) -> None:
        self._most = most
        self._seconds = seconds
        self._held: dict[asyncio.Timeout, None] = {}

    @asynccontextmanager
    async def stay(self) -> AsyncIterator[None]:
        """Ends its block with TimeoutError when its time is up or its place is needed."""
        async with patience(self._seconds), asyncio.timeout(None) as timer:
            if len(self._held) >= self._most:
                oldest = next(iter(self._held))
                del self._held[oldest]
                oldest.reschedule(0)
            self._held[timer] = None
            try:
                yield
            finally:
                self._held.pop(timer, None)


class Strangers:
    """Wraps the behaviors of one gRPC port, so that no call can stay for ever without a token."""

    def __init__(self) -> None:
        self._awaited = Room(MAX_AWAITED_REQUESTS, REQUEST_SECONDS)
        self._open_streams = Room(MAX_OPEN_STREAMS, OPEN_STREAM_SECONDS)

    def reading_request(self, name: str, behavior: Behavior, *, streams: bool) -> Behavior:
        """Returns a behavior that reads its one request itself. gRPC would wait for it for ever."""

        async def answer(_: object, context: Context) -> bytes | None:
            try:
                async with self._awaited.stay():
                    request: object = await context.read()
            except TimeoutError:
                request = None
            if isinstance(request, bytes):
                return await behavior(request, context)
            fail(context, name, invalid("The call sent no request."))
            return None if streams else b""

        return answer

    def for_a_while(self, name: str, behavior: Behavior) -> Behavior:
        """Returns the behavior of a stream that takes no token, and so must end some time."""

        async def answer(request: object, context: Context) -> None:
            try:
                async with self._open_streams.stay():
                    await behavior(request, context)
            except TimeoutError:
                message = "A stream with no token is not kept for long. Open it again."
                fail(context, name, Refusal("unavailable", message))

        return answer
