"""Long work gives the event loop back, and each owner has one place in the line for it."""

import asyncio
import gc
import weakref
from itertools import count

import pytest

from lasalle_runtime.turns import (
    ROUNDS_BETWEEN_TURNS,
    TURN_SECONDS,
    each_in_turns,
    in_turns,
    pause,
    running_turns,
    sender,
)


@pytest.fixture
async def work():
    """Returns a function that takes as long as a turn, on a stopwatch that nothing else moves."""
    turns, now = running_turns(), [0.0]
    real, turns.stopwatch = turns.stopwatch, lambda: now[0]

    def take_a_turn():
        now[0] += TURN_SECONDS * 1.01
        pause()

    yield take_a_turn
    turns.stopwatch = real


async def test_the_loop_runs_between_turns_and_the_work_goes_on_where_it_was(work):
    rounds = count()

    async def go_round():
        while True:
            next(rounds)
            await asyncio.sleep(0)

    def long_step():
        seen = []
        for _ in range(3):
            work()
            seen.append(next(rounds))
        return seen

    going = asyncio.create_task(go_round())
    first, second, third = await in_turns(long_step)
    going.cancel()
    assert min(first, second - first, third - second) >= ROUNDS_BETWEEN_TURNS - 1


async def test_an_owner_with_many_tasks_gets_no_more_turns_than_one_with_one(work):
    order = []

    def step(owner, turns):
        for _ in range(turns):
            work()
            order.append(owner)

    many = [in_turns(lambda: step("many", 2), "many") for _ in range(10)]
    await asyncio.gather(*many, in_turns(lambda: step("one", 5), "one"))
    assert order[:11].count("one") == 5


async def test_work_knows_its_sender_and_its_error_reaches_the_caller(work):
    def fail():
        work()
        raise KeyError(sender.get())

    sender.set("ACME")
    with pytest.raises(KeyError, match="ACME"):
        await in_turns(fail)
    assert [one async for one in each_in_turns(iter("ab"))] == ["a", "b"]


async def test_neither_canceled_nor_finished_work_is_kept_alive(work):
    class Core:
        def endless(self):
            while True:
                work()

        def short(self):
            return self

    cores = [Core(), Core()]
    alive = [weakref.ref(core) for core in cores]
    await in_turns(cores[0].short)
    task = asyncio.create_task(in_turns(cores[1].endless))
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    del cores, task
    gc.collect()
    assert [core() for core in alive] == [None, None]
