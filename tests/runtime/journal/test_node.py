"""The shared loop with a counting core: durability, repeats, recovery and snapshots."""

import asyncio
import logging
from dataclasses import replace

import pytest
from google.protobuf.wrappers_pb2 import Int64Value

from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_rulebook import RulebookError
from lasalle_runtime.errors import Fenced, Refusal, Unavailable
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.journal.sealing import DIGEST_BYTES, FORMAT_VERSION, seal
from lasalle_runtime.names import RISK, SESSION, SHARD_JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from tests.support.counting import (
    Counter,
    FaultyLog,
    Replayer,
    add,
    bystanding_shards,
    closed_after,
    request,
    running,
    serving,
)


@pytest.fixture
def host(backend):
    return Host(Settings(), backend, ":0")


def counting(host, journal=RISK, core=Counter, **options):
    return Node(host, journal, core, **options)


async def total_and_folded(node):
    return await node.query(lambda core: (core.total, core.folded))


async def recovered(host):
    async with running(node := counting(host)):
        return await total_and_folded(node)


async def add_and_stop(host, *numbers):
    """Leaves a snapshot of the whole journal, and returns it."""
    async with running(node := counting(host)) as (task,):
        for number in numbers:
            await add(node, number, f"add-{number}")
        node.stop()
        await task
    return b"".join(await host.backend.snapshots.load(RISK))


async def test_what_was_confirmed_is_folded_after_a_crash(host):
    async with running(node := counting(host)):
        assert await asyncio.gather(*(add(node, 1) for _ in range(50))) == list(range(1, 51))
    assert await recovered(host) == (50, 50)


async def test_a_repeat_gets_the_first_outcome_even_after_a_crash(host):
    async with running(node := counting(host)):
        assert await add(node, -1, "refused") == "invalid_request"
        assert await asyncio.gather(add(node, 5, "one"), add(node, 5, "one")) == [5, 5]
    async with running(node := counting(host)):
        assert await add(node, 5, "one") == 5
        assert await add(node, -1, "refused") == "invalid_request"
        assert await add(node, 5, "one", port="B/main") == 10
        assert [await add(node, 1), await add(node, 1)] == [11, 12]


@pytest.mark.parametrize("values_stored", [0, 1])
async def test_after_a_failed_append_the_same_request_has_one_effect(host, values_stored):
    log = FaultyLog(host.backend.log)
    node = counting(replace(host, backend=Backend(log, host.backend.snapshots)))
    async with running(node):
        await add(node, 1)
        term, log.fail_after = node.term, values_stored
        with pytest.raises(Unavailable, match="cannot be written: the disk is full"):
            await add(node, 10, "unknown")
        await serving(node, after=term)
        assert await node.query(lambda core: core.total) == 1 + 10 * values_stored
        assert await add(node, 10, "unknown") == 11


async def test_a_change_that_fails_halfway_is_undone_by_recovery(host):
    def halfway(core):
        core.add(10)
        raise ZeroDivisionError

    async with running(node := counting(host)):
        await add(node, 1)
        term = node.term
        with pytest.raises(ZeroDivisionError):
            await node.control("A/main", request("bad"), halfway, Int64Value)
        await serving(node, after=term)
        assert await total_and_folded(node) == (1, 1)


async def test_a_question_that_fails_does_not_stop_the_service(host):
    def question(core):
        raise RulebookError("That is not a date.")

    async with running(node := counting(host)):
        term = node.term
        with pytest.raises(RulebookError):
            await node.query(question)
        assert await add(node, 1) == 1
        assert node.term is term


async def test_a_caller_that_gives_up_does_not_stop_the_writer(host):
    async with running(node := counting(host)):
        node.term.submit(lambda batch: batch.state.core.add(1)).cancel()
        assert await add(node, 1) == 2


async def test_a_replaced_node_confirms_nothing_and_ends(host):
    async with running(old := counting(host)) as (task,):
        await add(old, 1)
        async with running(new := counting(host)):
            with pytest.raises(Unavailable):
                await add(old, 100)
            with pytest.raises(Fenced):
                await task
            assert await add(new, 1) == 2
    assert await recovered(host) == (2, 2)


async def test_a_replaced_node_that_is_idle_ends_too(host):
    async with running(counting(host)) as (task,), running(counting(host)):
        with pytest.raises(Fenced):
            await task


async def test_a_node_that_fails_while_stopping_does_not_start_again(host):
    log = FaultyLog(host.backend.log)
    node = counting(replace(host, backend=Backend(log, host.backend.snapshots)))
    async with running(node) as (task,):
        log.fail_after = 0
        node.term.submit(lambda batch: batch.state.core.add(1))
        node.stop()
        await task
    assert await recovered(host) == (0, 0)


async def test_a_control_call_returns_only_once_every_shard_has_read_it(host):
    node = counting(host, watched=SHARD_JOURNALS)
    *shards, late = bystanding_shards(host)
    async with running(node, *shards):
        call = asyncio.create_task(
            node.control("A/main", request(), lambda core: core.add(3), Int64Value)
        )
        while not node.term.awaited:
            await node.term.appended.wait()
        await node.term.peers.have_read(SHARD_JOURNALS[:-1], RISK, node.term.awaited)
        await total_and_folded(node)
        assert not call.done()
        async with running(late):
            assert (await call).value == 3
            with pytest.raises(Refusal, match="cannot go below zero"):
                await node.control("A/main", request(), lambda core: core.add(-4), Int64Value)
            with pytest.raises(Refusal, match="at most 64 characters"):
                await node.control(
                    "A/main", request("x" * 65), lambda core: core.add(1), Int64Value
                )


@pytest.mark.parametrize("core", [Counter, Replayer])
@pytest.mark.parametrize("clean_stop", [False, True])
async def test_each_input_counts_once_across_a_restart(host, core, clean_stop):
    def follower():
        return counting(host, core=core, inputs=[SESSION])

    async with running(source := counting(host, SESSION)):
        async with running(node := follower()) as (task,):
            await add(source, 1)
            assert await node.query(lambda core: core.total) == 1
            await add(node, 10)
            await add(source, 100)
            assert await node.query(lambda core: core.total) == 111
            if clean_stop:
                node.stop()
                await task
        await add(source, 1000)
        async with running(node := follower()):
            assert await node.query(lambda core: core.total) == 1111


async def test_recovery_folds_only_what_came_after_the_snapshot(host):
    await add_and_stop(host, 1, 2)
    async with running(node := counting(host)):
        assert await add(node, 1, "add-1") == 1
        await add(node, 4)
    assert await recovered(host) == (7, 1)


async def test_a_snapshot_is_taken_while_the_node_serves(host):
    async with running(node := counting(replace(host, settings=Settings(snapshot_seconds=0)))):
        await add(node, 1)
        while await host.backend.snapshots.load(RISK) is None:
            await total_and_folded(node)
    assert await recovered(host) == (1, 0)


def resealed(**changes):
    def change(sealed):
        snapshot = Snapshot.FromString(sealed[DIGEST_BYTES:])
        snapshot.ClearField("state")
        snapshot.MergeFrom(Snapshot(**{"state": [b"999"], **changes}))
        return b"".join(seal([snapshot.SerializeToString()]))

    return change


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda sealed: sealed[:-1] + b"9", "its checksum is wrong"),
        (lambda sealed: b"", "its checksum is wrong"),
        (resealed(format_version=FORMAT_VERSION + 1), "a later release wrote it"),
        (resealed(state=[b"not a number"]), "invalid literal"),
    ],
    ids=["corrupt", "empty", "newer", "unreadable"],
)
async def test_a_snapshot_that_cannot_be_trusted_is_dropped(host, caplog, spoil, cause):
    await host.backend.snapshots.save(RISK, 1000, [spoil(await add_and_stop(host, 1, 2))])
    with caplog.at_level(logging.WARNING):
        assert await recovered(host) == (3, 2)
    assert f"Dropping the snapshot of risk: {cause}" in caplog.text
    await add_and_stop(host, 4)
    assert await recovered(host) == (7, 0)


async def test_input_that_the_rulebook_refuses_is_an_ordinary_refusal(host):
    def change(core):
        raise RulebookError("That is not a date.")

    async with running(node := counting(host)):
        term = node.term
        with pytest.raises(Refusal, match="That is not a date") as refusal:
            await node.control("A/main", request("bad"), change, Int64Value)
        assert refusal.value.rejection.reason == "invalid_request"
        assert await add(node, 1) == 1
        assert node.term is term


async def test_a_replaced_node_answers_no_question_from_its_old_state(host):
    async with running(old := counting(host)), running(new := counting(host)):
        await add(new, 1)
        with pytest.raises(Unavailable):
            await total_and_folded(old)


async def test_a_node_is_not_ended_by_its_own_claim_arriving_late(host):
    log = FaultyLog(host.backend.log)
    log.fail_after = 0
    node = counting(replace(host, backend=Backend(log, host.backend.snapshots)))
    async with running(node):
        await add(node, 1)
        term = node.term
        async with closed_after(await log.appender(RISK)) as appender:
            await appender.append(log.lost)
        await serving(node, after=term)
        assert await add(node, 1) == 2
