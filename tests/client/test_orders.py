import asyncio
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

import lasalle
from lasalle import Attribution, Leg, NewOrder, PortSettings, Prevention, Quote


async def test_every_term_of_an_order_comes_back(firm):
    attribution = Attribution("ACME", "K1", "JO", "F", 2, manual=True)
    prevention = Prevention("both", "group", "G1")
    await firm.sell(
        "vxx26",
        3,
        Decimal("17.5"),
        client_order_id="mine",
        time_in_force="gtd",
        until="2026-10-28 12:00",
        stop_price="17.55",
        prevention=prevention,
        attribution=attribution,
    )
    order = await firm.order("mine")
    assert (order.symbol, order.side, order.quantity, str(order.price)) == (
        "VX/X6",
        "sell",
        3,
        "17.50",
    )
    assert (order.time_in_force, order.status, order.waiting) == ("gtd", "open", True)
    assert order.options.until == datetime(2026, 10, 28, 17, tzinfo=UTC)
    assert order.options.stop_price == Decimal("17.55")
    assert (order.options.prevention, order.options.attribution) == (prevention, attribution)


async def test_zero_is_a_price_and_none_is_a_market_order(firm, other):
    assert (await firm.order(await firm.buy("VXT/X6", 1, 0))).price == 0
    await other.sell("VX/X6", 1, "18.05")
    await other.buy("VX/X6", 1, "18.00")
    outcome = await firm.buy("VX/X6", 1)
    assert [(fill.quantity, fill.price) for fill in outcome.fills] == [(1, Decimal("18.05"))]
    assert (await firm.order(outcome)).price is None


async def test_a_bad_value_is_refused_before_anything_is_sent(firm):
    await firm.cancel(await firm.buy("VX/X6", 1, 18))
    with pytest.raises(ValueError, match="A float is not exact"):
        await firm.place_many([NewOrder("VX/X6", "buy", 1, 17), NewOrder("VX/X6", "buy", 1, 18.0)])
    with pytest.raises(ValueError, match="use one of day, gtc"):
        firm.buy("VX/X6", 1, 18, time_in_force="week")
    assert await firm.orders() == []


async def test_a_refusal_says_if_it_canceled_the_order(exchange, firm):
    await exchange.set_limits(lasalle.Limits("VX", net_long=5), firm="ACME")
    order = await firm.buy("VX/X6", 5, "17.00")
    with pytest.raises(lasalle.Rejected) as refusal:
        await firm.replace(order, 6)
    assert (refusal.value.reason, refusal.value.canceled_order_id) == ("net_limit", order.order_id)
    assert str(refusal.value) == f"net_limit ({refusal.value.rule}): {refusal.value.message}"


async def test_commands_that_are_not_awaited_keep_their_order_across_messages(firm):
    futures = []
    for number in range(1250):
        futures.append(firm.buy("VX/X6", 1, "17.00", client_order_id=f"n{number}"))
        futures.append(firm.cancel(f"n{number}"))
    statuses = [outcome.status for outcome in await asyncio.gather(*futures)]
    assert statuses == ["open", "canceled"] * 1250


async def test_a_refusal_takes_its_place_in_a_list(firm):
    terms = [("VX/X6", "buy", 1, "17.00"), ("VX/X6", "sell", 1, "19.01")]
    orders = await firm.place_many([NewOrder(*each) for each in terms])
    quotes = await firm.quote([Quote(*each) for each in terms])
    for accepted, refused in (orders, quotes):
        assert (accepted.status, refused.reason) == ("open", "tick")


@pytest.mark.parametrize("stream", [True, False])
async def test_a_command_with_no_known_shard_goes_to_all(firm, stream):
    await firm.buy("FBT/X6", 1, 80000, client_order_id="coin")
    await asyncio.gather(firm.buy("VX/X6", 1, 17), firm.buy("FBT/X6", 1, 80000))
    async with lasalle.connect_async(firm.address, firm.token, stream=stream) as again:
        assert (await again.cancel("coin")).status == "canceled"
        with pytest.raises(lasalle.Rejected, match="unknown_order"):
            await again.cancel("nothing")
        with pytest.raises(lasalle.Rejected, match="unknown_symbol"):
            await again.buy("NOPE", 1, 1)
        assert await again.cancel_all() == 2


async def test_a_client_order_id_that_two_shards_know_cancels_one_order(firm):
    await firm.buy("VX/X6", 1, 17, client_order_id="twice")
    await firm.buy("FBT/X6", 1, 80000, client_order_id="twice")
    async with lasalle.connect_async(firm.address, firm.token) as again:
        await again.cancel("twice")
    assert len(await firm.orders()) == 1


async def test_rule_513a_m_closing_has_canceled_on_return(exchange):
    firm = await exchange.firm("ACME", settings=PortSettings(cancel_on_disconnect="all"))
    await firm.buy("VX/X6", 1, "17.00")
    await firm.close()
    assert await exchange.orders(firm="ACME") == []


async def test_a_block_trade_reaches_positions_trades_and_cash(exchange, firm, other):
    reference = await firm.report_off_book("sell", "OTHER", [Leg("VX/X6", 500, "18.10")])
    (trade_id,) = await other.accept_off_book(reference, attribution=Attribution(account="K"))
    await exchange.desk.set_daily_price("VX/X6", "18.00")
    await exchange.clock.advance_by(timedelta(hours=6))

    (trade,) = await other.trades()
    assert (trade.trade_id, trade.condition, trade.seller) == (trade_id, "block", None)
    assert [(each.account, each.quantity) for each in await other.positions()] == [("K", 500)]
    statement = await firm.statement(date(2026, 10, 28))
    assert (statement.complete, statement.cash, statement.due) == (True, 50_000, date(2026, 10, 29))
    summary = {each.symbol: each for each in (await firm.daily_summary()).contracts}["VX/X6"]
    assert (summary.volume, summary.open, summary.settlement.method) == (500, None, "exchange")


async def test_the_calendar_answers_three_questions(firm):
    moment = await firm.calendar.moment("VX", "2026-09-07 10:00")
    assert (moment.is_open, moment.is_business_day) == (True, False)
    assert moment.business_day == date(2026, 9, 8)
    assert "cancel_only" in [
        period.phase for period in await firm.calendar.hours("VX", "2026-09-08")
    ]
    assert "VX/X6" in [contract.symbol for contract in await firm.calendar.contracts("VX")]
    product = (await firm.calendar.product_day("VX")).product
    assert (product.tick, product.multiplier) == (Decimal("0.05"), 1000)


async def test_each_call_of_firm_opens_another_port(exchange):
    ports = await asyncio.gather(exchange.firm("ACME"), exchange.firm("ACME"))
    assert [(await port.port()).id for port in ports] == ["ACME/1", "ACME/2"]
