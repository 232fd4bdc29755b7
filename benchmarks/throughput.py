"""Orders confirmed a second through Kafka, by a bare client and by the one that users get."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator

import lasalle
from benchmarks.deployed import Deployed, Servers, deployed
from benchmarks.load import IN_FLIGHT, echo_stream, flood
from benchmarks.measure import OPERATIONS, Line, Pairs, Size, per_second
from lasalle_rulebook.prices import format_price
from tests.support import flow
from tests.support.flow import Operation


async def throughput(size: Size, servers: Servers) -> AsyncIterator[Line]:
    operations = flow.order_flow(4, OPERATIONS)
    durable, client, recovery = Pairs(), Pairs(), Pairs()
    async with echo_stream() as echo, deployed(servers) as exchange:
        # The first round warms up the broker, and is not counted.
        for turn in range(size.rounds + 1):
            messages = flow.as_messages(operations, f"{turn}-")
            started = time.perf_counter()
            await flood(echo, messages)
            echoed = len(operations) / (time.perf_counter() - started)

            started = time.perf_counter()
            await flood(exchange.stream, messages)
            await exchange.all_have_read()
            confirmed = len(operations) / (time.perf_counter() - started)
            await exchange.trader.cancel_all()

            started = time.perf_counter()
            await through_the_client(exchange.trader, operations, f"c{turn}-")
            await exchange.all_have_read()
            by_client = len(operations) / (time.perf_counter() - started)
            await exchange.trader.cancel_all()
            if turn:
                durable.add(confirmed, echoed)
                client.add(by_client, confirmed)
        journaled = 2 * len(operations) * (size.rounds + 1)
        for _ in range(size.recoveries):
            recovery.add(journaled / await _recovery_seconds(exchange), durable.measured)
    yield Line("durable_vs_echo", durable.ratio, durable.describe(per_second), at_least=0.2)
    yield Line("client_vs_durable", client.ratio, client.describe(per_second), at_least=0.5)
    yield Line("recovery_vs_live", recovery.ratio, recovery.describe(per_second), at_least=2)


async def through_the_client(
    trader: lasalle.AsyncTrader, operations: list[Operation], prefix: str
) -> None:
    """One call for each order, with prices as text, and as many in flight as the bare client."""
    prices = {price: format_price(price) for price in {operation.price for operation in operations}}
    waiting: deque[asyncio.Future[lasalle.Outcome]] = deque()
    for number, buy, quantity, price, immediate in operations:
        if len(waiting) >= IN_FLIGHT * flow.BATCH:
            await waiting.popleft()
        if not quantity:
            waiting.append(trader.cancel(f"{prefix}{number}"))
            continue
        waiting.append(
            (trader.buy if buy else trader.sell)(
                flow.SYMBOL,
                quantity,
                prices[price],
                client_order_id=f"{prefix}{number}",
                time_in_force="ioc" if immediate else "day",
            )
        )
    await asyncio.gather(*waiting)


async def _recovery_seconds(exchange: Deployed) -> float:
    """From SIGKILL until it serves again with no snapshot, the start of the process included."""
    await exchange.stack.crash("redis")
    started = time.perf_counter()
    await exchange.stack.crash("matching")
    return time.perf_counter() - started
