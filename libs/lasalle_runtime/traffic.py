"""What each firm has open in this process, what it has sent, and what it is still owed."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

from lasalle_proto.v1.testing_pb2 import Activity
from lasalle_runtime.errors import Refusal, Unavailable
from lasalle_runtime.event_loop import Signal


@dataclass
class FirmTraffic:
    """Whatever carries a firm's messages keeps these counts, which FirmActivity explains."""

    commands: int = 0
    queries: int = 0
    # The replies to commands and the messages of streams that are not yet written.
    owed: int = 0
    # The loop's time at its last call or message.
    heard: float = 0.0
    left: bool = False
    feeds: int = 0
    returning: int = 0
    # Each open stream, by the timer that can end it.
    streams: set[asyncio.Timeout] = field(default_factory=set)

    def hear(self) -> None:
        self.heard, self.left = asyncio.get_running_loop().time(), False


class Traffic:
    def __init__(self) -> None:
        self.firms: dict[str, FirmTraffic] = defaultdict(FirmTraffic)
        # By journal: says whether a subscriber has yet to be given its latest entry.
        self.lagging: dict[str, Callable[[], bool]] = {}
        # By journal: returns once its writer has dealt with all that it has been sent.
        self.catching_up: dict[str, Callable[[], Awaitable[None]]] = {}
        self._stream_ended = Signal()

    @asynccontextmanager
    async def stream(self, firm: str, *, is_feed: bool) -> AsyncIterator[None]:
        """Counts a stream as open until the block ends, which `disconnect` makes it do."""
        traffic = self.firms[firm]
        try:
            async with asyncio.timeout(None) as timer:
                traffic.streams.add(timer)
                traffic.feeds += is_feed
                try:
                    yield
                finally:
                    traffic.streams.remove(timer)
                    traffic.feeds -= is_feed
                    traffic.hear()
                    traffic.left = not traffic.streams
                    self._stream_ended.notify()
        except TimeoutError:
            if not timer.expired():
                raise
            message = "The Trade Desk dropped this stream, as a test. Open a new one."
            raise Refusal("disconnected", message) from None

    async def disconnect(self, firm: str) -> None:
        """Ends a firm's streams, and returns once the journals have what came of that."""
        streams = self.firms[firm].streams
        dropped = set(streams)
        for timer in dropped:
            if not timer.expired():
                timer.reschedule(0)
        while dropped & streams:
            await self._stream_ended.wait()
        await self.catch_up()

    async def catch_up(self) -> None:
        """Waits until each writer that is serving has dealt with all that it has been sent."""

        async def of(wait: Callable[[], Awaitable[None]]) -> None:
            with suppress(Unavailable):
                await wait()

        await asyncio.gather(*map(of, self.catching_up.values()))

    def activity(self) -> Activity:
        now = asyncio.get_running_loop().time()
        activity = Activity(sending=any(lags() for lags in self.lagging.values()))
        for firm, traffic in sorted(self.firms.items()):
            if traffic.heard:
                activity.firms.add(
                    firm=firm,
                    streams=len(traffic.streams),
                    feeds=traffic.feeds,
                    returning=traffic.returning,
                    commands=traffic.commands,
                    queries=traffic.queries,
                    busy=traffic.owed > 0,
                    idle_seconds=now - traffic.heard,
                    left=traffic.left,
                )
        return activity
