"""The snapshot store on Redis.

A snapshot is a hash. Its first piece is the field `value`, and a large one goes on in `value:1`,
`value:2` and so on, so that no call to Redis is long and no value is near its limit.
"""

import asyncio
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from redis import RedisError
from redis.asyncio import Redis

from lasalle_runtime.errors import SnapshotError, StartupError
from lasalle_runtime.event_loop import patience
from lasalle_runtime.names import ALL_JOURNALS

PIECE_BYTES = 256 << 10
# Redis is given up on after this much silence, and is then not asked again for a while.
SILENCE_SECONDS = 1.5
SHUNNED_SECONDS = 3.0
CLOSE_SECONDS = 0.25
# An earlier release stored one value of any size, whose progress cannot be seen.
SLOWEST_BYTES_PER_SECOND = 4 << 20
# A snapshot that was never finished goes by itself.
DRAFT_SECONDS = 600
LOAD_ATTEMPTS = 3

# Kafka's fence does not reach Redis, so a replaced writer must not undo a newer snapshot.
# The keys are the snapshot and its draft; the arguments are the position and the number of pieces.
KEEP_IF_NEWER = """
local stored = tonumber(redis.call('HGET', KEYS[1], 'position'))
local whole = redis.call('HLEN', KEYS[2]) == tonumber(ARGV[2])
if whole and (not stored or stored <= tonumber(ARGV[1])) then
  redis.call('HSET', KEYS[2], 'position', ARGV[1], 'pieces', ARGV[2], 'draft', KEYS[2])
  redis.call('PERSIST', KEYS[2])
  redis.call('RENAME', KEYS[2], KEYS[1])
else
  redis.call('DEL', KEYS[2])
end
"""
ADD_TO_DRAFT = """
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('EXPIRE', KEYS[1], ARGV[3])
"""
# Each address is scored with the second at which it lapses, by Redis's own clock.
ANNOUNCE = """
local now = tonumber(redis.call('TIME')[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
"""


class RedisSnapshots:
    """SnapshotStore and Roster on Redis: a hash for each journal, one for depth, and a set."""

    def __init__(self, url: str, namespace: str) -> None:
        try:
            # RESP2 works with every Redis that is still in use. The library's own time-outs would
            # count this process's busy time, so `_ask` stands in for them.
            self._redis: Any = Redis.from_url(
                url, protocol=2, socket_timeout=None, socket_connect_timeout=None
            )
        except ValueError:
            raise StartupError("The Redis URL must look like redis://HOST:PORT.") from None
        self.place = f"the Redis keys {namespace}:snapshot:*"
        self._namespace = namespace
        self._depth = f"{namespace}:depth"
        self._matchers = f"{namespace}:matchers"
        self._shunned_until = 0.0

    async def load(self, journal: str) -> list[bytes] | None:
        key = self._key(journal)
        for _ in range(LOAD_ATTEMPTS):
            size = await self._ask("HSTRLEN", key, "value")
            first, count, draft = await self._ask(
                "HMGET", key, "value", "pieces", "draft", reply_bytes=size
            )
            if first is None:
                return None
            pieces = [first]
            for number in range(1, int(count) if count and count.isdigit() else 1):
                piece, present_draft = await self._ask("HMGET", key, _field(number), "draft")
                if present_draft != draft:
                    break  # A writer has stored a newer one meanwhile.
                if piece is None:
                    return pieces
                pieces.append(piece)
            else:
                return pieces
        raise SnapshotError("Redis: the snapshot was replaced each time that it was being read")

    async def save(self, journal: str, position: int, pieces: Sequence[bytes]) -> None:
        key = self._key(journal)
        draft, count = f"{key}:{secrets.token_hex(8)}", 0
        for piece in _evened(pieces):
            await self._ask("EVAL", ADD_TO_DRAFT, 1, draft, _field(count), piece, DRAFT_SECONDS)
            count += 1
        await self._ask("EVAL", KEEP_IF_NEWER, 2, key, draft, position, count)

    async def discard(self, journal: str) -> None:
        await self._ask("DEL", self._key(journal))

    async def publish_depth(self, books: Mapping[str, str]) -> None:
        if shown := [part for book in books.items() if book[1] for part in book]:
            await self._ask("HSET", self._depth, *shown)
        if gone := [symbol for symbol, depth in books.items() if not depth]:
            await self._ask("HDEL", self._depth, *gone)

    async def announce(self, address: str, seconds: float) -> None:
        await self._ask("EVAL", ANNOUNCE, 1, self._matchers, address, int(seconds))

    async def announced(self) -> list[str]:
        listed = await self._ask("ZRANGE", self._matchers, 0, -1)
        return [address.decode(errors="replace") for address in listed]

    async def destroy(self) -> None:
        await self._ask("DEL", self._depth, self._matchers, *map(self._key, ALL_JOURNALS))

    async def close(self) -> None:
        with suppress(TimeoutError, RedisError, OSError):
            async with patience(CLOSE_SECONDS):
                await self._redis.aclose()

    async def _ask(self, *command: object, reply_bytes: int = 0) -> Any:
        """Returns Redis's reply to a command. Any failure, and silence, is a SnapshotError."""
        loop = asyncio.get_running_loop()
        silent = SnapshotError(f"Redis: no answer in {SILENCE_SECONDS:g} seconds")
        if loop.time() < self._shunned_until:
            raise silent
        seconds = SILENCE_SECONDS + reply_bytes // SLOWEST_BYTES_PER_SECOND
        try:
            async with patience(seconds):
                return await self._redis.execute_command(*command)
        except TimeoutError:
            self._shunned_until = loop.time() + SHUNNED_SECONDS
            raise silent from None
        except (RedisError, OSError) as error:
            raise SnapshotError(f"Redis: {error}") from error

    def _key(self, journal: str) -> str:
        return f"{self._namespace}:snapshot:{journal}"


def _field(number: int) -> str:
    return f"value:{number}" if number else "value"


def _evened(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the same bytes in pieces of one size, and then the rest, even if that is empty."""
    gathered = bytearray()
    for piece in pieces:
        for start in range(0, len(piece), PIECE_BYTES):
            gathered += piece[start : start + PIECE_BYTES]
            if len(gathered) > PIECE_BYTES:
                yield bytes(gathered[:PIECE_BYTES])
                del gathered[:PIECE_BYTES]
    yield bytes(gathered)
