"""Writes a stream's messages: at once, or late if the Trade Desk has delayed the firm."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from types import TracebackType
from typing import Self

from lasalle_runtime.event_loop import Signal, cancel
from lasalle_runtime.faults import Faults
from lasalle_runtime.traffic import FirmTraffic

# Past this much held back, the stream waits, as it would for a slow reader.
MAX_HELD_BYTES = 4 << 20


class Outlet:
    """A delay is a long wire: each message is late by the same time, and none waits for another.

    `write` returns False once the client has gone.
    """

    def __init__(
        self,
        write: Callable[[bytes], Awaitable[bool]],
        firm: str,
        traffic: FirmTraffic,
        faults: Faults,
    ) -> None:
        self._write = write
        self._firm = firm
        self._traffic = traffic
        self._faults = faults
        self._held: deque[tuple[float, bytes]] = deque()
        self._held_bytes = 0
        self._written = Signal()
        self._writer: asyncio.Task[bool] | None = None

    async def send(self, message: bytes) -> bool:
        """Writes a message or holds it back. Returns False if the client has gone."""
        if self._writer and self._writer.done():
            writer, self._writer = self._writer, None
            if not writer.result():
                return False
        self._traffic.owed += 1
        if self._writer is None and self._firm not in self._faults.delays:
            try:
                return await self._write(message)
            finally:
                self._traffic.owed -= 1
        self._held.append((asyncio.get_running_loop().time(), message))
        self._held_bytes += len(message)
        self._writer = self._writer or asyncio.create_task(self._write_late())
        while self._held_bytes > MAX_HELD_BYTES:
            await self._written.wait()
        return True

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        """Writes what is held back, unless the stream has been cut."""
        if self._writer:
            try:
                if kind is None or issubclass(kind, Exception):
                    await self._writer
            finally:
                self._drop_held()
                await cancel([self._writer])

    async def _write_late(self) -> bool:
        try:
            while self._held:
                ready_at, message = self._held[0]
                await self._faults.hold_back(self._firm, ready_at)
                if not await self._write(message):
                    return False
                self._held.popleft()
                self._held_bytes -= len(message)
                self._traffic.owed -= 1
                self._written.notify()
            return True
        finally:
            self._drop_held()

    def _drop_held(self) -> None:
        self._traffic.owed -= len(self._held)
        self._held.clear()
        self._held_bytes = 0
        self._written.notify()
