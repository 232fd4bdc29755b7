"""How the writer shares its batches among senders, on a stopwatch that only the jobs move."""

import asyncio

import pytest

from lasalle_runtime.errors import Unavailable
from lasalle_runtime.journal.jobs import BATCH_SECONDS, UNFINISHED
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import RISK, SESSION
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.sqlite import open_embedded
from lasalle_runtime.turns import TURN_SECONDS, pause, running_turns, sender
from tests.support.counting import Counter, closed_after, running


class Rig:
    def __init__(self, host):
        self.now = 0.0
        self.node = Node(host, RISK, Counter)
        self.neighbour = Node(host, SESSION, Counter)

    def work(self):
        self.now += TURN_SECONDS * 1.01
        pause()

    def add(self, batch):
        return batch.state.core.add(1).value

    def add_slowly(self, batch):
        self.work()
        return self.add(batch)

    def submit(self, firm, job, node=None):
        sender.set(firm)
        return (node or self.node).term.submit(job)


@pytest.fixture
async def rig(tmp_path):
    turns, backend = running_turns(), open_embedded(tmp_path, durable=False)
    rig = Rig(Host(Settings(), backend, ":0"))
    real, turns.stopwatch = turns.stopwatch, lambda: rig.now
    async with closed_after(backend), running(rig.node, rig.neighbour):
        yield rig
    turns.stopwatch = real


async def test_a_firm_is_answered_long_before_another_firms_backlog_is_done(rig):
    backlog = [rig.submit("GREEDY", rig.add_slowly) for _ in range(200)]
    await asyncio.sleep(0)
    assert await rig.submit("QUIET", rig.add) < 5
    assert rig.now < BATCH_SECONDS
    totals = await asyncio.gather(*backlog)
    assert totals == sorted(totals)


async def test_a_long_step_counts_whole_and_holds_up_no_other_journal(rig):
    elsewhere = []

    def long_step(batch):
        rig.add(batch)
        while not elsewhere:
            rig.work()
        return rig.add(batch)

    step = rig.submit("GREEDY", long_step)
    await asyncio.sleep(0)
    here = rig.submit("QUIET", rig.add)
    elsewhere.append(await rig.submit("QUIET", rig.add, rig.neighbour))
    assert (await step, await here, elsewhere) == (2, 3, [1])


async def test_a_job_that_can_stop_does_so_only_for_another_sender(rig):
    totals = []

    def add_ten(batch):
        while len(totals) < 10:
            totals.append(rig.add_slowly(batch))
            if rig.node.term.is_overdue():
                return UNFINISHED
        return batch

    first_batch = await rig.submit("GREEDY", add_ten)
    assert len(first_batch.entries[0].records) == 10
    totals.clear()
    greedy, quiet = rig.submit("GREEDY", add_ten), rig.submit("QUIET", rig.add)
    await greedy
    assert (await quiet, totals) == (12, [11, *range(13, 22)])


async def test_a_term_that_ends_in_a_long_step_fails_all_that_wait(rig):
    def endless(batch):
        while True:
            rig.work()

    waiting = [rig.submit("A", rig.add), rig.submit("B", endless), rig.submit("C", rig.add)]
    await asyncio.sleep(0.01)
    rig.node.term.end("It is over.")
    assert [type(job.exception()) for job in waiting] == [Unavailable] * 3
