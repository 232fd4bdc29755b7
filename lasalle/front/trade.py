"""One client's Trade stream, which goes on while shards move from one process to another."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from google.protobuf.message import DecodeError

from lasalle.client.line import MAX_COMMANDS
from lasalle.client.network import Metadata
from lasalle.client.timers import time_limit
from lasalle.front.lane import Lane
from lasalle.front.parcels import Parcel, divide, divide_again
from lasalle.front.presence import HEARTBEAT_SECONDS, Presence
from lasalle.front.upstream import PATIENCE_SECONDS, Upstream
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_runtime.errors import Refusal, Unavailable, invalid
from lasalle_runtime.event_loop import Signal, cancel
from lasalle_runtime.serving.rpc import BYTE_SECONDS, MESSAGE_SECONDS
from lasalle_runtime.turns import in_turns, spend

# Past this many unanswered parcels, the client's stream is not read until some are answered.
MAX_IN_FLIGHT = 64
# Past this many messages that the client has not taken, no process's stream is read.
MAX_UNWRITTEN = 4
# A message with no more commands than this is divided within a turn or two.
QUICK_COMMANDS = 100


class TradeRelay:
    def __init__(self, upstream: Upstream, metadata: Metadata) -> None:
        self._upstream = upstream
        self._metadata = metadata
        self._presence = Presence(upstream, metadata, self._fail)
        # Where this stream takes the shards to be. All of a shard's parcels are in that one lane.
        self._writers = upstream.writers
        self._lanes: dict[str, tuple[Lane, asyncio.Task[None]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._unwritten: deque[bytes] = deque()
        self._changed = Signal()
        self._error: Exception | None = None
        # The client has sent its last message, or one that ends the stream with this refusal.
        self._ended: bool | Refusal = False

    async def admit(self) -> None:
        """Returns once a process has taken the client's token, or raises its refusal."""
        self._presence.follow()
        self._start(self._follow_moves())
        self._start(self._presence.admitted.wait())
        try:
            async with time_limit(PATIENCE_SECONDS):
                while not (self._error or self._presence.admitted.is_set()):
                    await self._changed.wait()
        except TimeoutError:
            raise Unavailable("No matching process answers.") from None
        if self._error:
            raise self._error

    async def outcomes(self, messages: AsyncIterator[bytes]) -> AsyncGenerator[bytes, None]:
        """Yields serialized Outcomes, until the client has finished and has them all."""
        self._start(self._read(messages))
        while True:
            if self._unwritten:
                yield self._unwritten.popleft()
                if len(self._unwritten) == MAX_UNWRITTEN - 1:
                    self._changed.notify()
            elif self._error:
                raise self._error
            elif self._ended and not self._in_flight():
                if isinstance(self._ended, Refusal):
                    raise self._ended
                return
            else:
                await self._changed.wait()

    async def end(self) -> None:
        """Drops what is unsent, and tells every shard's writer that the stream has ended."""
        try:
            await cancel(self._tasks)
            if self._presence.admitted.is_set():
                with suppress(TimeoutError):
                    async with time_limit(PATIENCE_SECONDS):
                        await self._presence.leave()
        finally:
            await self._presence.close()

    async def _read(self, messages: AsyncIterator[bytes]) -> None:
        try:
            async for encoded in messages:
                await self._take(encoded)
                while self._in_flight() >= MAX_IN_FLIGHT:
                    # A client that is not being read is not silent.
                    self._presence.hear()
                    with suppress(TimeoutError):
                        async with time_limit(HEARTBEAT_SECONDS):
                            await self._changed.wait()
        except Refusal as refusal:
            self._ended = refusal
        else:
            self._ended = True

    async def _take(self, encoded: bytes) -> None:
        await spend(MESSAGE_SECONDS + len(encoded) * BYTE_SECONDS)
        try:
            message = pb.Commands.FromString(encoded)
        except DecodeError:
            raise invalid("The request is not a Commands message.") from None
        if len(message.commands) > MAX_COMMANDS:
            raise Refusal("too_many", f"A message has at most {MAX_COMMANDS} commands.")
        told = ""
        if message.commands:
            told = self._send(await self._divide(message, encoded))
        self._presence.hear(told=told)

    async def _divide(self, message: pb.Commands, encoded: bytes) -> list[tuple[str, Parcel]]:
        """Returns a message's parcels, made in its sender's turns. A move meanwhile starts over."""
        while True:
            writers = self._writers
            if len(message.commands) > QUICK_COMMANDS:
                # The wait for its turns is not the client's silence.
                self._presence.hear()
            parcels = divide(self._upstream.network, writers, message, encoded)
            divided = await in_turns(partial(list[tuple[str, Parcel]], parcels))
            if writers == self._writers:
                return divided

    def _send(self, parcels: Iterable[tuple[str, Parcel]]) -> str:
        """Puts parcels in their lanes. Returns the address of one that goes at once, if any."""
        told = ""
        for address, parcel in parcels:
            if address not in self._lanes:
                lane = Lane(self._upstream, self._metadata, self._deliver, self._has_room)
                self._lanes[address] = lane, self._start(lane.run(address))
            lane, _ = self._lanes[address]
            if lane.is_open and not lane.parcels:
                told = address
            lane.add(parcel)
        return told

    async def _follow_moves(self) -> None:
        """Takes the unanswered commands of each process that loses a shard to where they belong."""
        while True:
            await self._upstream.moved_from(self._writers)
            before, self._writers = self._writers, self._upstream.writers
            self._presence.follow()
            losers = {old for old, new in zip(before, self._writers, strict=True) if old != new}
            dropped = [self._lanes.pop(address) for address in losers & self._lanes.keys()]
            for _, task in dropped:
                task.cancel()
            for lane, _ in dropped:
                lane.check_repeatable()
                for parcel in lane.parcels:
                    self._send(divide_again(self._upstream.network, self._writers, parcel))

    def _in_flight(self) -> int:
        return sum(len(lane.parcels) for lane, _ in self._lanes.values())

    def _deliver(self, outcomes: bytes) -> None:
        if outcomes:
            self._unwritten.append(outcomes)
        self._changed.notify()

    async def _has_room(self) -> None:
        while len(self._unwritten) >= MAX_UNWRITTEN:
            await self._changed.wait()

    def _fail(self, error: Exception) -> None:
        self._error = self._error or error
        self._changed.notify()

    def _start(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[None]:
        """Runs part of the relay, whose error ends the stream."""

        def finish(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                self._fail(error)
            self._changed.notify()

        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(finish)
        return task
