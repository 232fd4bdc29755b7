"""One Trade stream: it batches commands, and matches their outcomes to futures."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby, takewhile
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from grpc import aio

from lasalle.client.commands import rejected
from lasalle.client.connection import Connection
from lasalle.client.errors import Unavailable
from lasalle.client.network import NotServed
from lasalle.client.timers import finishes, monotonic, sleep, time_limit
from lasalle_proto.v1 import matching_pb2 as pb

T = TypeVar("T")
Read = Callable[[pb.Outcome], T]

MAX_COMMANDS = 1000
# Bulk quotes could otherwise take a message past the 1 MiB that a server accepts.
MAX_MESSAGE_BYTES = 1_000_000
PAUSE_SECONDS = 0.05
IDLE_PAUSE_SECONDS = 0.25
CHECK_SECONDS = 1.0
CLOSE_SECONDS = 2.0


class Pending(NamedTuple):
    # It goes to the process that serves `via`, which picks the shard if none is named.
    via: int
    shard: int | None
    command: pb.Command
    read: Read[Any]
    future: asyncio.Future[Any]
    deadline: float


_shard_of = attrgetter("shard")


def as_it_is(outcome: pb.Outcome) -> pb.Outcome:
    """The one reader that is given refusals too, so that they can be merged."""
    return outcome


class Line:
    """One Trade stream, and the commands that it has not answered yet, oldest first."""

    def __init__(
        self, connection: Connection, shard: int, on_end: Callable[["Line"], None]
    ) -> None:
        self.address = connection.network.shard_addresses[shard]
        self.pending: dict[str, Pending] = {}
        # The server has had its last word: it ended the stream as asked, or refused it.
        self.settled = False
        self._connection = connection
        self._unsent: list[Pending] = []
        self._has_work = asyncio.Event()
        self._closing = False
        self._task = asyncio.create_task(self._run(shard, on_end))

    def add(self, request_id: str, pending: Pending) -> None:
        self.pending[request_id] = pending
        if not self._unsent:
            self._has_work.set()
        self._unsent.append(pending)

    async def close(self) -> None:
        """Lets the server end the stream, so that cancel on disconnect has acted on return."""
        self._closing = True
        self._has_work.set()
        await finishes(self._task, CLOSE_SECONDS)
        self._task.cancel()
        await asyncio.wait([self._task])
        error = Unavailable("The connection was closed before the answer. The outcome is unknown.")
        self._fail(list(self.pending), error)

    async def _run(self, shard: int, on_end: Callable[["Line"], None]) -> None:
        with self._passing_on_refusals():
            await self._converse(shard)
        if not self.settled and not self._closing:
            await self._pause()
            with self._passing_on_refusals():
                await self._connection.refresh()
            self._expire()
        if not self._closing:
            on_end(self)

    async def _pause(self) -> None:
        """Waits before the next attempt; longer if no command is waiting for it."""
        await sleep(PAUSE_SECONDS)
        if not self.pending and not self._closing:
            self._has_work.clear()
            with suppress(TimeoutError):
                async with time_limit(IDLE_PAUSE_SECONDS):
                    await self._has_work.wait()

    @contextmanager
    def _passing_on_refusals(self) -> Iterator[None]:
        """An error that sending again would not mend is every waiting command's answer."""
        try:
            yield
        except Exception as error:
            if refusal := self._connection.note_failure(error):
                self.settled = True
                self._fail(list(self.pending), refusal)
                self._unsent.clear()

    async def _converse(self, shard: int) -> None:
        """Returns or raises when the stream is of no more use."""
        call = self._connection.network.matching(shard).Trade(metadata=self._connection.metadata)
        reading = asyncio.create_task(self._read(call))
        writing = asyncio.create_task(self._write(call))
        try:
            while not await finishes(reading, CHECK_SECONDS):
                if await self._has_moved():
                    raise NotServed
                self._has_work.set()  # With nothing to send, it sends a heartbeat.
            reading.result()
            self.settled = self._closing
        finally:
            reading.cancel()
            writing.cancel()
            call.cancel()

    async def _has_moved(self) -> bool:
        """Asks, when an answer is overdue, whether a standby has taken over from a hung server."""
        network = self._connection.network
        oldest = next(iter(self.pending.values()), None)
        if oldest is None or oldest.deadline - network.timeout + CHECK_SECONDS > monotonic():
            return False
        await self._connection.refresh()
        self._expire()
        return network.shard_addresses[oldest.via] != self.address

    async def _write(self, call: "aio.StreamStreamCall[pb.Commands, pb.Outcomes]") -> None:
        # A write that meets a refusal replaces the server's status with INTERNAL. The headers come
        # once the stream is admitted or refused, unless a proxy holds them back.
        with suppress(TimeoutError):
            async with time_limit(CHECK_SECONDS):
                await call.initial_metadata()
        try:
            while self._unsent or not self._closing:
                await self._has_work.wait()
                self._has_work.clear()
                batch, self._unsent = self._unsent, []
                if not batch and not self._closing:
                    await call.write(pb.Commands())
                # The sort is stable, and only the order within a shard is promised.
                if None not in map(_shard_of, batch):
                    batch.sort(key=_shard_of)
                for shard, group in groupby(batch, _shard_of):
                    await self._write_shard(call, shard, [pending.command for pending in group])
            await call.done_writing()
        except (aio.AioRpcError, asyncio.InvalidStateError):
            # The reader meets the same end, with the server's own account of it.
            return

    async def _write_shard(
        self,
        call: "aio.StreamStreamCall[pb.Commands, pb.Outcomes]",
        shard: int | None,
        commands: list[pb.Command],
    ) -> None:
        start, size = 0, MAX_COMMANDS
        while start < len(commands):
            message = pb.Commands(shard=shard, commands=commands[start : start + size])
            if size > 1 and message.ByteSize() > MAX_MESSAGE_BYTES:
                size //= 2
                continue
            await call.write(message)
            start += size

    async def _read(self, call: "aio.StreamStreamCall[pb.Commands, pb.Outcomes]") -> None:
        take = self.pending.pop
        async for message in call:
            for outcome in message.outcomes:
                pending = take(outcome.request_id, None)
                if pending is None or pending.future.done():
                    continue
                if outcome.HasField("rejection") and pending.read is not as_it_is:
                    pending.future.set_exception(rejected(outcome))
                else:
                    pending.future.set_result(pending.read(outcome))

    def _expire(self) -> None:
        now = monotonic()
        overdue = takewhile(lambda key: self.pending[key].deadline <= now, self.pending)
        self._fail(list(overdue), self._connection.unavailable())
        # A command that was given up on must not reach the market later.
        self._unsent = [pending for pending in self._unsent if pending.deadline > now]

    def _fail(self, request_ids: list[str], error: BaseException) -> None:
        for request_id in request_ids:
            future = self.pending.pop(request_id).future
            if not future.done():
                future.set_exception(error)
