"""Journals that are lost, replaced, cut short or damaged end a node, before it claims anything."""

import asyncio
import sqlite3
from contextlib import aclosing, closing
from dataclasses import replace

import pytest

from lasalle_proto.v1.journal_pb2 import Entry, Frame, ReadPosition
from lasalle_runtime.errors import Damage, StartupError, Unavailable
from lasalle_runtime.event_loop import race
from lasalle_runtime.journal import evidence, frames, node
from lasalle_runtime.journal.frames import claim_frame, entry_frames, mark_of, read_identity
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import JOURNALS, RISK, SESSION, SETTLEMENT
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.sqlite import JOURNAL_FILE, open_embedded
from lasalle_runtime.turns import sender
from tests.support.counting import (
    Counter,
    FaultyLog,
    Replayer,
    add,
    append,
    closed_after,
    outcome,
    running,
    serving,
)


@pytest.fixture(autouse=True)
def _no_waits(monkeypatch):
    monkeypatch.setattr(evidence, "SECOND_LOOK_SECONDS", 0)
    monkeypatch.setattr(node, "RETRY_SECONDS", (0,))


@pytest.fixture
async def embedded(tmp_path):
    async with closed_after(open_embedded(tmp_path, durable=False)) as backend:
        yield backend


def node_on(backend, journal=RISK, core=Counter, **options):
    return Node(Host(Settings(), backend, ":0"), journal, core, **options)


async def stored(log, journal):
    values, end = [], await log.end(journal)
    async with aclosing(log.read(journal, 0)) as batches:
        while len(values) < end:
            values += [value for _, value in await anext(batches)]
    return values


async def count(backend, core=Counter):
    """Session adds 1 and 2, risk reads that, and both stop cleanly. Returns their journals."""
    source, follower = node_on(backend, SESSION), node_on(backend, core=core, inputs=[SESSION])
    async with running(source, follower) as tasks:
        await add(source, 1)
        await add(source, 2)
        assert await follower.query(lambda core: core.total) == 3
        source.stop()
        follower.stop()
        await asyncio.gather(*tasks)
    return {journal: await stored(backend.log, journal) for journal in (SESSION, RISK)}


async def restored(open_backend, journals, snapshots=None):
    """Returns a back end with these journals, and with those snapshots or else none."""
    backend = await open_backend()
    for journal, values in journals.items():
        if values:
            await append(backend.log, journal, *values)
    return Backend(backend.log, snapshots or backend.snapshots)


async def refusal(backend, journal, **options):
    """Returns the sentence with which a node ends, having appended nothing."""
    ends = [await backend.log.end(name) for name in JOURNALS]
    with pytest.raises(Damage) as damage:
        async with running(node_on(backend, journal, **options)):
            pass
    assert [await backend.log.end(name) for name in JOURNALS] == ends
    assert "\n" not in str(damage.value) and ". " not in str(damage.value)
    return str(damage.value)


def lose(values):
    return []


def cut_short(values):
    return values[:-1]


def swap(values):
    return [claim_frame(b"another exchange", ":0"), *values[1:]]


each_loss = pytest.mark.parametrize(
    ("harm", "cause"),
    [(lose, "is missing"), (cut_short, "ends at position 1"), (swap, "has been replaced")],
)


@each_loss
async def test_what_another_journal_names_must_be_there(backend, open_backend, harm, cause):
    journals = await count(backend)
    harmed = await restored(open_backend, journals | {SESSION: harm(journals[SESSION])})
    # Its own writer, a reader, and one that has nothing to do with it.
    for journal in (SESSION, RISK, SETTLEMENT):
        sentence = await refusal(harmed, journal)
        assert sentence.startswith(f"The session journal {cause}")
        assert "the risk journal names position 2" in sentence and "one backup" in sentence


@each_loss
async def test_a_snapshot_is_evidence_until_it_is_deleted(backend, open_backend, harm, cause):
    values = harm((await count(backend))[SESSION])
    harmed = await restored(open_backend, {SESSION: values}, backend.snapshots)
    snapshot = await backend.snapshots.load(SESSION)
    sentence = await refusal(harmed, SESSION)
    assert sentence.startswith(f"The session journal {cause}")
    assert f"delete {backend.snapshots.place}" in sentence
    assert await backend.snapshots.load(SESSION) == snapshot

    await backend.snapshots.destroy()
    async with running(session := node_on(harmed, SESSION)):
        assert await add(session, 10) == {lose: 10, cut_short: 11, swap: 13}[harm]


async def test_a_snapshot_is_not_used_on_a_journal_that_has_grown_again(backend, open_backend):
    values = cut_short((await count(backend))[SESSION])
    unaware = await restored(open_backend, {SESSION: values})
    async with running(session := node_on(unaware, SESSION)):
        await add(session, 10)
    harmed = replace(unaware, snapshots=backend.snapshots)
    assert "has gone another way than the snapshot of session" in await refusal(harmed, SESSION)


async def test_a_core_that_journals_no_input_still_says_how_far_it_read(embedded, monkeypatch):
    def position_in(values):
        return Entry.FromString(Frame.FromString(values[-1]).body).read[0].position

    assert position_in((await count(embedded, Replayer))[RISK]) == 2
    monkeypatch.setattr(node, "REPORT_SECONDS", 0.01)
    source, follower = (
        node_on(embedded, SESSION),
        node_on(embedded, RISK, Replayer, inputs=[SESSION]),
    )
    async with running(source, follower):
        reported = asyncio.create_task(follower.term.appended.wait())
        await add(source, 1)
        await reported
        assert position_in(await stored(embedded.log, RISK)) == source.term.state.position


async def test_a_position_names_a_journal_that_was_empty_when_its_reader_began(backend):
    async with (
        running(follower := node_on(backend, inputs=[SESSION])),
        running(source := node_on(backend, SESSION)),
    ):
        await add(source, 1)
        await follower.query(lambda core: core.total)
    (read,) = Entry.FromString(Frame.FromString((await stored(backend.log, RISK))[-1]).body).read
    assert read.journal_mark == mark_of(await read_identity(backend.log, SESSION)) != 0


def naming(position, epoch):
    entry = Entry(read=[ReadPosition(journal=SESSION, position=position)])
    return entry_frames(entry, epoch, ":0")[0]


async def test_the_frames_of_a_replaced_writer_are_no_evidence(backend):
    claims = [claim_frame(b"old", ":0"), claim_frame(b"new", ":0")]
    await append(backend.log, RISK, *claims, *[naming(99, 0)] * 3 * evidence.TAIL_FRAMES)
    async with running(node_on(backend, SESSION)):
        pass
    await append(backend.log, RISK, naming(99, 1), *claims * 3 * evidence.TAIL_FRAMES)
    assert "the risk journal names position 99" in await refusal(backend, SESSION)


async def test_an_end_that_was_read_too_early_is_no_evidence(embedded):
    await count(embedded)
    await embedded.snapshots.destroy()
    log, early = FaultyLog(embedded.log), [1, 0]

    async def end(journal):
        return early.pop() if journal == SESSION and early else await embedded.log.end(journal)

    log.end = end
    async with running(follower := node_on(replace(embedded, log=log), inputs=[SESSION])):
        assert await follower.query(lambda core: core.total) == 3
    assert not early


@pytest.mark.parametrize("kept", [(0, 2), (1, 2), (0, 0, 1, 2)])
async def test_a_missing_part_of_an_entry_is_damage(backend, monkeypatch, kept):
    monkeypatch.setattr(frames, "PART_BYTES", 2)
    parts = entry_frames(Entry(records=[b"1234"]), 0, ":0")
    await append(backend.log, RISK, claim_frame(b"writer", ":0"), *(parts[one] for one in kept))
    assert "a part of an entry is missing" in await refusal(backend, RISK)


async def test_a_record_that_cannot_be_folded_is_damage(backend):
    record = entry_frames(Entry(records=[b"no number"]), 0, ":0")
    await append(backend.log, RISK, claim_frame(b"writer", ":0"), *record)
    sentence = await refusal(backend, RISK)
    assert "position 1 of the risk journal cannot be applied, for ValueError" in sentence


async def test_an_input_that_fails_after_every_recovery_ends_the_node(backend):
    record = entry_frames(Entry(records=[b"no number"]), 0, ":0")
    await append(backend.log, SESSION, claim_frame(b"writer", ":0"), *record)
    with pytest.raises(StartupError, match="fails each time that it recovers, with ValueError"):
        await node_on(backend, inputs=[SESSION]).run()


async def test_calls_that_fail_between_good_turns_never_end_the_node(embedded):
    async with running(counting := node_on(embedded)):
        for number in range(2 * node.MOST_SURPRISES):
            term = counting.term
            with pytest.raises(ZeroDivisionError):
                await term.submit(lambda batch: 1 / 0)
            await serving(counting, after=term)
            await asyncio.sleep(0.01)
            assert await add(counting, 1) == number + 1


async def test_a_caller_whose_call_fails_first_in_every_term_never_ends_the_node(embedded):
    async def fail_each_term():
        sender.set("ACME")
        term = None
        for _ in range(2 * node.MOST_SURPRISES):
            await serving(counting, after=term)
            term = counting.term
            with pytest.raises(ZeroDivisionError):
                await term.submit(lambda batch: 1 / 0)
        await serving(counting, after=term)

    async with running(counting := node_on(embedded, inputs=[SESSION])) as (task,):
        await race(fail_each_term(), outcome(task))
        assert await add(counting, 1) == 1


def change(folder, statement):
    with closing(sqlite3.connect(folder / JOURNAL_FILE)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("number", [0, 1])
async def test_rows_deleted_from_before_a_snapshot_are_noticed(tmp_path, number):
    async with closed_after(open_embedded(tmp_path, durable=False)) as backend:
        await count(backend)
    change(tmp_path, f"DELETE FROM frames WHERE journal = 'session' AND number = {number}")
    with pytest.raises(Damage, match=r"session journal in .* is missing 1 of its rows: restore"):
        open_embedded(tmp_path)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("DELETE FROM frames WHERE number = 2", "though this process names position 2"),
        ("DELETE FROM frames", "is missing, though this process names position 2"),
        ("DELETE FROM frames WHERE number = 1", "the records before offset 2 are missing"),
        ("UPDATE frames SET value = NULL WHERE number = 1", "a record is not a frame"),
        ("DROP TABLE frames", r"is damaged \(no such table: frames\): restore"),
    ],
)
async def test_damage_under_a_running_node_ends_it_as_it_recovers(
    embedded, tmp_path, statement, cause
):
    async with running(counting := node_on(embedded)) as (task,):
        await add(counting, 1)
        await add(counting, 2)
        change(tmp_path, statement)
        with pytest.raises(ZeroDivisionError):
            await counting.term.submit(lambda batch: 1 / 0)
        with pytest.raises(Damage, match=cause):
            await task


async def test_nothing_is_stored_in_the_place_of_a_lost_row(embedded, tmp_path):
    async with running(counting := node_on(embedded)) as (task,):
        await add(counting, 1)
        change(tmp_path, "DELETE FROM frames WHERE number = 1")
        with pytest.raises(Unavailable):
            await add(counting, 2)
        with pytest.raises(Damage, match="has lost its rows from 1 on"):
            await task
    assert await embedded.log.end(RISK) == 1


async def test_nothing_is_confirmed_into_a_deleted_file(tmp_path, monkeypatch):
    monkeypatch.setattr("lasalle_runtime.storage.sqlite.LOOK_SECONDS", 0)
    async with (
        closed_after(open_embedded(tmp_path)) as backend,
        running(counting := node_on(backend)) as (task,),
    ):
        await add(counting, 1)
        (tmp_path / JOURNAL_FILE).unlink()
        with pytest.raises(Unavailable):
            await add(counting, 2)
        with pytest.raises(Damage, match="has been deleted or moved"):
            await task


async def test_a_corrupt_page_is_damage(tmp_path):
    async with closed_after(open_embedded(tmp_path, durable=False)) as backend:
        await count(backend)
    with (tmp_path / JOURNAL_FILE).open("r+b") as file:
        file.seek(4096)  # The second page is the table's, and the third its index's.
        file.write(b"\xff" * 4096)
    async with closed_after(open_embedded(tmp_path)) as backend:
        assert "database disk image is malformed" in await refusal(backend, RISK)
