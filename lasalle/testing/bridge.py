"""Lets any event loop await a client that lives on the background loop.

A fixture that belonged to the test's loop would tie the plugin to one async test framework.
"""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, get_origin

from lasalle.client.background import wait
from lasalle.client.callbacks import call_back, has_function, relayed
from lasalle.client.clock import AsyncCalendar, AsyncClock
from lasalle.client.desk import AsyncDesk
from lasalle.client.feeds import AsyncFeed
from lasalle.client.forks import check_process, is_inherited
from lasalle.client.opening import Opening
from lasalle.client.testing import Outage
from lasalle.client.trader import AsyncTrader
from lasalle.testing.local import AsyncLocalMarket

_CLIENTS = (AsyncCalendar, AsyncClock, AsyncDesk, AsyncFeed, AsyncTrader, AsyncLocalMarket, Outage)


class Bridge:
    """A call is on its way at once, and calls keep their order, as with the client itself."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._client, name)
        if not inspect.ismethod(member):
            return _bridged(member)
        result = member.__annotations__.get("return")
        if result is Outage:
            return lambda *args, **kwargs: Bridge(member(*args, **kwargs))
        return partial(_open if get_origin(result) is Opening else _call, member)

    def __aiter__(self) -> "Bridge":
        return self

    def __anext__(self) -> Awaitable[Any]:
        return _call(self._client.__anext__)

    def __aenter__(self) -> Awaitable[Any]:
        return _call(self._client.__aenter__)

    def __aexit__(self, *error: object) -> Awaitable[Any]:
        return _call(self._client.__aexit__, *error)


def _bridged(value: Any) -> Any:
    return Bridge(value) if isinstance(value, _CLIENTS) else value


def _open(method: Callable[..., Awaitable[Any]], /, *args: Any, **kwargs: Any) -> Opening[Any]:
    feed = _call(method, *args, **kwargs)

    async def opened() -> Any:
        return await feed

    return Opening(opened())


def _call(method: Callable[..., Awaitable[Any]], /, *args: Any, **kwargs: Any) -> Awaitable[Any]:
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        loop = None

    async def call() -> Any:
        if has_function(method, args, kwargs):
            return await relayed(method, partial(_on_loop, loop), args, kwargs)
        return _bridged(await method(*args, **kwargs))

    if is_inherited() and method.__name__ in ("close", "__aexit__"):
        return call()  # It does nothing there.
    check_process()
    future = asyncio.run_coroutine_threadsafe(call(), _background_loop())
    return asyncio.wrap_future(future, loop=loop) if loop else _block_on(future)


def _on_loop(
    loop: asyncio.AbstractEventLoop | None, function: Callable[..., Any]
) -> Callable[..., Awaitable[Any]]:
    """Returns a function that runs the test's own on its loop, or on a thread if it has none."""

    def call(*args: Any) -> Awaitable[Any]:
        if loop is None:
            return asyncio.to_thread(asyncio.run, call_back(function, *args))
        return asyncio.wrap_future(
            asyncio.run_coroutine_threadsafe(call_back(function, *args), loop)
        )

    return call


async def _block_on(future: Future[Any]) -> Any:
    """Another kind of loop, such as Trio's, stands still until the answer comes."""
    return future.result()


@cache
def _background_loop() -> asyncio.AbstractEventLoop:
    async def find() -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    return wait(find)
