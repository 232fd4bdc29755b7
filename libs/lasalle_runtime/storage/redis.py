"""The snapshot store on Redis."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from redis import RedisError
from redis.asyncio import Redis

from lasalle_runtime.errors import SnapshotError, StartupError
from lasalle_runtime.names import JOURNALS

# Kafka's fence does not reach Redis, so a replaced writer must not undo a newer snapshot.
SAVE_IF_NEWER = """
local stored = tonumber(redis.call('HGET', KEYS[1], 'position'))
if not stored or stored <= tonumber(ARGV[1]) then
  redis.call('HSET', KEYS[1], 'position', ARGV[1], 'value', ARGV[2])
end
"""


@contextmanager
def _as_snapshot_error() -> Iterator[None]:
    """Turns any failure of Redis in a block into a SnapshotError."""
    try:
        yield
    except (RedisError, OSError) as error:
        raise SnapshotError(f"Redis: {error}") from error


class RedisSnapshots:
    """The SnapshotStore interface on Redis: a hash for each journal, and one for depth."""

    def __init__(self, url: str, namespace: str) -> None:
        try:
            # RESP2 works with every Redis that is still in use.
            self._redis = Redis.from_url(
                url, protocol=2, socket_timeout=30, socket_connect_timeout=2
            )
        except ValueError:
            raise StartupError("The Redis URL must look like redis://HOST:PORT.") from None
        self._namespace = namespace
        self._depth = f"{namespace}:depth"

    async def load(self, journal: str) -> bytes | None:
        with _as_snapshot_error():
            value = await self._redis.hget(self._key(journal), "value")
        return value if isinstance(value, bytes) else None

    async def save(self, journal: str, position: int, value: bytes) -> None:
        with _as_snapshot_error():
            await self._redis.eval(SAVE_IF_NEWER, 1, self._key(journal), position, value)

    async def discard(self, journal: str) -> None:
        with _as_snapshot_error():
            await self._redis.delete(self._key(journal))

    async def publish_depth(self, books: Mapping[str, str]) -> None:
        with _as_snapshot_error():
            if shown := [part for book in books.items() if book[1] for part in book]:
                await self._redis.hset(self._depth, items=shown)
            if gone := [symbol for symbol, depth in books.items() if not depth]:
                await self._redis.hdel(self._depth, *gone)

    async def destroy(self) -> None:
        with _as_snapshot_error():
            await self._redis.delete(self._depth, *map(self._key, JOURNALS))

    async def close(self) -> None:
        await self._redis.aclose()

    def _key(self, journal: str) -> str:
        return f"{self._namespace}:snapshot:{journal}"
