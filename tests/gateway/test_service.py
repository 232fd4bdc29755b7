"""The gateway among the other services: TLS, resets, lost journals and moved expiries."""

import asyncio
import sqlite3
from contextlib import closing
from copy import deepcopy
from datetime import date

import pytest

from lasalle import Rejected
from lasalle.stack import StackOptions, running
from lasalle.testing import start
from lasalle_gateway.listings import Listings
from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import parse_time
from lasalle_runtime.errors import StartupError
from lasalle_session.timetables import business_day
from tests.support.boe_client import BUY, logged_in, new_order
from tests.support.boe_venue import TUESDAY, VX, said
from tests.support.secure import self_signed


def trade(login):
    with logged_in(login) as client:
        return said(client, new_order("a", BUY, 1, VX, 18))


def test_it_reaches_matching_over_tls(monkeypatch, tmp_path):
    certificate = self_signed(tmp_path)
    monkeypatch.setenv("LASALLE_TLS_CERTIFICATE", str(certificate.path))
    monkeypatch.setenv("LASALLE_TLS_KEY", str(certificate.key))
    with start(at=TUESDAY, gateways=True) as exchange:
        assert trade(exchange.firm("ACME").boe_session()) == ["ack a 1"]


def test_a_reset_turns_it_on_keeps_its_ports_and_turns_it_off():
    with start(at=TUESDAY) as exchange:
        with pytest.raises(Rejected, match="without its gateway"):
            exchange.firm("ACME").boe_session()
        exchange.reset(gateways=True)
        first = exchange.firm("ACME").boe_session()
        assert trade(first) == ["ack a 1"]
        exchange.reset(gateways=True)
        second = exchange.firm("ACME").boe_session()
        assert (second.port, trade(second)) == (first.port, ["ack a 1"])
        exchange.reset()
        with pytest.raises(Rejected, match="without its gateway"):
            exchange.crash("gateway")


async def test_it_does_not_serve_sessions_whose_messages_its_journal_has_lost(tmp_path):
    options = StackOptions(at=parse_time(TUESDAY), data=tmp_path, gateways=True)
    async with running(options) as stack, stack.connect() as desk:
        login = await (await desk.firm("ACME")).boe_session()
        assert await asyncio.to_thread(trade, login) == ["ack a 1"]
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as database, database:
        database.execute("DELETE FROM frames WHERE journal = 'gateway'")
    (tmp_path / "snapshots.sqlite").unlink()
    with pytest.raises(StartupError, match="lacks commands of ACME/boe-1"):
        async with running(options) as stack:
            await stack.wait()


@pytest.mark.parametrize("change", ["a later expiry", "no spreads"])
def test_ids_outlast_a_restore_after_a_notice_has_changed_a_product(change):
    live, rulebook = Listings(), Rulebook()
    for number in (8, 9, 10, 11):
        day = business_day(rulebook.timetable(date(2026, 9, number), 0))
        (vx,) = [listed for listed in day.products if listed.product.root == "VX"]
        del day.products[1:]
        if number > 8 and change == "no spreads":
            vx.product.spread_tick = 0
        elif number > 8:
            (october,) = [one for one in vx.contracts if one.symbol == "VX/V6"]
            october.final_settlement_date = "2026-10-22"
        live.begin(0, day)
    restored = Listings()
    restored.restore(deepcopy(live.stored()))
    ids = [{symbol: one.id for symbol, one in each.by_symbol.items()} for each in (live, restored)]
    assert ids[0] == ids[1]
    assert ids[0]["VX/V6"] == VX.encode()
