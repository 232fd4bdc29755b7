"""One TCP connection of a client."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from lasalle_runtime import metrics
from lasalle_runtime.event_loop import patience

READ_BYTES = 64 << 10
# Small, so that a client that has stopped reading is soon noticed.
SEND_BUFFER_BYTES = 256 << 10
# A client that takes none of what is waiting for this long is cut off.
STALL_SECONDS = 10
# A close with input unread would reset the connection, and lose the last message on its way.
LINGER_SECONDS = 1


class Line(asyncio.Protocol):
    def __init__(self, on_open: Callable[["Line"], None]) -> None:
        # The client has closed its side, or has gone.
        self.is_at_end = False
        self.is_stalled = False
        self._on_open = on_open
        self._received = bytearray()
        self._readable = asyncio.Event()
        self._writable = asyncio.Event()
        self._writable.set()
        self._is_paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        with suppress(OSError):
            own = transport.get_extra_info("socket")
            own.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
            own.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._on_open(self)

    def data_received(self, data: bytes) -> None:
        self._received += data
        self._readable.set()
        if len(self._received) >= READ_BYTES and not self._is_paused:
            self._is_paused = True
            self._transport.pause_reading()

    def eof_received(self) -> bool:
        self.is_at_end = True
        self._readable.set()
        return True  # It may still be reading.

    def connection_lost(self, error: Exception | None) -> None:
        self.eof_received()
        self._writable.set()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()

    @property
    def has_input(self) -> bool:
        return bool(self._received)

    def take(self) -> bytes:
        """Returns some of what has come, or nothing."""
        data = bytes(self._received[:READ_BYTES])
        del self._received[:READ_BYTES]
        if self._is_paused and len(self._received) < READ_BYTES:
            self._is_paused = False
            if not self._transport.is_closing():
                self._transport.resume_reading()
        return data

    async def read(self) -> bytes:
        """Waits for input and returns some. At the end it returns nothing."""
        await self.wait_for_input()
        return self.take()

    async def wait_for_input(self) -> None:
        while not self._received and not self.is_at_end:
            self._readable.clear()
            await self._readable.wait()

    def write_now(self, data: bytes) -> None:
        """Writes a few bytes without waiting for the client."""
        if not self._transport.is_closing():
            self._transport.write(data)

    async def write(self, data: bytes) -> bool:
        """Writes whole messages, and waits if the client is behind. False if it is gone or cut."""
        self.write_now(data)
        while not self._writable.is_set():
            waiting, self.is_stalled = self._transport.get_write_buffer_size(), True
            try:
                async with patience(STALL_SECONDS):
                    await self._writable.wait()
            except TimeoutError:
                if self._transport.get_write_buffer_size() >= waiting:
                    metrics.GATEWAY_CUTS.labels("slow_reader").inc()
                    self.abort()
                    break
            finally:
                self.is_stalled = False
        return not self._transport.is_closing()

    async def close(self) -> None:
        """Closes it once the client has had a moment to read what was last written."""
        if not self._transport.is_closing():
            with suppress(TimeoutError, OSError):
                self._transport.write_eof()
                async with patience(LINGER_SECONDS):
                    while self.take() or not self._is_flushed_and_ended():  # noqa: ASYNC110
                        await asyncio.sleep(0.01)

    def _is_flushed_and_ended(self) -> bool:
        return self.is_at_end and not self._transport.get_write_buffer_size()

    def abort(self) -> None:
        self._transport.abort()
