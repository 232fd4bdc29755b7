"""Rule 513A(m) over real sockets: a silent port, a crashed engine and lost drop copies."""

import asyncio

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.wire import ACME, Code, drain, order, orders, until

GTC = api.TIME_IN_FORCE_GTC


async def has_no_orders(wire):
    return not await wire.open_orders(ACME)


async def test_rule_513a_a_silent_port_is_disconnected_and_heartbeats_keep_it(wire):
    settings = {"cancel_on_disconnect": "CANCEL_ON_DISCONNECT_ALL", "silence_timeout_ms": 500}
    stream = wire.open("Trade", await wire.port("ACME", "quiet", settings=settings))
    await stream.write(orders(1))
    await stream.read()
    for _ in range(30):
        await stream.write(api.Commands())
        await asyncio.sleep(0.04)
    assert len(await wire.open_orders(ACME)) == 1
    ended = await drain(stream)
    assert (ended.code, ended.reason) == (Code.UNAVAILABLE, "silent")
    await until(lambda: has_no_orders(wire))


@pytest.mark.parametrize("crash", [["matching"], ["redis", "matching"]])
async def test_rule_513a_a_crash_cancels_what_each_port_chose_for_a_lost_engine(wire, crash):
    for choice in ("UNSPECIFIED", "NONE", "DAY", "ALL"):
        settings = {"cancel_on_engine_disconnect": f"CANCEL_ON_ENGINE_DISCONNECT_{choice}"}
        token = await wire.port("ACME", choice, settings=settings)
        await wire.ok("PlaceOrder", token, **order(client_order_id=f"{choice} day"))
        await wire.ok("PlaceOrder", token, **order(client_order_id=choice, time_in_force=GTC))
    await wire.ok("AdvanceClock", by_nanoseconds=3600 * 10**9)
    for name in crash:
        await wire.stack.crash(name)
    left = [one.client_order_id for one in await wire.open_orders(ACME)]
    assert left == ["UNSPECIFIED day", "UNSPECIFIED", "NONE day", "NONE", "DAY"]


async def test_rule_513a_a_port_trades_only_while_its_drop_port_reads_reports(wire):
    drop = await wire.port("ACME", "drop", kind="PORT_KIND_DROP")
    reading = wire.open("StreamReports", drop)
    await reading.read()
    settings = {
        "drop_ports": ["ACME/drop"],
        "drop_timeout_ms": 100,
        "cancel_on_drop_disconnect": "CANCEL_ON_DISCONNECT_DAY",
    }
    token = await wire.port("ACME", "guarded", settings=settings)
    await asyncio.sleep(0.2)
    await wire.ok("PlaceOrder", token, **order())
    reading.cancel()
    await until(lambda: has_no_orders(wire))
    assert (await wire.call("PlaceOrder", token, **order())).reason == "drop_disconnected"
    reading = wire.open("StreamReports", drop)
    await reading.read()
    await wire.ok("PlaceOrder", token, **order())
    reading.cancel()
