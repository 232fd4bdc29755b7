"""How long a quiet firm waits while another sends the costliest requests that it can."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from statistics import median

from benchmarks.deployed import Deployed, Servers, deployed
from benchmarks.greedy_firm import FLOODS, KINDS, LONG_STEPS, held_orders
from benchmarks.load import Stream, flood, paced, trade_stream
from benchmarks.measure import Line, Size, milliseconds, percentile_99
from lasalle_proto.v1 import matching_pb2 as api
from tests.support import flow

HELD_ORDERS = 100_000
INTERVAL_SECONDS = 0.01
WARM_UP_SECONDS = 0.5
TARGET = 20
# A contract in the greedy firm's own book, and one in another shard of the same process.
QUIET_ORDERS = {"same": (flow.SYMBOL, flow.MIDDLE), "other": ("IBHY/Z6", 1_800_000)}


async def greedy(size: Size, servers: Servers) -> AsyncIterator[Line]:
    """Yields the worst 99th percentile under each group of requests, against the usual one."""
    async with deployed(servers) as exchange:
        await flood(exchange.stream, held_orders(HELD_ORDERS))
        await exchange.all_have_read()
        token = (await exchange.desk.firm("QUIET")).token
        address = exchange.stack.addresses["matching"]
        async with trade_stream(address, token) as same, trade_stream(address, token) as other:
            streams = {"same": same, "other": other}
            calm, waits = [], {}
            for kind in KINDS:
                calm.append(await _percentiles(streams, size.round_trips // 2))
                async with _greedy_firm(exchange, kind):
                    waits[kind] = await _percentiles(streams, size.round_trips // 2)
                await exchange.trader.cancel_all(symbol="VX/G7")
                await exchange.all_have_read()
                shown = (
                    f"{milliseconds(wait)} in the {at} shard" for at, wait in waits[kind].items()
                )
                print(f"  {kind}: {', '.join(shown)}", file=sys.stderr, flush=True)
    for key, kinds, shard in (
        ("flood_same_shard_vs_usual", FLOODS, "same"),
        ("flood_other_shard_vs_usual", FLOODS, "other"),
        ("long_step_same_shard_vs_usual", LONG_STEPS, "same"),
        ("long_step_other_shard_vs_usual", LONG_STEPS, "other"),
    ):
        wait, worst = max((waits[kind][shard], kind) for kind in kinds)
        usual = median(one[shard] for one in calm)
        detail = f"{milliseconds(wait)} under {worst}, against {milliseconds(usual)}"
        yield Line(key, wait / usual, detail, at_most=TARGET)


async def _percentiles(streams: dict[str, Stream], count: int) -> dict[str, float]:
    """Returns the 99th percentile of the quiet firm's orders in each shard, sent side by side."""

    async def measure(shard: str) -> float:
        symbol, price = QUIET_ORDERS[shard]
        order = api.NewOrder(symbol=symbol, side=api.SIDE_BUY, quantity=1, price=price)
        order.time_in_force = api.TIME_IN_FORCE_IOC
        sent = [api.Commands(commands=[api.Command(new_order=order)])] * count
        return percentile_99(await paced(streams[shard], sent, INTERVAL_SECONDS))

    return dict(zip(streams, await asyncio.gather(*map(measure, streams)), strict=True))


@asynccontextmanager
async def _greedy_firm(exchange: Deployed, kind: str) -> AsyncIterator[None]:
    """Has the firm that holds the orders send one kind of request until the block ends."""
    pipe = asyncio.subprocess.PIPE
    command = (sys.executable, "-m", "benchmarks.greedy_firm")
    firm = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    assert firm.stdin and firm.stdout
    try:
        address = exchange.stack.addresses["matching"]
        firm.stdin.write(f"{address} {exchange.trader.token} {kind}\n".encode())
        await firm.stdout.readline()
        await asyncio.sleep(WARM_UP_SECONDS)
        yield
    finally:
        firm.stdin.close()
        replies = await firm.stdout.read()
        await firm.wait()
    if firm.returncode or not int(replies):
        raise SystemExit(f"The greedy firm got no answer to its {kind}.")
