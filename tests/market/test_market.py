"""The market, through the fixture and on a manual clock unless a test says otherwise."""

import asyncio
import os
import sys
from datetime import timedelta
from decimal import Decimal

import pytest

from lasalle.client.background import wait
from lasalle.market import Market, MarketPlan, read_price_path
from tests.support.exchanges import exchange_at
from tests.support.market import all_events, default_market_events
from tests.support.tools import ROOT

VX = {"symbols": ["VX/U6"]}


def following(*prices):
    """VX/U6 moves to each price in turn, on the hour from 10:00."""
    path = [(f"2026-09-01 {10 + hour}:00", "VX/U6", price) for hour, price in enumerate(prices)]
    return {**VX, "price_path": path}


def top(exchange, symbol="VX/U6"):
    book = exchange.book(symbol)
    return tuple(str(side[0].price) if side else None for side in (book.bids, book.asks))


def refusals(exchange):
    events = wait(lambda: all_events(exchange._twin._stack.backend.log))
    return [event for event in events if "REFUSED" in event.text]


@pytest.mark.exchange(market=True, settlements={"VX/U6": "24.1234"})
def test_it_quotes_front_months_around_their_settlement_or_a_usual_level(exchange):
    symbols = exchange.market.symbols
    assert symbols[:4] == ["VX/U6", "VX/V6", "VXM/U6", "VXM/V6"]
    assert {symbol.partition("/")[0] for symbol in symbols[4:]} == {"IBHY", "FBT", "MGTN"}
    assert top(exchange) == ("24.10", "24.15")
    assert top(exchange, "VXM/U6") == ("24.12", "24.13")
    assert top(exchange, "FBT/U6") == ("90000.00", "90009.00")
    for book in map(exchange.book, symbols):
        assert len(book.bids) == len(book.asks) == 5


@pytest.mark.exchange(market=VX)
def test_takers_trade_with_makers_and_the_price_wanders_near_the_settlement(exchange):
    exchange.market.step(40)
    trades = exchange.trades(firm="MAKERS")
    prices = {trade.price for trade in trades}
    assert len(trades) == len(exchange.trades(firm="TAKERS")) > 10
    assert len(prices) > 2 and all(abs(price - 18) <= Decimal("0.30") for price in prices)


async def test_the_seed_decides_every_event():
    async def play(seed):
        async with exchange_at("2026-09-01 09:00") as (stack, exchange):
            market = await Market.open(exchange, MarketPlan(["VX", "FBT/U6"]), seed)
            await market.step(3)
            return await all_events(stack.backend.log)

    first = await play(1)
    assert first == await play(1)
    assert first != await play(2)


@pytest.mark.exchange(market=following("16.00", "19.00"))
def test_a_clock_move_visits_each_turn_of_the_price_path(exchange):
    firm = exchange.firm("ACME")
    order = firm.buy("VX/U6", 5, "17.00")
    exchange.clock.advance_by(timedelta(hours=3))
    assert top(exchange) == ("19.00", "19.05")
    (trade,) = firm.trades()
    assert (trade.time.hour, trade.quantity, firm.order(order).status) == (10, 5, "filled")


@pytest.mark.exchange(market=following("40.00", "9.00", "0.10"))
def test_makers_follow_a_jump_without_meeting_each_other(exchange):
    exchange.clock.advance_to("2026-09-01 12:00")
    assert [str(level.price) for level in exchange.book("VX/U6").bids] == ["0.10", "0.05"]
    assert len(exchange.trades(firm="MAKERS")) == len(exchange.trades(firm="TAKERS"))
    assert refusals(exchange) == []


@pytest.mark.exchange(market=following("30.00"))
def test_rule_513a_d_makers_do_not_bid_too_far_through_an_offer(exchange):
    firm = exchange.firm("ACME")
    firm.sell("VX/U6", 1000, "20.00")
    exchange.clock.advance_to("2026-09-01 10:00")
    assert firm.positions()[0].quantity <= -100
    assert refusals(exchange) == []


@pytest.mark.exchange(
    at="2026-08-31 18:00",
    settlements={"VX/U6": "18.00"},
    market={**VX, "price_path": [("2026-08-31 19:00", "vxu26", "50.00")]},
)
def test_rule_1202_makers_bid_at_the_price_limit_until_it_lifts(exchange):
    exchange.clock.advance_to("2026-08-31 19:00")
    exchange.market.step(8)
    assert top(exchange) == ("30.60", "50.05")
    exchange.clock.advance_to("2026-09-01 08:30")
    assert top(exchange) == ("50.00", "50.05")
    assert refusals(exchange) == []


@pytest.mark.exchange(at="2026-09-04 14:00", market={"symbols": ["VX/U6", "FBT/U6", "VA/U6"]})
def test_nothing_is_refused_in_any_phase_of_labor_day_weekend(exchange):
    quoted = {}
    while exchange.clock.advance_to_next_boundary().business_day.day < 9:
        book = exchange.book("VX/U6")
        quoted.setdefault(book.status.phase, set()).add(bool(book.bids and book.asks))
    assert quoted == {
        **{phase: {True} for phase in ("queuing", "extended", "regular")},
        **{phase: {False} for phase in ("cancel_only", "suspended", "restarted")},
    }
    assert refusals(exchange) == []


@pytest.mark.exchange(market=VX)
def test_makers_leave_during_a_halt_and_come_back(exchange):
    exchange.desk.halt("VX")
    exchange.market.step()
    assert top(exchange) == (None, None)
    exchange.desk.resume("VX")
    exchange.market.step()
    assert None not in top(exchange)
    assert refusals(exchange) == []


@pytest.mark.exchange(at="2026-09-16 07:59", market={"symbols": ["VX", "VX38/U6"], "months": 4})
def test_it_rolls_to_the_next_month_at_expiry(exchange):
    assert exchange.market.symbols == ["VX/U6", "VX38/U6", "VX/V6", "VX/X6", "VX/Z6"]
    exchange.clock.advance_to_next_boundary()
    assert exchange.market.symbols == ["VX38/U6", "VX/V6", "VX/X6", "VX/Z6", "VX/F7"]
    exchange.clock.advance_to("2026-09-24 09:00")
    assert exchange.market.symbols == ["VX/V6", "VX/X6", "VX/Z6", "VX/F7"]
    assert exchange.market.tas == ["VXT/V6", "VXT/X6", "VXT/Z6", "VXT/F7"]
    assert "VX/Z6:1:S - VX/F7:1:B" in exchange.market.spreads
    for symbol in ("VX/F7", *exchange.market.spreads, *exchange.market.tas):
        assert None not in top(exchange, symbol)
    assert refusals(exchange) == []


@pytest.mark.exchange(at="2019-03-05 09:00", market=True)
def test_products_that_are_not_yet_listed_are_left_out(exchange):
    assert exchange.market.symbols == ["VX/H9", "VX/J9", "IBHY/J9", "IBHY/K9"]


@pytest.mark.exchange(
    at="2020-03-16 09:00",
    market={
        "symbols": ["VX/J0"],
        "price_path": [
            ("2020-03-16 09:00", "VX/J0", "50.02"),
            ("2020-03-16 10:00", "VX/J0", "60.02"),
        ],
    },
)
def test_before_cfe_took_quotes_it_is_made_of_single_orders(exchange):
    assert top(exchange, "VX/J0") == ("50.00", "50.05")
    depth = len(exchange.orders(firm="MAKERS"))
    exchange.clock.advance_to("2020-03-16 10:30")
    exchange.market.step(3)
    assert top(exchange, "VX/J0") == ("60.00", "60.05")
    assert len(exchange.orders(firm="MAKERS")) == depth


@pytest.mark.exchange(market=VX)
def test_it_outlives_a_kill_switch_and_a_crash(exchange):
    exchange.kill(firm="MAKERS", block=True)
    exchange.market.step()
    assert top(exchange) == (None, None)
    exchange.reset_kill(firm="MAKERS")
    exchange.crash("matching")
    exchange.market.step()
    assert None not in top(exchange)


@pytest.mark.exchange(speed=10, market={"symbols": ["VX"]})
def test_on_a_running_clock_it_trades_by_itself(exchange):
    with exchange.market_data(product="VX") as feed:
        assert feed.next().snapshot
        while not (trades := feed.next(timeout=60).trades):
            pass
    assert trades[0].symbol in exchange.market.symbols


async def test_what_it_cannot_trade_is_refused_at_the_start():
    spread = "VX/U6:1:S - VX/V6:1:B"
    causes = [
        (MarketPlan(["VX/U66"]), "Did you mean VX/U6"),
        (MarketPlan(["UX"]), "futures, spreads and TAS only"),
        (MarketPlan(["VX/U6:1:S - VX/V6:2:B"]), "is not listed"),
        (MarketPlan(path=read_price_path([("2026-09-01 10:00", spread, 1)])), "single futures"),
        (MarketPlan(path=read_price_path([("2026-09-01 10:00", "VXT/U6", 1)])), "single futures"),
    ]
    async with exchange_at("2026-09-01 09:00") as (_, exchange):
        for plan, cause in causes:
            with pytest.raises(ValueError, match=cause):
                await Market.open(exchange, plan)


async def test_catching_up_acts_only_after_a_change_of_phase():
    async with exchange_at("2026-09-01 09:00") as (stack, exchange):
        market = await Market.open(exchange, MarketPlan(["VX/U6"]))
        before = await all_events(stack.backend.log)
        for _ in range(5):
            await market.catch_up()
        assert await all_events(stack.backend.log) == before
        await exchange.desk.halt("VX")
        await market.catch_up()
        assert not (await exchange.book("VX/U6")).bids


async def test_catching_up_leaves_other_products_alone_and_quotes_again_after_a_kill():
    async with exchange_at("2026-09-01 09:00") as (_, exchange):
        market = await Market.open(exchange, MarketPlan(["VX", "FBT/U6"]))
        quoted = [*market.symbols[:-1], *market.spreads, *market.tas]
        await exchange.kill(firm="MAKERS")
        await exchange.desk.halt("VX")
        await market.catch_up()
        await exchange.desk.resume("VX")
        await market.catch_up()
        assert {order.symbol for order in await exchange.orders(firm="MAKERS")} == set(quoted)
        await market.catch_up(everywhere=True)
        assert len((await exchange.book("FBT/U6")).bids) == 5


async def test_catching_up_does_not_change_what_the_seed_decides():
    async def play(times):
        async with exchange_at("2026-09-01 09:00") as (stack, exchange):
            market = await Market.open(exchange, MarketPlan(["VX/U6"]), seed=3)
            for _ in range(8):
                for _ in range(times):
                    await market.catch_up()
                await market.step()
            return await all_events(stack.backend.log)

    assert await play(0) == await play(2)


async def test_the_seed_gives_the_same_events_in_another_process():
    program = (
        "import asyncio, tests.support.market as market;"
        "print(asyncio.run(market.default_market_events()))"
    )
    other = await asyncio.create_subprocess_exec(
        *(sys.executable, "-c", program),
        env={**os.environ, "PYTHONHASHSEED": "random"},
        cwd=ROOT,
        stdout=asyncio.subprocess.PIPE,
    )
    printed, _ = await other.communicate()
    events = await default_market_events()
    assert "filled" in events and "VXT/U6" in events
    assert printed.decode().strip() == events
