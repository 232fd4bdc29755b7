"""The market's quotes in spreads and TAS."""

from decimal import Decimal
from itertools import combinations

import pytest

from lasalle_rulebook.symbols import parse_spread
from tests.support.market import best, market_at

NOW = "2026-09-01 09:00"
SPREAD = "VX/U6:1:S - VX/V6:1:B"


async def check_no_arbitrage(exchange, market):
    """Each spread is inside its legs' market, and no three spreads make money in a circle."""
    tops = {symbol: await best(exchange, symbol) for symbol in market.symbols}
    spreads = {}
    for symbol in market.spreads:
        (near, _), (far, _) = parse_spread(symbol)
        bid, offer = spreads[near, far] = await best(exchange, symbol)
        assert tops[far][0] - tops[near][1] <= bid < offer <= tops[far][1] - tops[near][0]
    for one, two, three in combinations(market.symbols, 3):
        if {(one, two), (two, three)} <= spreads.keys():
            first, second, whole = spreads[one, two], spreads[two, three], spreads[one, three]
            assert first[0] + second[0] <= whole[1] and whole[0] <= first[1] + second[1]


@pytest.mark.parametrize(
    ("day", "month", "spreads", "tas"),
    [("2026-09-01", "VX/U6", 30, "VXMT/Z6"), ("2019-03-05", "VX/H9", 12, "IBHYT/N9")],
)
async def test_spreads_agree_with_their_legs_through_steps_and_jumps(day, month, spreads, tas):
    path = [(f"{day} 10:00", month, "18.40"), (f"{day} 11:00", month, "33.00")]
    async with market_at(f"{day} 09:00", path=path) as (exchange, market):
        assert len(market.spreads) == spreads and market.tas[-1] == tas
        for time in ("09:00", "09:30", "10:00", "11:00"):
            await exchange.clock.advance_to(f"{day} {time}")
            await market.step()
            await check_no_arbitrage(exchange, market)
        for symbol in market.tas:
            bid, offer = await best(exchange, symbol)
            assert -bid == offer > 0
        assert not any(
            trade.buyer and trade.seller for trade in await exchange.trades(firm="MAKERS")
        )


async def test_a_firm_buys_a_spread_and_tas_from_the_makers():
    async with market_at(NOW, ["VX"]) as (exchange, market):
        firm = await exchange.firm("ACME")
        _, offer = await best(exchange, SPREAD)
        (fill,) = (await firm.buy(SPREAD, 3, offer)).fills
        assert (fill.quantity, fill.price) == (3, offer)
        assert (await firm.buy("VXT/X6", 2, "0.01")).filled == 2
        await exchange.clock.advance_to("2026-09-01 15:00")
        await market.catch_up()
        held = {position.symbol: position.quantity for position in await firm.positions()}
        assert held == {"VX/U6": -3, "VX/V6": 3, "VX/X6": 2}
        settlement = (await exchange.settlement_price("VX/X6")).price
        assert settlement == sum(await best(exchange, "VX/X6")) / 2
        assert (await firm.trades())[-1].clearing_price == settlement + Decimal("0.01")
        assert not (await exchange.book("VXT/X6")).bids


async def test_takers_fill_a_firms_orders_in_a_named_spread_and_tas_contract():
    async with market_at(NOW, ["vxv26:1:b - vxu26:1:s", "VXTZ6"]) as (exchange, market):
        assert market.symbols == ["VX/U6", "VX/V6", "VX/Z6"]
        assert (market.spreads, market.tas) == ([SPREAD], ["VXT/Z6"])
        firm = await exchange.firm("ACME")
        bid, _ = await best(exchange, SPREAD)
        orders = [await firm.buy(SPREAD, 1, bid + Decimal("0.01")), await firm.buy("VXT/Z6", 1, 0)]
        await market.step(20)
        assert [(await firm.order(order)).status for order in orders] == ["filled", "filled"]
        assert await exchange.position("VX/U6", firm="ACME") == -1


async def test_rule_406b_a_firms_order_in_a_leg_does_not_set_the_makers_against_themselves():
    async with market_at(NOW, [SPREAD], may_prevent=True) as (exchange, market):
        firm = await exchange.firm("ACME")
        order = await firm.sell("VX/V6", 1000, (await best(exchange, "VX/V6"))[0] - Decimal("0.05"))
        assert not (await exchange.book(SPREAD)).bids
        assert not any(
            trade.condition == "legged" for trade in await exchange.trades(firm="MAKERS")
        )
        await firm.cancel(order)
        await market.step()
        await check_no_arbitrage(exchange, market)


@pytest.mark.parametrize("start", ["2026-11-25 15:30", "2019-11-27 15:45"])
async def test_catching_up_keeps_every_open_book_two_sided_through_thanksgiving(start):
    async with market_at(start, ["VX"]) as (exchange, market):
        end, phases = (await exchange.clock.now()).day + 2, set()
        while (await exchange.clock.advance_to_next_boundary()).time.day < end:
            await market.catch_up()
            for symbol in (market.symbols[-1], market.spreads[-1], market.tas[-1]):
                book = await exchange.book(symbol)
                phases.add(phase := book.status.phase)
                if phase != "suspended":
                    is_open = phase in ("queuing", "extended", "regular")
                    assert bool(book.bids) == bool(book.asks) == is_open, (symbol, book.time)
        assert {"queuing", "extended", "suspended", "restarted"} <= phases
