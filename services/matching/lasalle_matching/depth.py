"""Readable depth in the snapshot store, for dashboards and scripts. An empty book has none."""

import asyncio
import json
from contextlib import suppress
from itertools import count

from lasalle_matching.engine.model.order_book import Side
from lasalle_matching.engine.model.state import State
from lasalle_matching.shards import Shards
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import iso_time
from lasalle_runtime.errors import SnapshotError, Unavailable
from lasalle_runtime.storage.interfaces import SnapshotStore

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
        """Counts all of a shard's books as stored, since an earlier writer may have left any."""
        self._stored[shard].update(state.listings.instruments)

    async def publish(self) -> None:
        """Stores each shard's depth every second if it has changed, and else every fifth."""
        for interval in count(1):
            await asyncio.sleep(INTERVAL_SECONDS)
            for shard, node in self._shards.nodes.items():
                with suppress(Unavailable, SnapshotError):
                    changed = node.term.state.position != self._positions.get(shard)
                    if changed or interval % QUIET_INTERVALS == 0:
                        await self._publish(shard)

    async def _publish(self, shard: int) -> None:
        """Stores one shard's books, and removes those that have emptied."""
        position, books = await self._shards.inspect(shard, _books)
        stored = self._stored[shard]
        gone = stored - books.keys()
        stored.update(books)
        await self._store.publish_depth(dict.fromkeys(sorted(gone), "") | books)
        stored -= gone
        self._positions[shard] = position


def _books(state: State, position: int) -> tuple[int, dict[str, str]]:
    """Returns the position, and the JSON of each book that has orders."""
    time = iso_time(state.time)
    return position, {
        symbol: json.dumps({"time": time, "bids": _levels(one.bids), "asks": _levels(one.asks)})
        for symbol, one in state.listings.instruments.items()
        if one.bids.levels or one.asks.levels
    }


def _levels(side: Side) -> list[tuple[str, int]]:
    return [(format_price(level.price), level.quantity) for level in side.best_levels(LEVELS)]
