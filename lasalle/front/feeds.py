"""A client's report and market data streams, resumed at whichever process writes each shard."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass

from google.protobuf.descriptor import MethodDescriptor

from lasalle.client.network import Metadata, NotServed
from lasalle.client.timers import monotonic, time_limit
from lasalle.front.shards import shard_of
from lasalle.front.upstream import FAILURES, METHODS, Patience, Upstream, by_process
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.event_loop import cancel

# A process names all its shards at once, so one that is still missing after this is not there.
GREETING_SECONDS = 1.0
# An attempt to reach a dead or frozen process ends sooner than this.
WORKING_SECONDS = 8.0


@dataclass
class Place:
    """How far the client has got in one shard."""

    # The last sequence number that it has whole, and how many parts it has of the next.
    sequence: int
    parts: int = 0

    def pass_by(self, message: pb.Reports | pb.MarketData) -> None:
        if message.more:
            self.parts += 1
        else:
            self.sequence, self.parts = message.cursor.sequence, 0


class Feed(ABC):
    """Joins one stream from each process that matters, and holds one message at a time."""

    method: MethodDescriptor

    def __init__(self, upstream: Upstream, metadata: Metadata) -> None:
        self._upstream = upstream
        self._metadata = metadata
        self._queue: asyncio.Queue[bytes | Exception] = asyncio.Queue(1)

    async def messages(self) -> AsyncGenerator[bytes, None]:
        following = asyncio.create_task(self._follow_moves())
        try:
            while isinstance(message := await self._queue.get(), bytes):
                yield message
            raise message
        finally:
            await cancel([following])

    @abstractmethod
    def _processes(self) -> dict[str, tuple[int, ...]]:
        """Returns the addresses to read from, with the shards to read at each."""

    @abstractmethod
    async def _pump(self, address: str, shards: tuple[int, ...]) -> None:
        """Queues what the client lacks, until the process's stream ends."""

    async def _follow_moves(self) -> None:
        pumps: dict[tuple[str, tuple[int, ...]], asyncio.Task[None]] = {}
        try:
            while True:
                writers, wanted = self._upstream.writers, set(self._processes().items())
                await cancel([pumps.pop(key) for key in pumps.keys() - wanted])
                for key in wanted - pumps.keys():
                    pumps[key] = asyncio.create_task(self._keep_pumping(*key))
                await self._upstream.moved_from(writers)
        finally:
            await cancel(pumps.values())

    async def _keep_pumping(self, address: str, shards: tuple[int, ...]) -> None:
        patience = Patience(self._upstream)
        try:
            while True:
                opened = monotonic()
                try:
                    await self._pump(address, shards)
                    raise NotServed
                except FAILURES as error:
                    # A quiet market sends nothing, so only its length shows that a stream worked.
                    if monotonic() - opened > WORKING_SECONDS:
                        patience.renew()
                    await patience.pause(error)
        except Exception as error:
            await self._queue.put(error)

    def _open(
        self, address: str, request: pb.StreamReportsRequest | pb.StreamMarketDataRequest
    ) -> "aclosing[AsyncGenerator[bytes, None]]":
        encoded = request.SerializeToString()
        return aclosing(self._upstream.replies(address, self.method, encoded, self._metadata))


class ReportFeed(Feed):
    method = METHODS["StreamReports"]

    def __init__(
        self, upstream: Upstream, request: pb.StreamReportsRequest, metadata: Metadata
    ) -> None:
        super().__init__(upstream, metadata)
        self._request = request
        # A shard is here once the client has its first, empty message.
        self._places: dict[int, Place] = {}

    def _processes(self) -> dict[str, tuple[int, ...]]:
        return by_process(self._upstream.writers)

    async def _pump(self, address: str, shards: tuple[int, ...]) -> None:
        after = {cursor.shard: cursor.sequence for cursor in self._request.after}
        after |= {shard: place.sequence for shard, place in self._places.items()}
        request = pb.StreamReportsRequest(firm=self._request.firm)
        for shard in after.keys() & shards:
            request.after.add(shard=shard, sequence=after[shard])
        repeated = {shard: place.parts for shard, place in self._places.items()}
        silent, seconds = set(shards), None
        async with self._open(address, request) as replies:
            while True:
                async with time_limit(seconds):
                    encoded = await anext(replies, None)
                if encoded is None:
                    return
                message = pb.Reports.FromString(encoded)
                shard = message.cursor.shard
                if shard in silent:
                    silent.remove(shard)
                    if shard not in self._places:
                        await self._queue.put(encoded)
                        self._places[shard] = Place(message.cursor.sequence)
                elif shard in shards:
                    if silent:
                        return
                    if repeated.get(shard):
                        repeated[shard] -= 1
                    else:
                        await self._queue.put(encoded)
                        self._places[shard].pass_by(message)
                seconds = GREETING_SECONDS if silent else None


class MarketDataFeed(Feed):
    method = METHODS["StreamMarketData"]

    def __init__(
        self, upstream: Upstream, request: pb.StreamMarketDataRequest, metadata: Metadata
    ) -> None:
        super().__init__(upstream, metadata)
        self._request = request
        self._shard = shard_of(upstream.network, request)
        self._place = Place(request.after)
        self._needs_snapshot = not request.HasField("after")

    def _processes(self) -> dict[str, tuple[int, ...]]:
        return by_process(self._upstream.writers, [self._shard])

    async def _pump(self, address: str, shards: tuple[int, ...]) -> None:
        repeated = self._place.parts
        if not self._needs_snapshot:
            self._request.after = self._place.sequence
        elif repeated:
            raise Unavailable("The shard was lost in the middle of the snapshot.")
        async with self._open(address, self._request) as replies:
            async for encoded in replies:
                if repeated:
                    repeated -= 1
                    continue
                await self._queue.put(encoded)
                message = pb.MarketData.FromString(encoded)
                self._place.pass_by(message)
                self._needs_snapshot &= message.more
