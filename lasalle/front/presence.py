"""Keeps a port connected to every matching process for as long as its client's stream is open.

The streams here carry only heartbeats. One that carries commands ends whenever a shard cannot take
one, and that must not set off cancel on disconnect while the client is still there.
"""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from grpc import aio

from lasalle.client.network import Metadata, NotServed
from lasalle.client.timers import sleep
from lasalle.front.upstream import FAILURES, Patience, TradeCall, Upstream, by_process
from lasalle_runtime.event_loop import cancel

HEARTBEAT = b""
# A busy client's messages come to one heartbeat in this time, a fifth of the least silence timeout.
HEARTBEAT_SECONDS = 0.02


class Presence:
    """`fail` is given any refusal, such as that of a revoked token or a silent port."""

    def __init__(
        self, upstream: Upstream, metadata: Metadata, fail: Callable[[Exception], None]
    ) -> None:
        # Set once any process has taken a stream.
        self.admitted = asyncio.Event()
        self._upstream = upstream
        self._metadata = metadata
        self._fail = fail
        self._anchors: dict[str, asyncio.Task[None]] = {}
        self._heard: dict[str, asyncio.Event] = {}
        self._leaving = False
        self._refused = False
        # The shards whose writers have seen the last stream end.
        self._left: set[int] = set()

    def follow(self) -> None:
        """Connects to each shard's present writer, and lets go of processes that write none."""
        writers = set(self._upstream.writers) - {""}
        for address in self._anchors.keys() - writers:
            self._anchors.pop(address).cancel()
            del self._heard[address]
        for address in writers:
            anchor = self._anchors.get(address)
            # A process that has been left may since have taken over another shard.
            if anchor is None or (anchor.done() and not self._refused and self._to_tell(address)):
                self._heard[address] = heard = asyncio.Event()
                self._anchors[address] = asyncio.create_task(self._stay(address, heard))

    def hear(self, *, told: str = "") -> None:
        """Passes a sign of life on to every process, but for one that gets the message itself."""
        for address, heard in self._heard.items():
            if address != told:
                heard.set()

    async def leave(self) -> None:
        """Returns once each shard's writer has seen a stream end, even a writer yet to come."""
        self._leaving = True
        self.hear()
        while True:
            self.follow()
            moved = asyncio.create_task(self._upstream.moved_from(self._upstream.writers))
            try:
                if not (staying := [task for task in self._anchors.values() if not task.done()]):
                    return
                await asyncio.wait([moved, *staying], return_when=asyncio.FIRST_COMPLETED)
            finally:
                moved.cancel()

    async def close(self) -> None:
        await cancel(self._anchors.values())

    def _to_tell(self, address: str) -> set[int]:
        """Returns the shards of a process that have not seen the last stream end."""
        return set(by_process(self._upstream.writers).get(address, ())) - self._left

    async def _stay(self, address: str, heard: asyncio.Event) -> None:
        """Holds a stream to one process, and another whenever that breaks, until it has left."""
        patience = Patience(self._upstream, math.inf)
        has_ended = False
        try:
            while shards := self._to_tell(address):
                try:
                    if has_ended:
                        await self._upstream.check_writer(address, shards, self._metadata)
                    call = await self._upstream.trade(address, self._metadata)
                    self.admitted.set()
                    await self._hold(call, heard)
                    has_ended, shards = True, self._to_tell(address)
                    # A writer that has come back as a standby takes no notice of a stream's end.
                    await self._upstream.check_writer(address, shards, self._metadata)
                    self._left |= shards
                except FAILURES as error:
                    await patience.pause(error)
        except Exception as error:
            self._refused = True
            self._fail(error)

    async def _hold(self, call: TradeCall, heard: asyncio.Event) -> None:
        beating = asyncio.create_task(self._beat(call, heard))
        try:
            await call.read()
            if not self._leaving:
                raise NotServed
        finally:
            beating.cancel()
            call.cancel()

    async def _beat(self, call: TradeCall, heard: asyncio.Event) -> None:
        # The reader meets the same end, with the server's own account of it.
        with suppress(aio.AioRpcError, asyncio.InvalidStateError):
            while not self._leaving:
                await heard.wait()
                heard.clear()
                if not self._leaving:
                    await call.write(HEARTBEAT)
                    await sleep(HEARTBEAT_SECONDS)
            await call.done_writing()
