"""What the hop through `lasalle serve front` costs, against going straight to matching."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from statistics import median

from benchmarks.deployed import Deployed, Servers, deployed
from benchmarks.latency import one_by_one
from benchmarks.load import Stream, flood, round_trip, trade_stream
from benchmarks.measure import OPERATIONS, Line, Pairs, Size, milliseconds, per_second
from lasalle.stack.runners import Child
from lasalle_runtime.names import FRONT
from tests.support import flow


@asynccontextmanager
async def front_stream(exchange: Deployed) -> AsyncIterator[Stream]:
    """Starts a front in a process of its own, and gives a Trade stream through it."""
    front = Child(FRONT)
    try:
        port = await front.start(exchange.stack.settings.model_copy(update={"port": 0}))
        async with trade_stream(f"127.0.0.1:{port}", exchange.trader.token) as stream:
            yield stream
    finally:
        await front.stop()


async def hop(size: Size, servers: Servers) -> AsyncIterator[Line]:
    operations = flow.order_flow(4, OPERATIONS)
    rates, trips = Pairs(), Pairs()
    async with deployed(servers) as exchange, front_stream(exchange) as through_front:
        ways = {"front": through_front, "direct": exchange.stream}
        # The first round warms up the broker, and is not counted.
        for turn in range(size.rounds + 1):
            # Each goes first in every other round, since the second finds a fuller shard.
            order = sorted(ways, reverse=turn % 2 == 1)
            rate = {}
            for name in order:
                messages = flow.as_messages(operations, f"{name}{turn}-")
                started = time.perf_counter()
                await flood(ways[name], messages)
                await exchange.all_have_read()
                rate[name] = len(operations) / (time.perf_counter() - started)
                await exchange.trader.cancel_all()
            times: dict[str, list[float]] = {name: [] for name in ways}
            for number, message in enumerate(one_by_one(5, 2 * size.round_trips, f"t{turn}-")):
                name = order[number % 2]
                times[name].append(await round_trip(ways[name], message))
            await exchange.trader.cancel_all()
            if turn:
                rates.add(rate["front"], rate["direct"])
                trips.add(median(times["front"]), median(times["direct"]))
    yield Line("front_rate_vs_direct", rates.ratio, rates.describe(per_second))
    yield Line("front_latency_vs_direct", trips.ratio, trips.describe(milliseconds))
