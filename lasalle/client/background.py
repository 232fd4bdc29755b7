"""The one event loop on which all blocking clients of a process run."""

import asyncio
import inspect
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

from lasalle.client.forks import check_process
from lasalle_runtime import event_loop

T = TypeVar("T")
Relay = Callable[[Callable[..., Any]], Callable[..., Awaitable[Any]]]

_starting = threading.Lock()


def wait(start: Callable[[], Awaitable[T]]) -> T:
    """Calls `start` on the background loop, and blocks until what it returns is done."""
    future = _begin(start)
    try:
        return future.result()
    finally:
        # After Ctrl-C the call is still running.
        future.cancel()


def wait_calling_back(start: Callable[[Relay], Awaitable[T]]) -> T:
    """As `wait`, for work that calls the user's functions, which may make blocking calls.

    `start` is given a wrapper that has such a function run on this thread.
    """
    asked: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()

    def relay(function: Callable[..., Any]) -> Callable[..., Awaitable[Any]]:
        def ask(*args: Any) -> Awaitable[Any]:
            answer: Future[Any] = Future()
            asked.put((partial(function, *args), answer))
            return asyncio.wrap_future(answer)

        return ask

    future = _begin(partial(start, relay))
    future.add_done_callback(lambda _: asked.put(None))
    try:
        while question := asked.get():
            function, answer = question
            if inspect.iscoroutine(result := function()):
                result.close()
                raise TypeError("The blocking client takes a plain function, not an async one.")
            answer.set_result(result)
        return future.result()
    finally:
        future.cancel()


def _begin(start: Callable[[], Awaitable[T]]) -> Future[T]:
    check_process()
    with _starting:
        loop, thread = _background()
    if threading.current_thread() is thread:
        raise RuntimeError("A blocking call cannot be made on the client's own loop.")

    async def call() -> T:
        return await start()

    return asyncio.run_coroutine_threadsafe(call(), loop)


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
