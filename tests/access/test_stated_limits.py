import asyncio

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.serving import rpc
from lasalle_runtime.serving.server import MAX_REQUEST_BYTES
from tests.support.wire import ACME, DESK, RIVAL, Code, drain, order, orders, until

LEG = {"symbol": "VXM/X6", "quantity": 2000, "price": 180_000}


def of_size(size):
    """A Commands of exactly that many bytes."""
    message = orders(1, client_order_id="x" * size)
    message.commands[0].new_order.client_order_id = "x" * (2 * size - message.ByteSize())
    return message


async def test_a_message_has_at_most_a_mebibyte(wire):
    assert (await wire.trade(ACME, of_size(MAX_REQUEST_BYTES))).code == Code.OK
    large = of_size(MAX_REQUEST_BYTES + 100)
    for name, request in (("Trade", large), ("PlaceOrder", large.commands[0].new_order)):
        answer = await wire.call(name, ACME, request)
        assert answer.code == Code.RESOURCE_EXHAUSTED, name
        assert str(MAX_REQUEST_BYTES) in answer.details
    await wire.ok("PlaceOrder", ACME, **order())


async def test_a_message_of_too_many_commands_has_no_effect_and_those_before_it_do(wire):
    answer = await wire.trade(ACME, orders(1000), orders(1001), orders(1))
    assert (answer.code, len(answer.outcomes)) == (Code.RESOURCE_EXHAUSTED, 1000)
    assert "at most 1000 commands" in answer.details
    assert len(await wire.open_orders(ACME)) == 1000


@pytest.mark.parametrize(
    ("name", "most", "fields"),
    [
        ("PlaceOrder", 64, lambda size: order(request_id="x" * size)),
        ("PlaceOrder", 64, lambda size: order(client_order_id="x" * size)),
        ("PlaceOrder", 32, lambda size: order(options={"attribution": {"account": "x" * size}})),
        ("GetBook", 1000, lambda size: {"symbol": "VX/X6", "depth": size}),
        ("Kill", 64, lambda size: {"request_id": "x" * size}),
    ],
)
async def test_a_size_is_taken_at_its_limit_and_refused_past_it(wire, name, most, fields):
    await wire.ok(name, ACME, **fields(most))
    answer = await wire.call(name, ACME, **fields(most + 1))
    assert answer.reason == "invalid_request"
    assert str(most) in answer.details + str(answer.replies)


async def test_a_bulk_message_has_at_most_200_quotes(wire):
    (refused,) = (await wire.call("SendQuotes", ACME, quotes=[order()] * 201)).outcomes
    assert "1 to 200 quotes" in refused.rejection.message


@pytest.mark.parametrize("quantity", [0, -1, 10**12, 2**63 - 1, -(2**63)])
async def test_a_quantity_out_of_range_is_refused_even_for_a_firm_without_limits(wire, quantity):
    resting = await wire.ok("PlaceOrder", ACME, **order())
    report = {"side": 1, "contra_firm": "RIVAL", "legs": [LEG | {"quantity": quantity * 2 // 3}]}
    answers = [
        await wire.call("PlaceOrder", ACME, **order(quantity=quantity)),
        await wire.call("ReportOffBook", ACME, **report),
    ]
    replace = {"order_id": resting.order_id, "quantity": quantity}
    if quantity > 0:
        answers.append(await wire.call("ReplaceOrder", ACME, **replace))
    else:
        # Rule 406(d)(iii): a replace that leaves nothing is a cancel.
        assert (await wire.ok("ReplaceOrder", ACME, **replace)).status == api.ORDER_STATUS_CANCELED
    assert {answer.reason for answer in answers} <= {"quantity", "order_size", "block_size"}


async def test_a_firm_with_the_most_open_orders_is_refused_until_one_ends(wire):
    first = await wire.ok("PlaceOrder", ACME, **order())
    # Two million real orders would take minutes, and the compiled limit cannot be lowered.
    shard = wire.stack.runners["matching"]._server.service.nodes[0]
    shard.term.state.core.state.participants.firms["ACME"].open_count = 1_999_999
    await wire.ok("PlaceOrder", ACME, **order())
    (refused,) = (await wire.call("PlaceOrder", ACME, **order())).outcomes
    assert refused.rejection.reason == "too_many"
    assert "2000000 open orders" in refused.rejection.message
    await wire.ok("PlaceOrder", RIVAL, **order())
    await wire.ok("CancelOrder", ACME, order_id=first.order_id)
    await wire.ok("PlaceOrder", ACME, **order())


async def test_a_port_with_64_streams_is_refused_another_until_one_ends(wire):
    streams = [wire.open("StreamMarketData", ACME, symbol="VX/X6") for _ in range(64)]
    assert all([(await stream.read()).snapshot for stream in streams])
    for name in ("Trade", "StreamReports"):
        answer = await wire.call(name, ACME)
        assert answer.code == Code.RESOURCE_EXHAUSTED
        assert "64 streams" in answer.details
    await wire.ok("StreamReports", RIVAL)
    await wire.ok("PlaceOrder", ACME, **order())
    streams[0].cancel()

    async def has_room():
        return (await wire.call("StreamReports", ACME)).code == Code.OK

    await until(has_room)


async def test_a_ports_unanswered_calls_are_bounded_while_the_log_is_slow(wire, monkeypatch):
    monkeypatch.setattr(rpc, "MAX_CALLS_PER_PORT", 20)
    await wire.stack.crash("matching")
    log, stored = wire.stack.backend.log, asyncio.Event()
    append = log.append

    async def slow_append(journal, values):
        await stored.wait()
        return await append(journal, values)

    monkeypatch.setattr(log, "append", slow_append)
    calls = [asyncio.create_task(wire.call("PlaceOrder", ACME, **order())) for _ in range(21)]
    (refused,), _ = await asyncio.wait(calls, return_when=asyncio.FIRST_COMPLETED)
    assert "20 calls unanswered" in refused.result().details
    stored.set()
    await asyncio.gather(*calls)
    await wire.ok("PlaceOrder", ACME, **order())
    assert len(await wire.open_orders(ACME)) == 21


async def test_a_flood_of_wrong_tokens_asks_the_log_one_question_at_a_time(wire, monkeypatch):
    log, asking, most = wire.stack.backend.log, [], []
    end = log.end

    async def slow_end(journal):
        if journal == "risk":
            asking.append(journal)
            most.append(len(asking))
            await asyncio.sleep(0.01)
            asking.pop()
        return await end(journal)

    monkeypatch.setattr(log, "end", slow_end)
    answers = await asyncio.gather(*(wire.call("PlaceOrder", f"wrong-{n}") for n in range(200)))
    assert {answer.code for answer in answers} == {Code.UNAUTHENTICATED}
    # The second is the risk service's own look for another writer.
    assert max(most) <= 2


async def test_naming_spreads_and_lockouts_again_and_again_makes_no_more_of_them(wire):
    state = wire.stack.runners["matching"]._server.service.nodes[0].term.state.core.state
    listed = len(state.listings.instruments)
    for ratio in range(1, 30):
        symbol = f"{' ' * ratio}vx/X6:1:S - VX/Z6:1:B"
        await wire.ok("GetBook", ACME, symbol=symbol)
        await wire.ok("CancelAll", ACME, symbol=symbol, lockout=True)
        other = await wire.call("GetBook", ACME, symbol=f"VX/X6:1:S - VX/Z6:{ratio + 1}:B")
        assert other.reason == "unknown_symbol"
    assert len(state.listings.instruments) == listed + 1
    assert len(state.participants.firms["ACME"].lockouts) == 1


async def test_a_sequence_or_shard_that_does_not_exist_is_refused_at_once(wire):
    calls = [
        wire.open("StreamReports", DESK, after=[{"shard": 0, "sequence": 10**6}]),
        wire.open("StreamMarketData", DESK, product="VX", after=10**6),
    ]
    answers = [*map(drain, calls), wire.trade(ACME, api.Commands(shard=4))]
    for answer in await asyncio.gather(*answers):
        assert (answer.code, answer.replies) == (Code.INVALID_ARGUMENT, [])
