"""A name that nothing made is an error, and never an empty answer."""

import pytest

import lasalle
from lasalle import Account, Attribution, Limits, Person

OF_A_FIRM = [
    lambda to, firm: to.order(10, firm=firm),
    lambda to, firm: to.orders(firm=firm),
    lambda to, firm: to.reports(firm=firm),
    lambda to, firm: to.positions(firm=firm),
    lambda to, firm: to.position("VX/X6", firm=firm),
    lambda to, firm: to.statement(firm=firm),
    lambda to, firm: to.trades(firm=firm),
    lambda to, firm: to.alerts(firm=firm),
    lambda to, firm: to.alert_feed(firm=firm),
    lambda to, firm: to.set_limits(Limits("VX", order_size=1), firm=firm),
    lambda to, firm: to.kill(firm=firm),
    lambda to, firm: to.reset_kill(firm=firm),
]


async def refusal_of(call):
    with pytest.raises(lasalle.Rejected) as raised:
        await call
    return f"{raised.value.reason}: {raised.value.message}"


async def test_the_trade_desk_is_told_the_nearest_firm(exchange, firm):
    desk = exchange.desk
    for call in [
        *(call(exchange, "acme") for call in OF_A_FIRM),
        desk.open_port("acme", "2", "a-token-that-is-long-enough"),
        desk.create_firm("NEW", clearing_member="acme"),
        desk.set_person(Person("P", [Account("acme", "fund")])),
    ]:
        assert await refusal_of(call) == "unknown_firm: There is no firm 'acme'. Did you mean ACME?"
    assert (await refusal_of(desk.revoke_port("ACMEE/1"))).endswith("Did you mean ACME/1?")
    assert (await refusal_of(firm.kill(efid="ACM"))).endswith("Did you mean ACME?")


async def test_a_trader_learns_no_other_firms_name(firm, other):
    for call in OF_A_FIRM:
        assert (await refusal_of(call(firm, "ACM"))).endswith("Did you mean ACME?")
        assert (await refusal_of(call(firm, "OTHR"))).endswith("for the firm 'OTHR'.")
    report = firm.report_off_book("buy", "OTHR", [lasalle.Leg("VX/X6", 200, 18)])
    assert await refusal_of(report) == "unknown_firm: There is no firm 'OTHR'."


async def test_a_misspelled_symbol_or_product_is_refused_by_every_query(firm):
    order = await firm.buy("VX/X6", 1, 17)
    for symbol in ("VZ/X6", "VX/X66", "VX/X29"):
        for call in (
            firm.position(symbol),
            firm.order(order, symbol=symbol),
            firm.book(symbol),
            firm.settlement_price(symbol),
            firm.market_data(symbol=symbol),
            firm.cancel_all(symbol=symbol),
        ):
            assert symbol in await refusal_of(call)
    calendar = firm.calendar
    for ask in (calendar.contracts, calendar.product_day, calendar.moment, calendar.front_month):
        assert "Did you mean VX" in await refusal_of(ask("VXX"))
    assert "VX/X6:1:S" in await refusal_of(firm.position("VX/X6:1:S - VX/Z6:1:B"))


async def test_a_position_is_zero_only_in_a_real_contract_and_account(exchange, firm, other):
    assert await firm.position("VX/X6") == await firm.position("VX/V6") == 0
    await other.sell("VX/X6", 5, 18)
    await firm.buy("VX/X6", 2, 18)
    await firm.buy("VX/X6", 3, 18, attribution=Attribution(account="fund"))
    await firm.buy("VX/X6", 1, 17, attribution=Attribution(account="idle"))
    held = [await firm.position("vxx26", account=each) for each in (None, "", "fund", "idle")]
    assert held == [5, 2, 3, 0]
    assert await exchange.position("VX/X6", firm="OTHER") == -5
    assert "name one" in await refusal_of(exchange.position("VX/X6"))

    await other.buy("VX/X6", 3, 18)
    await firm.sell("VX/X6", 3, 18, attribution=Attribution(account="fund"))
    await exchange.clock.advance_to("2026-11-03 10:00")
    assert await firm.position("VX/X6", account="fund") == 0
    assert (await refusal_of(firm.position("VX/X6", account="fnd"))).endswith("Did you mean fund?")
