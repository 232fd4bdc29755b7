"""Subscribers that fall behind, stop reading, or come back."""

import asyncio

import pytest

from lasalle_matching import feed
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime import metrics
from lasalle_runtime.serving import rpc
from tests.support.wire import ACME, RIVAL, SELL, Code, Wire, drain, order, orders

# Without them gRPC takes in many megabytes for a reader that has stopped.
SMALL_WINDOW = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]
VIEWS = {
    "StreamReports": ({}, "order_events"),
    "StreamMarketData": ({"symbol": "VX/X6", "view": api.MARKET_VIEW_ORDERS}, "orders"),
}


@pytest.fixture
async def slow(wire, monkeypatch):
    monkeypatch.setattr(rpc, "WRITE_SECONDS", 1)
    async with Wire(wire.stack.addresses, SMALL_WINDOW) as slow:
        yield slow


def cut_off(name):
    labels = {"method": name, "code": "UNAVAILABLE"}
    return metrics.REGISTRY.get_sample_value("lasalle_calls_total", labels) or 0


def subscribe(wire, name, sequence):
    after = [{"shard": 0, "sequence": sequence}] if name == "StreamReports" else sequence
    return wire.open(name, ACME, after=after, **VIEWS[name][0])


def order_ids(name, messages):
    return [item.order_id for message in messages for item in getattr(message, VIEWS[name][1])]


async def read_through(stream, name, last_id):
    messages = [await stream.read()]
    while last_id not in order_ids(name, messages[-1:]):
        messages.append(await stream.read())
    stream.cancel()
    return messages


async def place(wire, count):
    return [outcome.order_id for outcome in (await wire.trade(ACME, orders(count))).outcomes]


@pytest.mark.parametrize("name", VIEWS)
async def test_a_subscriber_that_stops_reading_is_cut_off_and_resumes_exactly(wire, slow, name):
    before, stream, placed = cut_off(name), subscribe(slow, name, 0), []
    while cut_off(name) == before:
        placed += await place(wire, 500)
        await asyncio.sleep(0.1)
    placed += await place(wire, 5)
    answer = await drain(stream)
    assert (answer.code, answer.reason) == (Code.UNAVAILABLE, "slow_reader")
    kept = [message for message in answer.replies if message.cursor.shard == 0]
    assert not kept[-1].more
    rest = await read_through(subscribe(wire, name, kept[-1].cursor.sequence), name, placed[-1])
    assert order_ids(name, kept + rest) == placed


async def test_a_trade_stream_that_is_not_read_is_cut_off_and_can_be_sent_again(wire, slow):
    before, stream = cut_off("Trade"), slow.open("Trade", ACME)
    messages = [
        api.Commands(commands=[{"new_order": order(request_id=f"{m}-{n:040}")} for n in range(40)])
        for m in range(150)
    ]
    for message in messages:
        await stream.write(message)
    while cut_off("Trade") == before:
        await wire.ok("PlaceOrder", RIVAL, **order(SELL, price=190_000))
        await asyncio.sleep(0.05)
    assert len(await wire.open_orders(ACME)) < 6000
    first = await drain(stream)
    assert (first.code, first.reason) == (Code.UNAVAILABLE, "slow_reader")
    again = await wire.trade(ACME, *messages)
    assert again.outcomes[: len(first.outcomes)] == first.outcomes
    assert len(again.outcomes) == len(await wire.open_orders(ACME)) == 6000


@pytest.mark.parametrize("name", VIEWS)
async def test_any_sequence_resumes_from_the_log_or_from_memory(wire, monkeypatch, name):
    monkeypatch.setattr(feed, "TAIL_BYTES", 1500)
    placed = []
    for index in range(16):
        placed += await place(wire, 3)
        if index == 5:
            await wire.stack.crash("matching")
    whole = await read_through(subscribe(wire, name, 0), name, placed[-1])
    whole = [message for message in whole if order_ids(name, [message])]
    assert order_ids(name, whole) == placed
    for index, message in enumerate(whole[:-1]):
        rest = await read_through(subscribe(wire, name, message.cursor.sequence), name, placed[-1])
        assert [one for one in rest if order_ids(name, [one])] == whole[index + 1 :]


async def test_a_step_too_large_for_one_message_is_marked_as_having_more(wire):
    await wire.trade(ACME, orders(1000), orders(1000), orders(1))
    stream = wire.open("StreamReports", ACME)
    await drain(stream, 4)
    await wire.ok("CancelAll", ACME)
    pages = (await drain(stream, 3)).replies
    sizes = [(len(page.order_events), page.more) for page in pages]
    assert sizes == [(1000, True), (1000, True), (1, False)]
    assert len({page.cursor.sequence for page in pages}) == 1
