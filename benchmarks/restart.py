"""The memory that a matcher needs to restart, against the memory that it ran in."""

import sys
from collections.abc import AsyncIterator
from pathlib import Path

from benchmarks.deployed import Servers, deployed
from benchmarks.load import flood
from benchmarks.measure import Line, Size, resident_bytes
from lasalle.stack.runners import Child
from lasalle_runtime.names import MATCHING, SHARD_JOURNALS
from tests.support import flow

ORDERS_AT_ONCE = 50_000


async def restart_memory(size: Size, servers: Servers) -> AsyncIterator[Line]:
    """Both sides of each ratio leave out what an empty matcher takes."""
    if sys.platform != "linux":
        print("Only Linux tells a process's peak memory.", file=sys.stderr)
        return
    async with deployed(servers, LASALLE_SNAPSHOT_SECONDS="3600") as exchange:
        stack, matcher = exchange.stack, exchange.stack.runners[MATCHING]
        assert isinstance(matcher, Child)

        async def resting() -> int:
            book = await exchange.trader.book(flow.SYMBOL)
            return sum(level.quantity for level in (*book.bids, *book.asks))

        empty = resident_bytes(_pid(matcher))
        operations = flow.order_flow(3, 0, ORDERS_AT_ONCE)
        for number in range(size.resting_orders // ORDERS_AT_ONCE):
            await flood(exchange.stream, flow.as_messages(operations, f"order-{number}-"))
        live = resident_bytes(_pid(matcher)) - empty
        before = await resting()
        for source in ("journal", "snapshot"):
            if source == "snapshot":
                await matcher.stop()
            if bool(await stack.backend.snapshots.load(SHARD_JOURNALS[0])) != (
                source == "snapshot"
            ):
                raise SystemExit(f"The matcher would not restart from its {source}.")
            await stack.crash(MATCHING)
            peak = _peak_bytes(_pid(matcher)) - empty
            if await resting() != before:
                raise SystemExit(f"The book is not the same after a restart from its {source}.")
            detail = (
                f"{peak / 1e6:.0f} MB at the peak against {live / 1e6:.0f} MB, "
                f"with {size.resting_orders:,} orders"
            )
            yield Line(f"{source}_restart_vs_live", peak / live, detail, at_most=1.3)


def _pid(child: Child) -> int:
    assert child.process
    return child.process.pid


def _peak_bytes(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith("VmHWM"))
