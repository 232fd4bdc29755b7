"""The March 2020 VX contract, over the last week of Cboe's published prices."""

from decimal import Decimal

from tests.support.exchanges import exchange_at

SYMBOL = "VX/H0"
HALF_TICK = Decimal("0.025")
# Trade date, settlement price, and Cboe's change.
DAYS = [
    ("2020-03-13", "53.425", "-4.875"),
    ("2020-03-16", "72.625", "19.2"),
    ("2020-03-17", "68.825", "-3.8"),
]


async def test_rule_1203_a_contract_held_to_expiry_earns_cboes_changes_times_1000():
    async with exchange_at("2020-03-12 10:00") as (_, exchange):
        holder, seller, maker = [await exchange.firm(name) for name in ("LONG", "SHORT", "MAKER")]
        await seller.sell(SYMBOL, 1, "58.30")
        await holder.buy(SYMBOL, 1, "58.30")
        await exchange.desk.set_daily_price(SYMBOL, "58.30")
        for day, settle, change in DAYS:
            await exchange.clock.advance_to(f"{day} 14:00")
            await maker.buy(SYMBOL, 1, Decimal(settle) - HALF_TICK)
            await maker.sell(SYMBOL, 1, Decimal(settle) + HALF_TICK)
            await exchange.clock.advance_to(f"{day} 16:30")
            assert (await holder.settlement_price(SYMBOL, day)).method == "midpoint"
            assert (await holder.statement(day)).cash == Decimal(change) * 1000

        await exchange.clock.advance_to("2020-03-18 09:00")
        await exchange.desk.set_final_value(SYMBOL, "69.76")
        last = await holder.statement()
        assert (last.cash, f"{last.due}") == (935, "2020-03-19")
        assert await exchange.positions() == []
        summary = await exchange.daily_summary()
        assert [one.open_interest for one in summary.contracts if one.symbol == SYMBOL] == [1]
