import asyncio
from contextlib import aclosing

import pytest

import lasalle
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_proto.v1.matching_pb2 import ORDER_EVENT_KIND_CANCELED
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.storage.kafka import KafkaAppender
from tests.support.wire import (
    ACME,
    DEADLINE_SECONDS,
    Code,
    journal_faults,
    order,
    orders,
    until,
    wired,
    wired_on_kafka,
)

ORDERS = 200_000
JOURNAL = "matching-0"


async def cancels_by_entry(log, after):
    counts = []
    async with aclosing(read_entries(log, JOURNAL, after, await log.end(JOURNAL) - 1)) as entries:
        async for _, entry in entries:
            records = map(MatchingRecord.FromString, entry.records)
            kinds = [event.kind for record in records for event in record.order_events]
            counts.append(kinds.count(ORDER_EVENT_KIND_CANCELED))
    return [count for count in counts if count]


async def test_a_mass_cancel_of_many_kafka_records_counts_whole_or_not_at_all(
    kafka, redis_url, monkeypatch
):
    append, cut_short = KafkaAppender.append, asyncio.Event()

    async def all_but_the_last(appender, frames):
        if len(frames) < 3:
            return await append(appender, frames)
        await append(appender, frames[:-1])
        cut_short.set()
        await asyncio.Future()

    async def resting():
        return sum(level.quantity for level in (await wire.ok("GetBook", symbol="VX/X6")).bids)

    async with wired_on_kafka(kafka, redis_url) as wire:
        log = wire.stack.backend.log
        for _ in range(ORDERS // 5000):
            await wire.trade(ACME, *[orders(1000)] * 5)
        assert await resting() == ORDERS
        start = await log.end(JOURNAL) - 1

        with monkeypatch.context() as patch:
            patch.setattr(KafkaAppender, "append", all_but_the_last)
            unanswered = asyncio.create_task(wire.call("CancelAll", ACME, request_id="all"))
            await asyncio.wait_for(cut_short.wait(), DEADLINE_SECONDS)
        assert await log.end(JOURNAL) > start + 3
        await wire.stack.crash("matching")
        assert (await unanswered).code == Code.UNAVAILABLE
        assert (await resting(), await cancels_by_entry(log, start)) == (ORDERS, [])

        assert (await wire.ok("CancelAll", ACME, request_id="all")).canceled == ORDERS
        assert (await resting(), await cancels_by_entry(log, start)) == (0, [ORDERS])


async def test_a_full_disk_is_named_loses_nothing_confirmed_and_passes(tmp_path):
    async with wired(data=tmp_path) as wire:
        database = wire.stack.backend.log._database
        database.execute("CREATE TABLE ballast (bytes)")
        (pages,) = database.execute("PRAGMA page_count").fetchone()
        database.execute(f"PRAGMA max_page_count = {pages + 10}")
        confirmed = []
        while (answer := await wire.trade(ACME, orders(100))).code == Code.OK:
            confirmed += [outcome.order_id for outcome in answer.outcomes]
        assert confirmed
        assert (answer.code, answer.replies) == (Code.UNAVAILABLE, [])
        assert "journal cannot be written: database or disk is full" in answer.details
        # From here on no append fits in the room that is left in a page.
        database.execute(
            """CREATE TEMP TRIGGER heavy AFTER INSERT ON frames
               BEGIN INSERT INTO ballast VALUES (zeroblob(100000)); END"""
        )
        for stream in (True, False):
            async with lasalle.connect_async(
                wire.stack.address, ACME, timeout=0.5, stream=stream
            ) as client:
                with pytest.raises(lasalle.Unavailable, match="disk is full"):
                    await client.buy("VX/X6", 1, "18.00")

        database.execute(f"PRAGMA max_page_count = {pages + 10**6}")

        async def placed():
            return (await wire.call("PlaceOrder", ACME, **order(request_id="1"))).code == Code.OK

        await until(placed)
        confirmed.append((await wire.ok("PlaceOrder", ACME, **order(request_id="1"))).order_id)
        assert sorted(one.order_id for one in await wire.open_orders(ACME)) == confirmed
        assert await journal_faults(wire.stack.backend.log) == {}
