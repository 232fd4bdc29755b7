"""The one event loop on which all blocking clients of a process run."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import cache
from typing import TypeVar

from lasalle.client.forks import check_process
from lasalle_runtime import event_loop

T = TypeVar("T")

_starting = threading.Lock()


def wait(start: Callable[[], Awaitable[T]]) -> T:
    """Calls `start` on the background loop, and blocks until what it returns is done."""
    check_process()
    with _starting:
        loop, thread = _background()
    if threading.current_thread() is thread:
        raise RuntimeError("A blocking call cannot be made on the client's own loop.")

    async def call() -> T:
        return await start()

    future = asyncio.run_coroutine_threadsafe(call(), loop)
    try:
        return future.result()
    finally:
        # After Ctrl-C the call is still running.
        future.cancel()


@cache
def _background() -> tuple[asyncio.AbstractEventLoop, threading.Thread]:
    started: Future[asyncio.AbstractEventLoop] = Future()

    async def serve() -> None:
        started.set_result(asyncio.get_running_loop())
        await asyncio.Event().wait()

    logging.getLogger("asyncio").addFilter(_is_worth_logging)
    thread = threading.Thread(target=lambda: event_loop.run(serve()), name="lasalle", daemon=True)
    thread.start()
    return started.result(), thread


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """grpc.aio wakes all its loops through one socket. Those that find it empty lose nothing."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, BlockingIOError) and "PollerCompletionQueue" in str(record.msg))
