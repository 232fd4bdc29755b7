"""The report and market data streams, which resume from a sequence number."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Sequence
from contextlib import aclosing
from functools import partial
from typing import TypeVar

from lasalle_matching import market_data
from lasalle_matching.engine.model.state import State
from lasalle_matching.feed import Feed
from lasalle_matching.market_data import Subscription
from lasalle_matching.reports import reports
from lasalle_matching.shards import Shards
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.errors import invalid
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.turns import each_in_turns

M = TypeVar("M", api.Reports, api.MarketData)


class Streams:
    """`reading` counts the report streams that each port has open, which the shards watch."""

    def __init__(self, shards: Shards, reading: Counter[str]) -> None:
        self._shards = shards
        self._reading = reading
        self.feeds: dict[int, Feed] = {}

    async def reports(
        self, port: str, firm: str | None, cursors: Sequence[api.Cursor]
    ) -> AsyncGenerator[api.Reports, None]:
        """Yields each shard's starting cursor, then a firm's reports, or everybody's for None."""
        self._reading[port] += 1
        try:
            async with aclosing(self._reports(firm, cursors)) as messages:
                async for message in messages:
                    yield message
        finally:
            self._reading[port] -= 1
            if not self._reading[port]:
                del self._reading[port]
                self._shards.wake()

    async def _reports(
        self, firm: str | None, cursors: Sequence[api.Cursor]
    ) -> AsyncGenerator[api.Reports, None]:
        resumed = {cursor.shard: cursor.sequence for cursor in cursors}
        starts = {}
        for shard in self._shards.served():
            now = await self._shards.inspect(shard, lambda _, position: position)
            starts[shard] = resumed.get(shard, now)
            self.feeds[shard].check_reached(starts[shard])
        for shard, start in starts.items():
            yield api.Reports(cursor=api.Cursor(shard=shard, sequence=start))
        view = partial(reports, firm)
        sources = [self._follow(shard, start, view) for shard, start in starts.items()]
        async with aclosing(_merged(sources)) as merged:
            async for message in merged:
                yield message

    async def market_data(
        self, request: api.StreamMarketDataRequest
    ) -> AsyncGenerator[api.MarketData, None]:
        """Yields a snapshot, unless the request resumes, and then every update."""
        if bool(request.product) == bool(request.symbol):
            raise invalid("Name either a product or a symbol.")
        if request.view not in api.MarketView.values():
            raise invalid("The view is top, depth or orders.")

        def join(state: State, position: int) -> tuple[Subscription, int, Iterable[api.MarketData]]:
            subscription = Subscription.of(state, request)
            if request.HasField("after"):
                return subscription, request.after, []
            return subscription, position, market_data.snapshot(subscription, state)

        shard = self._shards.of_symbol(request.product or request.symbol)
        subscription, start, snapshot = await self._shards.inspect(shard, join)
        self.feeds[shard].check_reached(start)
        earlier = api.Cursor(shard=shard, sequence=min(start, self.feeds[shard].earlier))
        async for message in each_in_turns(_numbered(snapshot, shard, start)):
            message.earlier.CopyFrom(earlier)
            yield message
        view = partial(market_data.updates, subscription)
        async with aclosing(self._follow(shard, start, view)) as updates:
            async for message in updates:
                yield message

    async def _follow(
        self, shard: int, start: int, view: Callable[[Sequence[bytes]], Iterator[M]]
    ) -> AsyncGenerator[M, None]:
        """Yields what a view makes of each entry of a shard after a position."""
        async with aclosing(self.feeds[shard].after(start)) as entries:
            async for position, records in entries:
                async for message in each_in_turns(_numbered(view(records), shard, position)):
                    yield message


def _numbered(messages: Iterable[M], shard: int, sequence: int) -> Iterator[M]:
    """Yields messages with their sequence number, all but the last marked as having more."""
    remaining = iter(messages)
    message = next(remaining, None)
    while message is not None:
        following = next(remaining, None)
        message.cursor.shard, message.cursor.sequence = shard, sequence
        message.more = following is not None
        yield message
        message = following


async def _merged(sources: list[AsyncGenerator[M, None]]) -> AsyncGenerator[M, None]:
    """Yields the messages of several streams as they come, until one raises."""
    queue: asyncio.Queue[M | Exception] = asyncio.Queue(1)

    async def pump(source: AsyncGenerator[M, None]) -> None:
        try:
            async with aclosing(source):
                async for message in source:
                    await queue.put(message)
        except Exception as error:
            await queue.put(error)

    pumps = [asyncio.create_task(pump(source)) for source in sources]
    try:
        while not isinstance(item := await queue.get(), Exception):
            yield item
        raise item
    finally:
        await cancel(pumps)
