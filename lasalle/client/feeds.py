"""Server streams that reconnect and resume by themselves, without a gap or a repeat."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

from grpc import aio

from lasalle.client import values
from lasalle.client.arguments import named
from lasalle.client.codec import decode
from lasalle.client.connection import Connection, Retry
from lasalle.client.forks import check_process, is_inherited
from lasalle.client.records import Seconds
from lasalle.client.records.calendar import ClockReading
from lasalle.client.records.market import Cursor, MarketData, Reports
from lasalle.client.records.risk import Alert
from lasalle.client.timers import monotonic, time_limit
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_proto.v1 import risk_pb2, session_pb2

T = TypeVar("T")
_Call = aio.UnaryStreamCall[Any, Any]

MAX_UNREAD = 1000


class Source(ABC, Generic[T]):
    """One kind of stream: how to open it where it left off, and what its messages say."""

    # Nothing that happens from now on can be missed.
    started = False

    @abstractmethod
    def open(self, connection: Connection) -> Iterable[_Call]: ...

    @abstractmethod
    def read(self, message: Any) -> list[T]: ...


class ReportSource(Source[Reports]):
    def __init__(self, firm: str, after: Iterable[Cursor]) -> None:
        self._firm = firm
        self._sequences = dict(after)

    def open(self, connection: Connection) -> Iterable[_Call]:
        # The parts of a sequence number are held back until all are here, since a stream
        # resumes only after a whole one.
        self._parts: defaultdict[int, list[Reports]] = defaultdict(list)
        self._silent = set(connection.network.served_shards())
        for shards in connection.network.processes():
            request = pb.StreamReportsRequest(firm=self._firm)
            for shard in self._sequences.keys() & shards:
                request.after.add(shard=shard, sequence=self._sequences[shard])
            stub = connection.network.matching(shards[0])
            yield stub.StreamReports(request, metadata=connection.metadata)

    def read(self, message: pb.Reports) -> list[Reports]:
        shard = message.cursor.shard
        self._silent.discard(shard)
        self.started = not self._silent
        parts = self._parts[shard]
        if message.order_events or message.trades or (parts and not message.more):
            parts.append(decode(Reports, message))
        if message.more:
            return []
        self._sequences[shard] = message.cursor.sequence
        return self._parts.pop(shard)


class MarketDataSource(Source[MarketData]):
    def __init__(self, request: pb.StreamMarketDataRequest, shard: int) -> None:
        self._request = request
        self._shard = shard
        self.started = request.HasField("after")

    def open(self, connection: Connection) -> Iterable[_Call]:
        self._parts: list[MarketData] = []
        stub = connection.network.matching(self._shard)
        yield stub.StreamMarketData(self._request, metadata=connection.metadata)

    def read(self, message: pb.MarketData) -> list[MarketData]:
        self._parts.append(decode(MarketData, message))
        if message.more:
            return []
        self.started = True
        self._request.after = message.cursor.sequence
        parts, self._parts = self._parts, []
        return parts


class AlertSource(Source[Alert]):
    def __init__(self, firm: str) -> None:
        self._request = risk_pb2.ListAlertsRequest(firm=firm)
        self._standing: dict[tuple[str, str, str], Alert] = {}

    def open(self, connection: Connection) -> Iterable[_Call]:
        self._first = True
        yield connection.network.risk().StreamAlerts(self._request, metadata=connection.metadata)

    def read(self, message: risk_pb2.AlertList) -> list[Alert]:
        alerts = [decode(Alert, alert) for alert in message.alerts]
        if self._first:
            # A stream opens with all that stand now: tell only how that differs from before.
            keys = set(map(_key, alerts))
            gone = [alert for key, alert in self._standing.items() if key not in keys]
            alerts = [alert for alert in alerts if self._standing.get(_key(alert)) != alert]
            alerts += [replace(alert, cleared=True) for alert in gone]
        self._first, self.started = False, True
        for alert in alerts:
            self._standing[_key(alert)] = alert
            if alert.cleared:
                del self._standing[_key(alert)]
        return alerts


class ClockSource(Source[ClockReading]):
    def __init__(self, products: Iterable[str]) -> None:
        self._request = session_pb2.GetClockRequest(products=products)

    def open(self, connection: Connection) -> Iterable[_Call]:
        yield connection.network.session().StreamClock(self._request, metadata=connection.metadata)

    def read(self, message: session_pb2.Clock) -> list[ClockReading]:
        self.started = True
        return [decode(ClockReading, message)]


def _key(alert: Alert) -> tuple[str, str, str]:
    return alert.kind, alert.person, alert.subject


class AsyncFeed(Generic[T]):
    """Iterate over it with `async for`, or take one message with `next`."""

    def __init__(self, connection: Connection, source: Source[T]) -> None:
        check_process()
        self._connection = connection
        self._source = source
        self._retry = Retry(connection)
        # None marks the end. It is put back, so that every reader finds it.
        self._unread: asyncio.Queue[T | None] = asyncio.Queue()
        self._has_room = asyncio.Event()
        self._started: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._error: BaseException | None = None
        self._task = asyncio.create_task(self._run())
        self._task.add_done_callback(lambda _: self._unread.put_nowait(None))

    async def next(self, timeout: Seconds | None = None) -> T:
        """The next message. Raises TimeoutError after `timeout` seconds, and EOFError if closed."""
        check_process()
        async with time_limit(
            None if timeout is None else named(values.seconds, "timeout", timeout)
        ):
            message = await self._unread.get()
        self._has_room.set()
        if message is None:
            self._unread.put_nowait(None)
            raise self._error or EOFError("This feed has been closed.")
        return message

    async def close(self) -> None:
        if not is_inherited():
            self._task.cancel()
            await asyncio.wait([self._task])

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        try:
            return await self.next()
        except EOFError:
            raise StopAsyncIteration from None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _start(self, running: "set[AsyncFeed[Any]]") -> Self:
        """Returns once nothing can be missed. It stays in `running` until it ends."""
        running.add(self)
        self._task.add_done_callback(lambda _: running.discard(self))
        if not self._source.started:
            await asyncio.wait([self._started, self._task], return_when=asyncio.FIRST_COMPLETED)
        if self._error:
            raise self._error
        return self

    async def _run(self) -> None:
        try:
            while True:
                opened = monotonic()
                await self._listen()
                # Time spent listening to a quiet market is not time spent failing.
                self._retry.deadline += monotonic() - opened
                self._retry.deadline = min(
                    self._retry.deadline, monotonic() + self._connection.network.timeout
                )
                await self._retry.pause()
        except Exception as error:
            self._error = error

    async def _listen(self) -> None:
        """Reads until any of the streams ends, and raises if opening it again would not help."""
        pumps: dict[asyncio.Task[None], _Call] = {}
        try:
            for call in self._source.open(self._connection):
                pumps[asyncio.create_task(self._pump(call))] = call
            ended, _ = await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        except Exception as error:
            if refusal := self._connection.note_failure(error):
                raise await self._connection.explained(refusal) from None
        finally:
            for pump, call in pumps.items():
                pump.cancel()
                call.cancel()
            await asyncio.gather(*pumps, return_exceptions=True)

    async def _pump(self, call: _Call) -> None:
        async for message in call:
            self._retry = Retry(self._connection)
            for record in self._source.read(message):
                self._unread.put_nowait(record)
            if self._source.started and not self._started.done():
                self._started.set_result(None)
            while self._started.done() and self._unread.qsize() > MAX_UNREAD:
                self._has_room.clear()
                await self._has_room.wait()


async def read_snapshot(feed: AsyncFeed[MarketData]) -> list[MarketData]:
    """Returns the messages of the snapshot with which a new feed begins."""
    parts = [await feed.next()]
    while parts[-1].more:
        parts.append(await feed.next())
    return parts
