"""Readable depth in the snapshot store, for dashboards and scripts. An empty book has none."""

import asyncio
import json
from contextlib import suppress
from itertools import count

from lasalle_matching.engine.book import Side
from lasalle_matching.engine.state import State
from lasalle_matching.shards import Shards
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import iso_time
from lasalle_runtime.errors import SnapshotError, Unavailable
from lasalle_runtime.storage import SnapshotStore

INTERVAL_SECONDS = 1.0
# A quiet shard publishes again after this many intervals, in case the store has been wiped.
QUIET_INTERVALS = 5
LEVELS = 10


class Depth:
    def __init__(self, shards: Shards, store: SnapshotStore) -> None:
        self._shards = shards
        self._store = store
        # By shard: the symbols that the store may hold, and the position that they show.
        self._stored: dict[int, set[str]] = {shard: set() for shard in shards.nodes}
        self._positions: dict[int, int] = {}

    def begin(self, shard: int, state: State) -> None:
        """An earlier writer may have left any of the books that its journal ends with."""
        self._stored[shard].update(state.listings.instruments)

    async def publish(self) -> None:
        for interval in count(1):
            await asyncio.sleep(INTERVAL_SECONDS)
            for shard, node in self._shards.nodes.items():
                with suppress(Unavailable, SnapshotError):
                    changed = node.term.state.position != self._positions.get(shard)
                    if changed or interval % QUIET_INTERVALS == 0:
                        await self._publish(shard)

    async def _publish(self, shard: int) -> None:
        position, books = await self._shards.inspect(shard, _books)
        stored = self._stored[shard]
        gone = stored - books.keys()
        stored.update(books)
        await self._store.publish_depth(dict.fromkeys(sorted(gone), "") | books)
        stored -= gone
        self._positions[shard] = position


def _books(state: State, position: int) -> tuple[int, dict[str, str]]:
    time = iso_time(state.time)
    return position, {
        symbol: json.dumps({"time": time, "bids": _levels(one.bids), "asks": _levels(one.asks)})
        for symbol, one in state.listings.instruments.items()
        if one.bids.levels or one.asks.levels
    }


def _levels(side: Side) -> list[tuple[str, int]]:
    return [
        (format_price(level.price), level.quantity) for level in side.levels[: -LEVELS - 1 : -1]
    ]
