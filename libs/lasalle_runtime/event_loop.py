"""Event loop helpers."""

import asyncio
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager
from typing import Any, Generic, TypeVar

T = TypeVar("T")

LOOK_SECONDS = 0.25


def new_loop() -> asyncio.AbstractEventLoop:
    """Returns a uvloop event loop, or asyncio's own on Windows."""
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()


def run(main: Coroutine[Any, Any, T]) -> T:
    """Runs a coroutine to its end on a new event loop, and returns its result."""
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)


async def cancel(tasks: Iterable[asyncio.Future[Any]]) -> None:
    """Cancels the tasks and waits until they have cleaned up."""
    tasks = list(tasks)
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


async def race(*runners: Awaitable[Any]) -> None:
    """Runs coroutines or tasks until one returns or raises, and cancels the rest."""
    tasks = [asyncio.ensure_future(runner) for runner in runners]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        await cancel(tasks)


@asynccontextmanager
async def patience(
    seconds: float, hopeless: Callable[[float], bool] = lambda waited: False
) -> AsyncIterator[None]:
    """Ends a block with TimeoutError once it has waited that long, or sooner if it is `hopeless`.

    The wait is counted in short looks. So however long this process is busy or frozen, it costs the
    other side one look. At each look, `hopeless` is given the seconds counted.
    """
    loop = asyncio.get_running_loop()
    next_look: asyncio.TimerHandle

    def look(waited: float) -> None:
        nonlocal next_look
        if waited >= seconds or hopeless(waited):
            timer.reschedule(0)
        else:
            next_look = loop.call_later(LOOK_SECONDS, look, waited + LOOK_SECONDS)

    async with asyncio.timeout(None) as timer:
        next_look = loop.call_later(LOOK_SECONDS, look, LOOK_SECONDS)
        try:
            yield
        finally:
            next_look.cancel()


class SharedQuestion(Generic[T]):
    """Asks a question once for all who wait, yet gives nobody an answer older than their call."""

    def __init__(self, ask: Callable[[], Awaitable[T]]) -> None:
        self._ask = ask
        self._turn = asyncio.Lock()
        self._next: asyncio.Task[T] | None = None
        self._asking: set[asyncio.Task[T]] = set()

    async def answer(self) -> T:
        if self._next is None:
            self._next = asyncio.create_task(self._ask_in_turn())
            self._asking.add(self._next)
            self._next.add_done_callback(self._forget)
        return await asyncio.shield(self._next)

    async def close(self) -> None:
        """Cancels the questions that are under way."""
        await cancel(self._asking)
        self._next = None

    async def _ask_in_turn(self) -> T:
        async with self._turn:
            self._next = None
            return await self._ask()

    def _forget(self, asked: asyncio.Task[T]) -> None:
        self._asking.discard(asked)
        if not asked.cancelled():
            asked.exception()  # Its callers may all have gone by the time it fails.


async def gather(runners: Iterable[Coroutine[Any, Any, T]]) -> list[T]:
    """Runs coroutines together and returns their results. If one raises, it cancels the rest."""
    tasks = [asyncio.create_task(runner) for runner in runners]
    try:
        return await asyncio.gather(*tasks)
    finally:
        await cancel(tasks)


class Signal:
    """Wakes everyone who is waiting for the next change."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event.clear()

    async def wait(self) -> None:
        await self._event.wait()
