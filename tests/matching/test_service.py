"""Order entry and depth, through the matching service's own sockets."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest

from lasalle_matching import depth
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.risk_pb2 import CANCEL_ON_DISCONNECT_ALL, CANCEL_ON_DISCONNECT_DAY
from tests.support.wire import (
    ACME,
    PRICES,
    RIVAL,
    SELL,
    Code,
    Wire,
    drain,
    order,
    orders,
    until,
    wired,
)

BITCOIN = {"symbol": "FBT/X6", "price": PRICES["FBT/X6"]}


@pytest.fixture
async def wire(tmp_path, monkeypatch):
    monkeypatch.setattr(depth, "INTERVAL_SECONDS", 0.02)
    async with wired(data=tmp_path) as wire:
        yield wire


async def test_commands_without_a_shard_find_theirs_and_keep_their_order(wire):
    commands = {
        "vx": {"new_order": order(client_order_id="a")},
        "fbt": {"new_order": order(client_order_id="b", **BITCOIN)},
        "more": {"replace": {"client_order_id": "b", "symbol": "fbt/x6", "quantity": 3}},
        "quote": {"bulk_quote": {"quotes": [order(**BITCOIN)]}},
        "nowhere": {"new_order": order(symbol="ZZ/X6")},
        "all": {"mass_cancel": {"lockout": True}},
        "locked": {"new_order": order(**BITCOIN)},
        "unlock": {"unlock": {}},
        "again": {"new_order": order(client_order_id="c", **BITCOIN)},
    }
    sent = [
        {kind: fields | {"request_id": name}}
        for name, command in commands.items()
        for kind, fields in command.items()
    ]
    answer = await wire.call("Trade", ACME, commands=sent)
    assert [outcome.request_id for outcome in answer.outcomes] == list(commands)
    got = dict(zip(commands, answer.outcomes, strict=True))
    assert [got[name].order_id % 10 for name in ("vx", "fbt", "again")] == [0, 2, 2]
    assert (got["more"].leaves, got["all"].canceled) == (3, 3)
    refused = {name: one.rejection.reason for name, one in got.items() if one.rejection.reason}
    assert refused == {"nowhere": "unknown_symbol", "locked": "locked_out"}
    assert (await wire.ok("GetOrder", ACME, client_order_id="c")).symbol == "FBT/X6"
    assert (await wire.ok("CancelOrder", ACME, client_order_id="c")).order_id % 10 == 2


@pytest.mark.parametrize("crash", [[], ["matching"], ["redis", "matching"]])
async def test_a_repeat_gets_its_first_outcome_and_has_no_second_effect(wire, crash):
    calls = [
        ("PlaceOrder", order(client_order_id="a", request_id="1", **BITCOIN)),
        ("CancelOrder", {"client_order_id": "a", "request_id": "2"}),
        ("PlaceOrder", order(request_id="3")),
        ("CancelAll", {"request_id": "4"}),
        # The same client order id now names an open order in another shard.
        ("PlaceOrder", order(client_order_id="a", request_id="5")),
        ("PlaceOrder", order(price=1, request_id="6")),
    ]
    first = [await wire.call(name, ACME, **fields) for name, fields in calls]
    assert [answer.reason == "" for answer in first] == [True] * 5 + [False]
    for name in crash:
        await wire.stack.crash(name)
    assert [await wire.call(name, ACME, **fields) for name, fields in calls] == first
    twice = orders(2, client_order_id="a", request_id="5")
    assert (await wire.trade(ACME, twice)).outcomes == first[4].outcomes * 2
    assert [one.order_id for one in await wire.open_orders(ACME)] == [first[4].outcomes[0].order_id]
    assert (await wire.ok("PlaceOrder", RIVAL, **order(SELL, request_id="5"))).filled == 1


@pytest.mark.parametrize("ending", ["done", "canceled", "channel closed", "revoked"])
@pytest.mark.parametrize(
    ("choice", "left"), [(CANCEL_ON_DISCONNECT_ALL, 1), (CANCEL_ON_DISCONNECT_DAY, 2)]
)
async def test_rule_513a_m_the_end_of_a_ports_last_stream_cancels(wire, ending, choice, left):
    token = await wire.port("ACME", "careful", settings={"cancel_on_disconnect": choice})
    await wire.trade(ACME, orders(1))
    async with Wire(wire.stack.addresses) as own:
        last = own.open("Trade", token)
        for terms in ({}, BITCOIN, {"time_in_force": api.TIME_IN_FORCE_GTC}):
            await last.write(orders(1, **terms))
            await last.read()
        assert (await own.trade(token, orders(1))).code == Code.OK
        assert len(await wire.open_orders(ACME)) == 5
        if ending == "done":
            await last.done_writing()
        elif ending == "canceled":
            last.cancel()
        elif ending == "revoked":
            await wire.ok("RevokePort", port="ACME/careful")
        else:
            await own.channels["matching"].close()

        async def canceled():
            return len(await wire.open_orders(ACME)) == left

        await until(canceled)
    reports = await drain(wire.open("StreamReports", ACME, after=[{"shard": 2}]), 6)
    assert reports.replies[-1].order_events[0].cancel_reason.rule == "Rule 513A(m)"


async def shows(folder, expected):
    async def stored():
        with closing(sqlite3.connect(folder / "snapshots.sqlite")) as database:
            rows = database.execute("SELECT symbol, depth FROM depth").fetchall()
        return {symbol: json.loads(book)["bids"] for symbol, book in rows} == expected

    await until(stored)


async def test_depth_comes_back_after_a_wipe_though_nothing_trades(wire, tmp_path):
    await wire.trade(ACME, orders(2), orders(1, price=179_500))
    await shows(tmp_path, {"VX/X6": [["18.00", 2], ["17.95", 1]]})
    await asyncio.sleep(2 * depth.INTERVAL_SECONDS)
    await wire.stack.crash("redis")
    await shows(tmp_path, {"VX/X6": [["18.00", 2], ["17.95", 1]]})


async def test_depth_drops_a_book_that_empties_or_expires_even_across_a_crash(wire, tmp_path):
    for symbol in ("VX/X6", "VX/Z6"):
        await wire.trade(ACME, orders(1, symbol=symbol, time_in_force=api.TIME_IN_FORCE_GTC))
    await wire.trade(RIVAL, orders(1, symbol="VXM/X6"))
    await shows(tmp_path, {symbol: [["18.00", 1]] for symbol in ("VX/X6", "VX/Z6", "VXM/X6")})
    await wire.stack.crash("matching")
    await wire.ok("CancelAll", RIVAL)
    await shows(tmp_path, {symbol: [["18.00", 1]] for symbol in ("VX/X6", "VX/Z6")})
    await wire.ok("AdvanceClock", local_time="2026-11-23 10:00")
    await shows(tmp_path, {"VX/Z6": [["18.00", 1]]})


async def test_a_long_list_of_orders_is_oldest_first_and_has_ended_ones_only_if_asked(wire):
    both = [api.Command(new_order=order(symbol=symbol)) for symbol in ("VX/X6", "VX/Z6")]
    await wire.call("PlaceOrder", RIVAL, **order())
    sent = await wire.trade(ACME, api.Commands(commands=both * 400))
    placed = [outcome.order_id for outcome in sent.outcomes]
    await wire.call("CancelOrder", ACME, order_id=placed[1])
    for include_ended, expected in ((False, placed[:1] + placed[2:]), (True, placed)):
        pages = (await wire.call("ListOrders", ACME, include_ended=include_ended)).replies
        assert len(pages) == 2
        assert [one.order_id for page in pages for one in page.orders] == expected
