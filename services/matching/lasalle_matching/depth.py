"""Readable depth in the snapshot store, for dashboards and scripts."""

import asyncio
import json
from contextlib import suppress

from lasalle_matching.engine.book import Side
from lasalle_matching.engine.state import State
from lasalle_matching.shards import Shards
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import iso_time
from lasalle_runtime.errors import SnapshotError, Unavailable
from lasalle_runtime.storage import SnapshotStore

INTERVAL_SECONDS = 1.0
LEVELS = 10


async def publish_depth(shards: Shards, store: SnapshotStore) -> None:
    published_at: dict[int, int] = {}
    shown: set[str] = set()

    def books(state: State, position: int) -> tuple[int, dict[str, str]]:
        changed = {}
        for symbol, instrument in state.listings.instruments.items():
            if instrument.open_count or symbol in shown:
                shown.add(symbol)
                sides = {"bids": _levels(instrument.bids), "asks": _levels(instrument.asks)}
                changed[symbol] = json.dumps({"time": iso_time(state.time), **sides})
        return position, changed

    while True:
        await asyncio.sleep(INTERVAL_SECONDS)
        for shard, node in shards.nodes.items():
            with suppress(Unavailable, SnapshotError):
                if node.term.state.position != published_at.get(shard):
                    position, changed = await shards.inspect(shard, books)
                    if changed:
                        await store.publish_depth(changed)
                    published_at[shard] = position


def _levels(side: Side) -> list[tuple[str, int]]:
    return [
        (format_price(level.price), level.quantity) for level in side.levels[: -LEVELS - 1 : -1]
    ]
