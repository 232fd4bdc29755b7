"""Takes each command to the process that serves its shard, and sees that it is answered."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import groupby, takewhile
from operator import itemgetter
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from grpc import aio

from lasalle.client.commands import merge, rejected
from lasalle.client.connection import Connection, NotServed, refusal_of
from lasalle.client.errors import Unavailable
from lasalle_proto.v1 import matching_pb2 as pb

T = TypeVar("T")
Read = Callable[[pb.Outcome], T]

MAX_COMMANDS = 1000
# Bulk quotes could otherwise take a message past the 1 MiB that a server accepts.
MAX_MESSAGE_BYTES = 1_000_000
PAUSE_SECONDS = 0.05
CHECK_SECONDS = 1.0
CLOSE_SECONDS = 2.0

_UNARY_METHODS = {
    "new_order": "PlaceOrder",
    "cancel": "CancelOrder",
    "replace": "ReplaceOrder",
    "bulk_quote": "SendQuotes",
    "mass_cancel": "CancelAll",
    "unlock": "LiftLockout",
    "cross": "RequestCross",
    "off_book_report": "ReportOffBook",
    "off_book_acceptance": "AcceptOffBook",
    "correction": "CorrectTrade",
    "spread_definition": "DefineSpread",
    "price_limit_change": "ChangePriceLimits",
}


def _body(command: pb.Command) -> Any:
    return getattr(command, command.WhichOneof("command") or "")


def _result(outcome: pb.Outcome, read: Read[T]) -> T:
    if outcome.HasField("rejection"):
        raise rejected(outcome)
    return read(outcome)


class Router(ABC):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._loop = asyncio.get_running_loop()

    @abstractmethod
    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        """Gives the command its request id and sends it; with no shard, it goes to all."""

    @abstractmethod
    async def close(self) -> None: ...


class UnaryRouter(Router):
    """One call for each command. It never triggers cancel on disconnect."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._in_order = asyncio.Lock()

    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        return self._loop.create_task(self._send(command, shard, read))

    async def close(self) -> None:
        """There is nothing to end."""

    async def _send(self, command: pb.Command, shard: int | None, read: Read[T]) -> T:
        everywhere = [shards[0] for shards in self._connection.network.processes()]
        _body(command).request_id = self._connection.request_id()
        async with self._in_order:
            shards = everywhere if shard is None else [shard]
            return _result(merge([await self._call(command, each) for each in shards]), read)

    async def _call(self, command: pb.Command, shard: int) -> pb.Outcome:
        name = _UNARY_METHODS[command.WhichOneof("command") or ""]
        outcome: pb.Outcome = await self._connection.call(
            lambda to: getattr(to.matching(shard), name), _body(command)
        )
        return outcome


class _Pending(NamedTuple):
    shard: int
    command: pb.Command
    read: Read[Any]
    future: asyncio.Future[Any]
    deadline: float


class StreamRouter(Router):
    """One Trade stream to each matching process, kept open once it has been used."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # A shard keeps its line until that line fails, so that no command overtakes another.
        self._lines: dict[int, _Line] = {}

    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        if shard is None:
            return self._send_to_all(command, read)
        connection = self._connection
        _body(command).request_id = request_id = connection.request_id()
        future = self._loop.create_future()
        pending = _Pending(shard, command, read, future, monotonic() + connection.network.timeout)
        (self._lines.get(shard) or self._open_line(shard)).add(request_id, pending)
        return future

    async def close(self) -> None:
        lines = set(self._lines.values())
        self._lines.clear()
        await asyncio.gather(*(line.close() for line in lines))

    def _send_to_all(self, command: pb.Command, read: Read[T]) -> asyncio.Future[T]:
        answers = [
            self.send(pb.Command.FromString(command.SerializeToString()), shard, _as_it_is)
            for shard in self._connection.network.served_shards()
        ]

        async def merged() -> T:
            return _result(merge(await asyncio.gather(*answers)), read)

        return self._loop.create_task(merged())

    def _open_line(self, shard: int) -> "_Line":
        address = self._connection.network.shard_addresses[shard]
        shared = (line for line in self._lines.values() if line.address == address)
        self._lines[shard] = next(shared, None) or _Line(self._connection, shard, self._reroute)
        return self._lines[shard]

    def _reroute(self, failed: "_Line") -> None:
        self._lines = {shard: line for shard, line in self._lines.items() if line is not failed}
        for request_id, pending in failed.pending.items():
            line = self._lines.get(pending.shard) or self._open_line(pending.shard)
            line.add(request_id, pending)


def _as_it_is(outcome: pb.Outcome) -> pb.Outcome:
    """The one reader that is given refusals too, so that they can be merged."""
    return outcome


class _Line:
    """One Trade stream, and the commands that it has not answered yet, oldest first."""

    def __init__(
        self, connection: Connection, shard: int, on_end: Callable[["_Line"], None]
    ) -> None:
        self.address = connection.network.shard_addresses[shard]
        self.pending: dict[str, _Pending] = {}
        self._connection = connection
        self._unsent: list[_Pending] = []
        self._has_work = asyncio.Event()
        self._closing = False
        self._task = asyncio.create_task(self._run(shard, on_end))

    def add(self, request_id: str, pending: _Pending) -> None:
        self.pending[request_id] = pending
        if not self._unsent:
            self._has_work.set()
        self._unsent.append(pending)

    async def close(self) -> None:
        """Lets the server end the stream, so that cancel on disconnect has acted on return."""
        self._closing = True
        self._has_work.set()
        await asyncio.wait([self._task], timeout=CLOSE_SECONDS)
        self._task.cancel()
        await asyncio.wait([self._task])
        error = Unavailable("The connection was closed before the answer. The outcome is unknown.")
        self._fail(list(self.pending), error)

    async def _run(self, shard: int, on_end: Callable[["_Line"], None]) -> None:
        try:
            await self._converse(shard)
        except Exception as error:
            if refusal := refusal_of(error):
                self._fail(list(self.pending), refusal)
        if self.pending and not self._closing:
            await asyncio.sleep(PAUSE_SECONDS)
            await self._connection.refresh()
            self._expire()
        if not self._closing:
            on_end(self)

    async def _converse(self, shard: int) -> None:
        """Returns or raises when the stream is of no more use."""
        call = self._connection.network.matching(shard).Trade(metadata=self._connection.metadata)
        reading = asyncio.create_task(self._read(call))
        writing = asyncio.create_task(self._write(call))
        try:
            while not (await asyncio.wait([reading], timeout=CHECK_SECONDS))[0]:
                if await self._has_moved():
                    raise NotServed
            reading.result()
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
        return network.shard_addresses[oldest.shard] != self.address

    async def _write(self, call: "aio.StreamStreamCall[pb.Commands, pb.Outcomes]") -> None:
        try:
            while self._unsent or not self._closing:
                await self._has_work.wait()
                self._has_work.clear()
                batch, self._unsent = self._unsent, []
                # The sort is stable, and only the order within a shard is promised.
                for shard, group in groupby(sorted(batch, key=itemgetter(0)), itemgetter(0)):
                    await self._write_shard(call, shard, [pending.command for pending in group])
            await call.done_writing()
        except (aio.AioRpcError, asyncio.InvalidStateError):
            # The reader meets the same end, with the server's own account of it.
            return

    async def _write_shard(
        self,
        call: "aio.StreamStreamCall[pb.Commands, pb.Outcomes]",
        shard: int,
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
                if outcome.HasField("rejection") and pending.read is not _as_it_is:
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
