"""What a test can learn of the commands that were refused."""

import pytest

import lasalle
from lasalle import Quote
from lasalle_matching import refused
from tests.support.systems import SYMBOL
from tests.support.wire import ACME, BANK, DESK, RIVAL, order

pytestmark = pytest.mark.exchange(at="2026-09-07 10:00")


def refuse(call, *arguments, **keywords):
    with pytest.raises(lasalle.Rejected) as raised:
        call(*arguments, **keywords)
    return raised.value


def test_each_refusal_has_what_the_firm_was_told_and_outlasts_a_crash(exchange):
    firm = exchange.firm("ACME")
    firm.buy(SYMBOL, 1, "17.00")
    assert exchange.refusals(firm="ACME") == []
    told = [refuse(firm.buy, "FBT/U6", 1, "80000.01", client_order_id="coin")]
    exchange.clock.advance_to("2026-09-07 10:31")
    told.append(refuse(exchange.firm("ACME").sell, SYMBOL, 5, "17.90"))
    found = exchange.refusals(firm="ACME")
    assert [(one.reason, one.rule, one.message) for one in found] == [
        (one.reason, one.rule, one.message) for one in told
    ]
    assert (found[0].client_order_id, found[0].symbol, found[0].forced) == ("coin", "FBT/U6", False)
    assert str(found[1]).startswith(
        "Mon 2026-09-07 10:31:00  ACME/2  sell 5 VX/U6 at 17.90, market_closed (P&P XIX): VX is"
    )
    exchange.crash("matching")
    assert firm.refusals() == found


def test_one_refused_quote_of_a_message_is_listed_alone(exchange):
    firm = exchange.firm("ACME")
    firm.quote([Quote(SYMBOL, "buy", 1, "17.00"), Quote(SYMBOL, "sell", 1, "19.01")])
    (refusal,) = firm.refusals()
    assert (refusal.command, refusal.sent) == ("bulk_quote", "sell 1 VX/U6 at 19.01")


def test_a_misspelled_firm_is_an_error_and_not_an_empty_list(exchange):
    exchange.firm("ACME")
    assert "Did you mean ACME" in refuse(exchange.refusals, firm="ACEM").message


async def listed(wire, token, **fields):
    answer = await wire.call("ListRefusals", token, **fields)
    found = [(one.firm, one.reason) for page in answer.replies for one in page.refusals]
    return answer.reason or sorted(found)


async def test_a_firm_sees_its_own_refusals_and_a_used_request_id_is_among_them(wire):
    await wire.ok("PlaceOrder", ACME, request_id="1", **order())
    await wire.call("PlaceOrder", ACME, request_id="1", **order(quantity=2))
    await wire.call("PlaceOrder", RIVAL, **order(price=180_001))
    ours, theirs = [("ACME", "request_id_used")], [("RIVAL", "tick")]
    assert [await listed(wire, token) for token in (ACME, RIVAL, DESK)] == [
        ours,
        theirs,
        ours + theirs,
    ]
    assert await listed(wire, BANK, firm="ACME") == ours
    assert await listed(wire, BANK, firm="RIVAL") == "forbidden"
    assert await listed(wire, RIVAL, firm="ACME") == "forbidden"


async def test_only_a_firms_latest_refusals_are_kept(wire, monkeypatch):
    monkeypatch.setattr(refused, "KEPT_PER_FIRM", 150)
    await wire.stack.crash("matching")
    await wire.call("PlaceOrder", RIVAL, **order(price=180_001))
    commands = [{"cancel": {"order_id": 10 * number}} for number in range(1, 201)]
    await wire.call("Trade", ACME, commands=commands)
    pages = (await wire.call("ListRefusals", ACME)).replies
    order_ids = [one.request.cancel.order_id for page in pages for one in page.refusals]
    assert order_ids == list(range(510, 2001, 10))
    assert await listed(wire, RIVAL) == [("RIVAL", "tick")]
