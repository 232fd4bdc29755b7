"""What the client works out from the exchange's calendar."""

import asyncio
from datetime import date, datetime

import pytest

import lasalle
from lasalle import NewOrder
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time


def good_till(until, symbol="VX/F7", side="buy", price=17):
    return NewOrder(symbol, side, 1, price, time_in_force="gtd", until=until)


async def ends(firm, order):
    return f"{(await firm.order(order)).options.until:%a %m-%d %R}"


async def test_rule_404_a_bare_date_is_the_close_on_that_date_or_the_last_before(firm):
    closes = {
        date(2026, 10, 28): "Wed 10-28 16:00",
        "2026-10-29": "Thu 10-29 16:00",
        "2026-10-31": "Fri 10-30 16:00",
        # The session that opens on Sunday closes on Monday.
        "2026-11-01": "Fri 10-30 16:00",
        "2026-11-26": "Thu 11-26 10:30",
        "2026-11-27": "Fri 11-27 12:15",
        "2026-12-25": "Thu 12-24 12:15",
        "2099-12-31": "Thu 12-31 16:00",
        "2026-10-29 00:00": "Thu 10-29 00:00",
        datetime(2026, 10, 30): "Fri 10-30 00:00",  # noqa: DTZ001
    }
    orders = await firm.place_many(map(good_till, closes))
    assert [await ends(firm, order) for order in orders] == list(closes.values())
    index = await firm.place(good_till("2026-10-29", "XBTF/X6", price=180))
    assert await ends(firm, index) == "Thu 10-29 15:00"


@pytest.mark.parametrize("stream", [True, False])
async def test_a_later_command_does_not_overtake_an_order_with_a_bare_date(firm, stream):
    async with lasalle.connect_async(firm.address, firm.token, stream=stream) as port:
        terms = {"client_order_id": "a", "time_in_force": "gtd", "until": "2026-10-29"}
        sent = [port.sell("VX/X6", 1, 19, **terms), port.cancel("a")]
        assert [each.status for each in await asyncio.gather(*sent)] == ["open", "canceled"]
        refused = await port.place_many([good_till("2026-10-27"), good_till("2026-10-29", "ZZ")])
        assert [each.reason for each in refused] == ["order_type", "unknown_symbol"]


async def test_both_orders_of_a_cross_may_have_a_bare_date(exchange, firm):
    await firm.cross(good_till("2026-10-29"), good_till("2026-10-30", side="sell"))
    await exchange.clock.advance_by("5s")
    orders = await firm.orders(include_ended=True)
    assert [await ends(firm, order) for order in orders] == ["Thu 10-29 16:00", "Fri 10-30 16:00"]


async def test_a_notice_moves_the_close_that_a_bare_date_means(tmp_path):
    (notices := tmp_path / "notices.toml").write_text("[[closure]]\ndate = 2026-10-30\n")
    async with (
        running(StackOptions(at=parse_time("2026-10-28 10:00"), notices=notices)) as stack,
        lasalle.connect_async(stack.address, stack.desk_token) as exchange,
    ):
        firm = await exchange.firm("ACME")
        assert await ends(firm, await firm.place(good_till("2026-10-30"))) == "Thu 10-29 16:00"


async def test_the_front_month_is_the_first_monthly_that_still_trades(exchange):
    front_month = exchange.calendar.front_month
    assert (await exchange.calendar.contracts("VX"))[0].symbol != "VX/X6"
    assert (await front_month("vx")).symbol == "VX/X6"
    assert (await front_month("VX", "2026-11-18 07:59")).symbol == "VX/X6"
    assert (await front_month("VX", "2026-11-18 08:00")).symbol == "VX/Z6"
