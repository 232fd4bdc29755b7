"""Waits that keep real time while a user's test fakes the clock.

freezegun stops `time.monotonic`, and with it the timers of asyncio's own loop. gRPC works out its
deadlines from `time.time`, which time-machine fakes too. So the client uses none of them.
"""

import asyncio
import math
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

if sys.platform == "win32":
    monotonic = partial(time.monotonic)
else:
    monotonic = partial(time.clock_gettime, time.CLOCK_MONOTONIC)


@asynccontextmanager
async def time_limit(seconds: float | None) -> AsyncIterator[None]:
    """Raises TimeoutError if the block takes longer. None is no limit."""
    loop = asyncio.get_running_loop()
    if seconds is None or seconds <= 0 or not isinstance(loop, asyncio.BaseEventLoop):
        # Another loop, such as uvloop, reads the system's clock itself.
        async with asyncio.timeout(seconds):
            yield
        return
    waiting = True

    def expire() -> None:
        if waiting:
            limit.reschedule(-math.inf)

    def ring() -> None:
        with suppress(RuntimeError):  # The loop has been closed.
            loop.call_soon_threadsafe(expire)

    async with asyncio.timeout(None) as limit:
        _ALARMS.add(ring, monotonic() + seconds)
        try:
            yield
        finally:
            waiting = False
            _ALARMS.remove(ring)


async def finishes(future: asyncio.Future[Any], seconds: float) -> bool:
    """Waits for a future for so long at most, without canceling it, and says if it is done."""
    with suppress(TimeoutError):
        async with time_limit(seconds):
            await asyncio.wait([future])
    return future.done()


async def sleep(seconds: float) -> None:
    await finishes(asyncio.get_running_loop().create_future(), seconds)


class _Alarms:
    """A thread that calls functions when they are due. It starts on first use."""

    def __init__(self) -> None:
        self._due: dict[Callable[[], None], float] = {}
        self._changed = threading.Condition()
        self._wakes_at = math.inf
        self._thread: threading.Thread | None = None

    def add(self, ring: Callable[[], None], due: float) -> None:
        with self._changed:
            self._due[ring] = due
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="lasalle-timer", daemon=True)
                self._thread.start()
            if due < self._wakes_at:
                self._changed.notify()

    def remove(self, ring: Callable[[], None]) -> None:
        with self._changed:
            self._due.pop(ring, None)

    def _run(self) -> None:
        with self._changed:
            while True:
                now = monotonic()
                for ring in [ring for ring, due in self._due.items() if due <= now]:
                    del self._due[ring]
                    ring()
                self._wakes_at = min(self._due.values(), default=math.inf)
                self._changed.wait(min(self._wakes_at - now, threading.TIMEOUT_MAX))


_ALARMS = _Alarms()
