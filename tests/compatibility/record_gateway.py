"""Stores a gateway's journal and snapshot: `python -m tests.compatibility.record_gateway`.

Run it once for each edition of the gateway. A fixture that has been released is never changed.
"""

import asyncio
import json
import sys
import tempfile
from dataclasses import asdict
from datetime import date
from pathlib import Path

from lasalle import Leg
from lasalle.stack import StackOptions, running
from lasalle_gateway.core import EDITION
from lasalle_rulebook.times import parse_time
from tests.compatibility.record import archive_data
from tests.support import boe_client as boe
from tests.support.boe_client import BUY, SELL

DECEMBER, JANUARY = date(2026, 12, 16), date(2027, 1, 20)
NEAR, FAR = boe.symbol_id("VX", DECEMBER), boe.symbol_id("VX", JANUARY)
SPREAD, TAS = boe.symbol_id("VX", DECEMBER, JANUARY), boe.symbol_id("VXT", DECEMBER)
BONDS, STOCKS = ("IBHY", date(2027, 1, 4)), ("MGTN", date(2026, 12, 18))
GTC = {"TimeInForce": "1"}


def ask(login, *messages):
    with boe.logged_in(login) as client:
        return client.ask(*messages)


def replay(login):
    """Every sequenced message of a session since the restart, in hexadecimal."""
    with boe.logged_in(login) as client:
        return [message.raw.hex() for message in client.replayed]


async def story(exchange):
    """Two days of every kind of message, over a restart. Returns the sessions."""
    desk, clock = exchange.desk, exchange.clock
    await desk.load_prior_prices({"VX/Z6": "18.50", "VX/F7": "19.00"})
    firm, other = await exchange.firm("ACME"), await exchange.firm("BETA")
    kept = {"cancel_on_disconnect": "off", "cancel_on_engine_disconnect": "off"}
    orders, second = await firm.boe_session(1, **kept), await firm.boe_session(2, **kept)
    quotes, purge = await firm.boe_session(1, "quote"), await firm.boe_session(1, "purge")
    await desk.define_spread("VX/Z6:1:B - VX/F7:1:B")
    for day in ("2026-11-23", "2026-11-24"):
        await clock.advance_to(f"{day} 10:00")
        for symbol, bid, offer in (("VX/Z6", "18.45", "18.55"), ("VX/F7", "18.95", "19.05")):
            await other.buy(symbol, 20, bid)
            await other.sell(symbol, 20, offer)
        await other.sell("VXT/Z6", 5, "0.01")
        told = await asyncio.to_thread(
            ask,
            orders,
            boe.new_order(f"kept-{day}", BUY, 9, ("VX", JANUARY), "18.00", **GTC),
            boe.new_order("taker", BUY, 3, NEAR, "18.55", CustomGroupId=7),
            boe.new_order("spread", BUY, 2, SPREAD, "0.60"),
            boe.new_order("tas", BUY, 2, TAS, "0.01"),
            boe.new_order("stop", SELL, 1, NEAR, "17.00", OrdType="4", StopPx="17.50"),
            boe.new_order("wrong", BUY, 1, "nosuch", "18.00"),
            boe.modify_order(f"moved-{day}", f"kept-{day}", 8, "18.05"),
            boe.new_order("gone", BUY, 1, NEAR, "18.00"),
            boe.cancel_order("gone"),
        )
        await desk.bust(next(one.ExecId for one in told if one.name == "OrderExecution"), "15.00")
        await asyncio.to_thread(
            ask,
            second,
            boe.new_order(f"bonds-{day}", BUY, 1, BONDS, "170.00"),
            boe.new_order(f"stocks-{day}", BUY, 1, STOCKS, "500.00", **GTC),
            boe.mass_cancel("days", "ABNBP"),
            boe.reset_risk("reset", "F", "ACME"),
        )
        both_sides = boe.quote_update("q", (BUY, 25, FAR, "19.05"), (SELL, 4, FAR, "19.20"))
        await asyncio.to_thread(ask, quotes, both_sides)
        await asyncio.to_thread(ask, purge, boe.purge("spreads", "ASNC"))
        await other.accept_off_book(
            await firm.report_off_book("buy", "BETA", [Leg("VX/F7", 200, "19")])
        )
    await clock.advance_to("2026-11-24 15:30")
    return [orders, second, quotes]


async def record(folder):
    with tempfile.TemporaryDirectory() as data:
        options = StackOptions(at=parse_time("2026-11-23 09:00"), data=Path(data), gateways=True)
        async with running(options) as stack, stack.connect() as exchange:
            logins = await story(exchange)
            told = [[asdict(one), await asyncio.to_thread(replay, one)] for one in logins]
        archive_data(data, folder)
    (folder / "replays.json").write_text(json.dumps(told, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    fixture = Path(__file__).with_name(f"gateway-{EDITION}")
    if fixture.exists():
        sys.exit(f"{fixture.name} exists already.")
    asyncio.run(record(fixture))
