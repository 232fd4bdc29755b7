"""The settlement service in a whole exchange, through gRPC, on both back ends."""

from datetime import date
from decimal import Decimal

import pytest

import lasalle
from lasalle.stack import StackOptions, running
from lasalle_rulebook.times import parse_time

DAY = "2026-10-28"


@pytest.fixture
async def stack(servers, forked):
    async with running(StackOptions(at=parse_time(f"{DAY} 10:00"), **servers)) as stack:
        yield stack


@pytest.fixture
async def exchange(stack):
    async with lasalle.connect_async(stack.address, stack.desk_token) as exchange:
        await exchange.desk.load_prior_prices({"VX/X6": "18.00"})
        yield exchange


async def trade(buyer, seller, symbol, quantity, price):
    await seller.sell(symbol, quantity, price)
    return (await buyer.buy(symbol, quantity, price)).fills[0].trade_id


async def test_a_days_figures_are_the_same_from_memory_from_the_log_and_after_a_crash(
    stack, exchange
):
    a, b, c = [await exchange.firm(name) for name in "ABC"]
    await trade(a, b, "VXT/X6", 5, "-0.02")
    await exchange.desk.bust(await trade(a, b, "VX/X6", 1, "25.00"), "18.00")
    await exchange.desk.adjust(await trade(b, a, "VX/X6", 2, "24.00"), "18.00", "19.00")
    await exchange.clock.advance_to(f"{DAY} 14:59:30")
    await trade(b, c, "VX/X6", 50, "18.30")
    await exchange.clock.advance_to("2026-10-29 09:00")
    await exchange.desk.set_daily_price("VX/X6", "18.40", DAY)

    async def figures():
        return (
            await a.statement(DAY),
            await a.trades(DAY),
            await a.settlement_price("vxx26", DAY),
            await a.daily_summary(DAY),
            await exchange.statement(DAY),
            await exchange.trades(DAY),
            await a.positions(),
        )

    first = statement, trades, price, summary, everyone, all_trades, positions = await figures()
    assert (statement.cash, statement.due, statement.complete) == (1300, date(2026, 10, 29), True)
    assert [(one.symbol, one.price, one.clearing_price) for one in trades] == [
        ("VXT/X6", Decimal("-0.02"), Decimal("18.38")),
        ("VX/X6", 19, None),
    ]
    assert (trades[0].seller, trades[1].buyer) == (None, None)
    assert (price.price, price.method) == (Decimal("18.40"), "exchange")
    contract = next(one for one in summary.contracts if one.symbol == "VX/X6")
    assert (contract.high, contract.volume, contract.open_interest) == (19, 57, 50)
    assert (everyone.cash, len(everyone.lines), len(all_trades)) == (0, 3, 3)
    assert [(one.symbol, one.quantity) for one in positions] == [("VX/X6", 3)]

    await trade(b, c, "VX/X6", 1, "18.50")
    await exchange.clock.advance_to("2026-11-03 09:00")
    assert await figures() == first
    await stack.crash("redis")
    await stack.crash("settlement")
    assert await figures() == first
    assert [one.quantity for one in await c.trades("2026-10-29")] == [1]


@pytest.mark.parametrize("servers", ["embedded"], indirect=True)
async def test_1203_an_expired_contract_raises_an_alert_until_it_has_its_final_value(exchange):
    a, b = [await exchange.firm(name) for name in "AB"]
    await trade(a, b, "VX44/X6", 1, "18.00")
    await exchange.desk.set_daily_price("VX44/X6", "18.00")
    await exchange.clock.advance_to("2026-11-09 09:00")
    assert [line.pending for line in (await a.statement()).lines] == [True]
    assert any("VX44/X6" in alert.message for alert in await exchange.alerts())
    await exchange.desk.set_final_value("VX44/X6", "17.765")
    assert ((await a.statement()).cash, await a.positions()) == (-230, [])
    assert await exchange.alerts() == []


@pytest.mark.parametrize("servers", ["embedded"], indirect=True)
async def test_bad_and_forbidden_requests_are_refused_with_their_cause(exchange):
    a, desk = await exchange.firm("A"), exchange.desk
    await exchange.firm("B")
    calls = [
        (lambda: a.statement(firm="B"), "forbidden"),
        (lambda: a.positions(firm="B"), "forbidden"),
        (lambda: a.trades(firm="B"), "forbidden"),
        (lambda: exchange.statement(firm="NOBODY"), "unknown_firm"),
        (lambda: a.statement("2026-10-31"), "unknown_business_day"),
        (lambda: a.daily_summary("2020-01-02"), "unknown_business_day"),
        (lambda: a.settlement_price("VX/Z6"), "unknown_price"),
        (lambda: a.settlement_price("VX/X6", DAY), "unknown_price"),
        (lambda: a.settlement_price("NONE/Z6"), "unknown_symbol"),
        (lambda: a.settlement_price("V" * 100_000), "invalid_request"),
        (lambda: desk.set_daily_price("", "18.00"), "invalid_request"),
        (lambda: desk.set_final_value("VX/X6", "18.00"), "not_expired"),
        (lambda: desk.load_prior_prices({f"X{n}": 1 for n in range(10_001)}), "invalid_request"),
    ]
    for call, reason in calls:
        with pytest.raises(lasalle.Rejected) as refusal:
            await call()
        assert refusal.value.reason == reason
