"""Entries as frames, and the fence between writers, on every log."""

import asyncio
import random
from contextlib import AsyncExitStack, aclosing

import pytest

from lasalle_proto.v1.journal_pb2 import Entry, Frame
from lasalle_runtime.errors import Fenced, LogError, StartupError
from lasalle_runtime.journal.fence import Writer
from lasalle_runtime.journal.frames import PART_BYTES, Reader, read_entries, read_identity
from lasalle_runtime.names import RISK
from tests.support.counting import FaultyLog, append, closed_after

LARGE = random.Random(1).randbytes(3 * PART_BYTES + 1)


@pytest.fixture
async def new_writer(log):
    async with AsyncExitStack() as stack:

        async def claim(on=log):
            appender = await stack.enter_async_context(closed_after(await on.appender(RISK)))
            writer = Writer(on, RISK, appender, ":7402")
            await writer.claim()
            return writer

        yield claim


async def records(log, after=0):
    entries = read_entries(log, RISK, after, await log.end(RISK) - 1)
    return [(position, *entry.records) async for position, entry in entries]


def entry(record):
    return Entry(records=[record])


async def test_entries_come_back_after_a_position_and_up_to_another(log, new_writer):
    writer = await new_writer()
    assert await writer.append([entry(b"a"), entry(b"b"), entry(b"c"), Entry()]) == [1, 2, 3, 4]
    assert await records(log) == [(1, b"a"), (2, b"b"), (3, b"c"), (4,)]
    assert [at async for at, _ in read_entries(log, RISK, 1, 3)] == [2, 3]
    assert [at async for at, _ in read_entries(log, RISK, 4, 4)] == []


async def test_an_entry_larger_than_a_kafka_record_is_read_whole(log, new_writer):
    writer = await new_writer()
    assert await writer.append([entry(LARGE), entry(b"next")]) == [4, 5]
    assert await records(log) == [(4, LARGE), (5, b"next")]
    assert await records(log, after=4) == [(5, b"next")]


@pytest.mark.parametrize("parts_stored", [1, 3])
async def test_an_entry_that_lacks_a_part_never_counts(log, new_writer, parts_stored):
    faulty = FaultyLog(log)
    writer = await new_writer(faulty)
    await writer.append([entry(b"before")])
    faulty.fail_after = parts_stored
    with pytest.raises(LogError):
        await writer.append([entry(LARGE)])
    assert await records(log) == [(1, b"before")]

    (position,) = await (await new_writer()).append([entry(LARGE[::-1])])
    # The rest of the first may still be on its way to the broker.
    await append(log, RISK, *faulty.lost)
    assert await records(log) == [(1, b"before"), (position, LARGE[::-1])]


async def test_a_fenced_writer_never_confirms_and_its_frames_are_dropped(log, new_writer):
    old = await new_writer()
    await old.append([entry(b"confirmed")])
    new = await new_writer()
    with pytest.raises(Fenced):
        await old.append([entry(b"stale")])
    assert await new.append([entry(b"new")]) == [4]
    with pytest.raises(Fenced):
        await old.append([entry(b"stale again")])
    assert await records(log) == [(1, b"confirmed"), (4, b"new")]
    assert await records(log, after=1) == [(4, b"new")]
    assert await records(log, after=4) == []


async def test_of_two_racing_writers_every_confirmed_entry_counts(log, new_writer):
    old = await new_writer()
    confirmed = []

    async def write(writer, name, count):
        for number in range(count):
            record = f"{name}{number}".encode()
            confirmed.append((*await writer.append([entry(record)]), record))
            await asyncio.sleep(0)

    writing = asyncio.create_task(write(old, "old", 100_000))
    await asyncio.sleep(0)
    await write(await new_writer(), "new", 20)
    with pytest.raises(Fenced):
        await writing
    assert await records(log) == sorted(confirmed)


async def test_an_idle_writer_finds_that_it_has_been_replaced(new_writer):
    old = await new_writer()
    assert not await old.has_company()
    new = await new_writer()
    with pytest.raises(Fenced):
        await old.has_company()
    with pytest.raises(Fenced):
        await old.append([entry(b"stale")])
    assert await new.has_company()


async def test_a_journal_keeps_its_identity_and_no_other_has_it(log, new_writer, open_backend):
    await new_writer()
    identity = await read_identity(log, RISK)
    await new_writer()
    other = (await open_backend()).log
    await new_writer(other)
    assert await read_identity(log, RISK) == identity != await read_identity(other, RISK)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (Frame(format_version=2).SerializeToString(), "A later release wrote the risk journal"),
        (b"\xff not a frame", "The risk journal is damaged at offset 1"),
        (
            Frame(format_version=1, parts=1, body=b"\xff").SerializeToString(),
            "The risk journal is damaged at offset 1",
        ),
    ],
)
async def test_a_frame_that_cannot_be_read_is_never_skipped(log, new_writer, value, cause):
    await new_writer()
    await append(log, RISK, value)
    async with aclosing(Reader(log, RISK)) as reader:
        with pytest.raises(StartupError, match=cause):
            await anext(reader.through(1))
