"""Opens feeds, and closes those that are still open."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Generator
from typing import Any, TypeVar

from lasalle.client.connection import Connection
from lasalle.client.feeds import AsyncFeed, Source

T = TypeVar("T")


class Opening(Coroutine[Any, Any, AsyncFeed[T]]):
    """Await it, or use it in `async with` or `async for` to have the feed closed afterwards."""

    def __init__(self, opening: Coroutine[Any, Any, AsyncFeed[T]]) -> None:
        self._opening = opening

    def __await__(self) -> Generator[Any, None, AsyncFeed[T]]:
        return self._opening.__await__()

    async def __aenter__(self) -> AsyncFeed[T]:
        self._feed = await self._opening
        return self._feed

    async def __aexit__(self, *_: object) -> None:
        await self._feed.close()

    async def __aiter__(self) -> AsyncIterator[T]:
        async with self as feed:
            async for message in feed:
                yield message

    # These make it a coroutine, which `asyncio.create_task` requires.
    def send(self, value: Any) -> Any:
        return self._opening.send(value)

    def throw(self, *error: Any) -> Any:
        return self._opening.throw(*error)

    def close(self) -> None:
        self._opening.close()


class Feeds:
    """The feeds that one port has open."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._running: set[AsyncFeed[Any]] = set()

    def follow(self, source: Source[T]) -> Opening[T]:
        async def start() -> AsyncFeed[T]:
            return await AsyncFeed(self._connection, source)._start(self._running)

        return Opening(start())

    async def close(self) -> None:
        await asyncio.gather(*(feed.close() for feed in self._running))
