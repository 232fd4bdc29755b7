"""Turns on the event loop, so that no long step and no busy firm keeps it from the others.

A core is plain synchronous code, which calls `pause` now and then. `in_turns` runs it on a stack of
its own, and at a pause that ends a turn it lets the loop run. Nothing else changes the core
meanwhile, so where a turn ends never changes a result.
"""

import asyncio
import threading
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar, cast

from greenlet import getcurrent, greenlet

T = TypeVar("T")

# An order waits for a turn to end each time that it waits for the network, so turns are short.
TURN_SECONDS = 0.002
# Between two turns the loop goes round this often, which carries an order to its next such wait.
ROUNDS_BETWEEN_TURNS = 8
ITEMS_BETWEEN_PAUSES = 100
SPARE_STACKS = 8
# The sender of a service's own work. No firm has this name, and the Trade Desk's is empty.
SERVICE = "/service"

# The firm whose call is being answered.
sender: ContextVar[str] = ContextVar("sender", default=SERVICE)

_thread = threading.local()


class _Share:
    """How much of its turn one owner has used, in all of its tasks together."""

    def __init__(self) -> None:
        self.used_seconds = 0.0
        self.last_used = 0.0
        self.waiting = asyncio.Lock()

    def is_used_up(self, now: float) -> bool:
        """Whether the owner must wait for its next turn. One that has rested starts afresh."""
        if now - self.last_used >= TURN_SECONDS and not self.waiting.locked():
            self.used_seconds = 0.0
        return self.used_seconds >= TURN_SECONDS


class _Stack(greenlet):
    """Runs one piece of work after another, since a new stack costs more than an order does."""

    stopwatch: Callable[[], float]
    turn_ends: float


class Turns:
    """The turns of one event loop, which owners take one at a time, in the order of asking."""

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        # A simulation puts a seeded one here, so that its turns end alike in every run.
        self.stopwatch: Callable[[], float] = time.perf_counter
        self._shares: dict[str, _Share] = defaultdict(_Share)
        self._next = asyncio.Lock()
        self._spare: list[_Stack] = []

    async def run(self, work: Callable[[], T], owner: str) -> T:
        """Returns the result of work that is done in an owner's turns."""
        share = self._shares[owner]
        if share.is_used_up(self.stopwatch()):
            await self._await_turn(share)
        stack = self._spare.pop() if self._spare else _Stack(_work_on)
        stack.parent, stack.stopwatch, stack.gr_context = (
            getcurrent(),
            self.stopwatch,
            copy_context(),
        )
        while not (done := self._resume(stack, work, share)):
            try:
                await self._await_turn(share)
            except asyncio.CancelledError:
                stack.throw()
                raise
        if len(self._spare) < SPARE_STACKS:
            self._spare.append(stack)
        return cast(T, done.pop())

    async def spend(self, seconds: float, owner: str) -> None:
        """Waits until an owner has some of a turn left, and counts that much as used."""
        share = self._shares[owner]
        if share.is_used_up(self.stopwatch()):
            await self._await_turn(share)
        share.used_seconds += seconds
        share.last_used = self.stopwatch() + seconds

    def _resume(self, stack: _Stack, work: Callable[[], Any], share: _Share) -> list[Any]:
        """Goes on with work for the rest of a turn. Returns its result in a list, if it ends."""
        started = self.stopwatch()
        stack.turn_ends = started + TURN_SECONDS - share.used_seconds
        try:
            done: list[Any] = stack.switch(work)
        finally:
            share.last_used = self.stopwatch()
            share.used_seconds += max(share.last_used - started, 0)
        if not done:
            share.used_seconds = TURN_SECONDS
        return done

    async def _await_turn(self, share: _Share) -> None:
        """Waits for an owner's next turn. However many tasks it has, it holds one place."""
        async with share.waiting:
            if share.used_seconds >= TURN_SECONDS:
                async with self._next:
                    for _ in range(ROUNDS_BETWEEN_TURNS):
                        await asyncio.sleep(0)
                share.used_seconds = 0


def running_turns() -> Turns:
    """Returns the turns of the running event loop."""
    turns: Turns | None = getattr(_thread, "turns", None)
    if turns is None or turns.loop is not asyncio.get_running_loop():
        turns = _thread.turns = Turns()
    return turns


async def in_turns(work: Callable[[], T], owner: str | None = None) -> T:
    """Returns the result of synchronous work, done in the turns of an owner, or else the sender.

    If this is canceled, the work is left where it paused, so drop whatever it was changing.
    """
    return await running_turns().run(work, sender.get() if owner is None else owner)


async def spend(seconds: float) -> None:
    """Takes time from the sender's turns for work that cannot pause, and is about to be done."""
    await running_turns().spend(seconds, sender.get())


async def each_in_turns(items: Iterator[T]) -> AsyncIterator[T]:
    """Yields the items of an iterator, each worked out in the sender's turns. None ends them."""
    while (item := await in_turns(partial(next, items, None))) is not None:
        yield item


def pause() -> None:
    """Lets the event loop run if the turn is over. Outside `in_turns` it does nothing."""
    stack = getcurrent()
    if isinstance(stack, _Stack) and stack.stopwatch() >= stack.turn_ends:
        _to_loop([])


def with_pauses(items: Iterable[T]) -> Iterator[T]:
    """Yields the items, and pauses now and then."""
    for number, item in enumerate(items, 1):
        yield item
        if not number % ITEMS_BETWEEN_PAUSES:
            pause()


def _work_on(work: Callable[[], Any]) -> None:
    """Does each piece of work that the running stack is given, and hands over its result."""
    while True:
        done = [work()]
        del work  # A spare stack must not keep a core alive.
        work = _to_loop(done)


def _to_loop(done: list[Any]) -> Any:
    """Returns from `Turns._resume` with `done`, and comes back with the work to go on with."""
    return cast(greenlet, getcurrent().parent).switch(done)
