"""A small core for testing the shared loop, and a real log that can be made to fail."""

import asyncio
from contextlib import asynccontextmanager

from google.protobuf.wrappers_pb2 import Int64Value

from lasalle_proto.v1.risk_pb2 import KillRequest
from lasalle_runtime.errors import LogError, invalid
from lasalle_runtime.event_loop import cancel, race
from lasalle_runtime.journal.core import Core
from lasalle_runtime.journal.node import Node
from lasalle_runtime.names import RISK, SESSION, SETTLEMENT, SHARD_JOURNALS


class Counter(Core):
    """Adds up the numbers that it is given, and those in its inputs."""

    def __init__(self):
        self.total = 0
        self.folded = 0
        self.records = []

    def add(self, number):
        if self.total + number < 0:
            raise invalid("The total cannot go below zero.")
        self.total += number
        self.records.append(b"%d" % number)
        return Int64Value(value=self.total)

    def observe(self, journal, position, record):
        self.add(int(record))

    def decide(self):
        records, self.records = self.records, []
        return records

    def fold(self, record):
        self.total += int(record)
        self.folded += 1

    def snapshot(self):
        return b"%d" % self.total

    def restore(self, state):
        self.total = int(state)


class Replayer(Counter):
    """Counts its inputs without writing them down again."""

    replays_inputs = True

    def observe(self, journal, position, record):
        self.total += int(record)


class Bystander(Counter):
    """Reads its inputs and does nothing about them."""

    def observe(self, journal, position, record):
        pass


class FaultyLog:
    """Passes all to a real log. With `fail_after` set, one append stores only that many values."""

    def __init__(self, log):
        self._log = log
        self.fail_after = None
        self.lost = []

    def __getattr__(self, name):
        return getattr(self._log, name)

    async def appender(self, journal):
        appender = await self._log.appender(journal)
        append = appender.append

        async def append_or_fail(values):
            count, self.fail_after = self.fail_after, None
            if count is None:
                return await append(values)
            await append(values[:count])
            self.lost += values[count:]
            raise LogError("the disk is full")

        appender.append = append_or_fail
        return appender


@asynccontextmanager
async def closed_after(resource):
    try:
        yield resource
    finally:
        await resource.close()


def request(request_id=""):
    return KillRequest(request_id=request_id)


async def add(node, number, request_id="", port="A/main"):
    """A control call, without the wait for the shards."""
    answer = await node.term.submit(
        lambda batch: batch.control(port, request(request_id), lambda core: core.add(number))
    )
    return answer.rejection.reason or Int64Value.FromString(answer.reply).value


async def append(log, journal, *values):
    async with closed_after(await log.appender(journal)) as appender:
        return await appender.append(values)


async def serving(node, *, after=None):
    """Waits for the node to be in a term, other than the one given."""
    while not node.serving or node.term is after:
        await node.changed.wait()


@asynccontextmanager
async def running(*nodes):
    """Runs the nodes, and ends them without warning. Gives their tasks."""
    tasks = [asyncio.create_task(node.run()) for node in nodes]
    try:
        for node, task in zip(nodes, tasks, strict=True):
            await race(serving(node), outcome(task))
        yield tasks
    finally:
        await cancel(tasks)


def bystanding_shards(host):
    """Nodes on the shards' journals, whose reports a control call waits for."""
    inputs = [SESSION, RISK, SETTLEMENT]
    return [Node(host, journal, Bystander, inputs=inputs) for journal in SHARD_JOURNALS]


async def outcome(task):
    await asyncio.shield(task)
