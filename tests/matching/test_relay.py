"""The Trade streams on which the gateway sends for its sessions."""

import pytest

import lasalle
from lasalle_proto.v1 import matching_pb2 as api
from tests.support.wire import ACME, DESK, RIVAL, Code, drain, order, until

BOE = "ACME/boe-1"


@pytest.fixture
async def wire(wire):
    await wire.ok("OpenBoeSession", firm="ACME", password="Secret7890", kind="PORT_KIND_QUOTE")
    return wire


def relayed(port=BOE, shard=0, **fields):
    commands = [{"new_order": order(client_order_id="x")}]
    return api.Commands(commands=commands, port=port, shard=shard, **fields)


async def stand_for(wire, *ports):
    """Opens a stream that has those logged in, and returns it once the shard has heard so."""
    stream = wire.open("Trade", DESK)
    await stream.write(relayed(logged_in={"ports": ports}))
    await stream.read()
    return stream


async def hang_up(stream):
    await stream.done_writing()
    assert (await drain(stream)).code == Code.OK


async def test_only_the_trade_desk_relays_and_only_for_a_session(wire):
    for token, message, reason in (
        (ACME, relayed(), "forbidden"),
        (RIVAL, api.Commands(shard=0, logged_in={"ports": [BOE]}), "forbidden"),
        (DESK, relayed("ACME/main"), "forbidden"),
        (DESK, relayed(shard=None), "invalid_request"),
        (DESK, relayed("", logged_in={}), "invalid_request"),
        (DESK, api.Commands(port=BOE, shard=0, commands=[{}] * 1001), "too_many"),
    ):
        assert (await wire.trade(token, message)).reason == reason
    assert await wire.open_orders(ACME) == []


async def test_no_message_overtakes_one_that_was_not_carried_out(wire):
    answer = await wire.trade(DESK, relayed("ACME/boe-2"), relayed())
    assert (answer.code, answer.outcomes) == (Code.UNAVAILABLE, [])
    assert await wire.open_orders(ACME) == []


async def test_a_firm_may_look_up_a_sessions_order_by_its_id_but_not_cancel_it_so(wire):
    (outcome,) = (await wire.trade(DESK, relayed())).outcomes
    found = await wire.ok("GetOrder", ACME, client_order_id="x")
    assert (found.order_id, found.port) == (outcome.order_id, BOE)
    assert (await wire.call("GetOrder", RIVAL, client_order_id="x")).reason == "unknown_order"
    assert (await wire.call("CancelOrder", ACME, client_order_id="x")).reason == "unknown_order"
    await wire.ok("CancelOrder", ACME, order_id=outcome.order_id)


async def test_a_session_is_disconnected_when_the_last_stream_that_stands_for_it_ends(wire):
    async def has_no_orders():
        return not await wire.open_orders(ACME)

    await hang_up(await stand_for(wire))
    first, second = await stand_for(wire, BOE), await stand_for(wire, BOE)
    await hang_up(first)
    assert len(await wire.open_orders(ACME)) == 1
    second.cancel()
    await until(has_no_orders)


async def test_a_stream_that_the_shard_itself_ends_disconnects_nobody(wire):
    stream = await stand_for(wire, BOE)
    await stream.write(relayed("ACME/boe-2"))
    assert (await drain(stream)).code == Code.UNAVAILABLE
    assert len(await wire.open_orders(ACME)) == 1


async def test_what_the_gateway_refuses_is_among_the_firms_refusals(wire):
    wrong = {"reason": "in_replay", "message": "It came too early."}
    kinds = ("new_order", "cancel", "replace", "bulk_quote", "mass_cancel", "unlock")
    commands = [{kind: {}, "refusal": wrong} for kind in kinds]
    await wire.trade(DESK, api.Commands(commands=commands, port=BOE, shard=0))
    await wire.call("Trade", ACME, commands=[{"session_end": {}}], shard=0)
    async with lasalle.connect_async(wire.stack.address, ACME) as firm:
        listed = [(one.port, one.command, one.reason) for one in await firm.refusals()]
    of_the_session = [(BOE, kind, "in_replay") for kind in kinds]
    assert listed == [*of_the_session, ("ACME/main", "session_end", "forbidden")]
