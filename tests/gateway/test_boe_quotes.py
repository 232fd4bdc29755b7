"""Bulk quotes."""

from lasalle import PortSettings, Prevention
from tests.support.boe_client import BUY, SELL, mass_cancel, quote_update
from tests.support.boe_venue import (
    IBHY,
    SPREAD,
    VX,
    VX2,
    VXM,
    VXT,
    assert_whole,
    heard,
    said,
)

BID = (BUY, 5, VX, 17)


def resting(firm):
    return sorted((order.leaves, float(order.price)) for order in firm.orders())


def test_every_byte_of_a_quotes_life(venue):
    client, now = venue.client(1, "quote"), venue.now
    usual = {"unit": 1, "TransactionTime": now}
    venue.theirs.sell("VX/V6", 2, 17)
    ack, restated, fill = client.ask(
        quote_update("sixteen-letters!", BID, (SELL, 3, VX2, 19, "C"), (BUY, 1, VX2, "18.01"))
    )
    ids = {order.side: order.order_id for order in venue.ours.orders()}
    results = [(ids["buy"], "D"), (ids["sell"], "A"), (0, "p")]
    usual["QuoteUpdateId"] = "sixteen-letters!"
    assert_whole(
        ack, "QuoteUpdateAcknowledgement",
        [{"OrderId": id, "QuoteResult": result} for id, result in results],
        RequestReceivedTime=now, **usual,
    )  # fmt: skip
    bid = {"OrderId": ids["buy"], "QuoteSymbol": VX, "Side": BUY}
    assert_whole(
        restated, "QuoteRestated", sequence=1, LeavesQty=5, WorkingPrice=17,
        RestatementReason="Q", **bid, **usual,
    )  # fmt: skip
    assert_whole(
        fill, "QuoteExecution", sequence=2, ExecId=venue.ours.trades()[0].trade_id,
        ClearingFirm=client.session.efid, LastShares=2, LastPx=17, LeavesQty=3,
        BaseLiquidityIndicator="R", FeeCode="XC", **bid, **usual,
    )  # fmt: skip
    assert said(client, quote_update("off", (SELL, 0, VX2, 0))) == ["quoted off U"]
    (canceled,) = client.ask(mass_cancel("", "A"))
    assert_whole(canceled, "QuoteCancelled", CancelReason="U", **bid, **usual)
    (rejected,) = client.ask(quote_update("sixteen-letters!"))
    assert_whole(rejected, "QuoteUpdateRejected", QuoteRejectReason="L", **usual)


def test_what_an_update_does_to_a_resting_quote(venue):
    client = venue.client(1, "quote")
    for symbol, size, price, modifier, result, left in [
        (VX, 5, 17, "", "L", [(5, 17)]),
        (VX, 6, 17, "", "L", [(6, 17)]),
        (VX, 4, 17, "", "R", [(4, 17)]),
        (VX, 4, 16, "", "L", [(4, 16)]),
        (VX, 0, 17, "", "U", []),
        (VX, 5, 0, "", "U", []),
        (VX, 5, "17.01", "", "p", []),
        (VX, 2, 17, "R", "R", [(3, 17)]),
        (VX, 9, 17, "R", "U", []),
        (VX, 0, 0, "R", "U", []),
        (VX, 0, 16, "R", "L", [(5, 16)]),
        (VX, 2, 0, "R", "U", []),
        (VXT, 0, "0.25", "", "U", []),
        (VXT, 5, 0, "", "L", [(5, 0)]),
        (VXT, 0, 0, "R", "L", [(5, 0)]),
        (VXT, 0, "-0.25", "R", "L", [(5, -0.25)]),
        (VXT, 2, 0, "R", "L", [(3, 0)]),
        (VXT, 5, "0.51", "", "p", []),
    ]:
        case = (symbol, size, price, modifier)
        lines = said(
            client,
            quote_update("a", (BUY, 5, symbol, 17 if symbol == VX else "0.25")),
            quote_update("b", (BUY, size, symbol, price), SizeModifier=modifier),
        )
        assert lines[:2] == ["quoted a A", f"quoted b {result}"], case
        # Only a quote that did not ask to be canceled is told so.
        assert [line[:14] for line in lines[2:]] == ["quote canceled"] * (result == "p"), case
        assert resting(venue.ours) == left, case
        client.ask(quote_update("c", (BUY, 0, symbol, 0)))
    assert said(
        client, quote_update("a", (BUY, 0, VX, 0)), quote_update("b", BID, SizeModifier="R")
    ) == ["quoted a O", "quoted b O"]


def test_replies_carry_each_quotes_latest_update_id(venue):
    client = venue.client(1, "quote")
    client.ask(quote_update("a", BID, (SELL, 5, VX, 18)), quote_update("b", (BUY, 4, VX, 17)))
    venue.theirs.sell("VX/V6", 1, 17)
    venue.theirs.buy("VX/V6", 1, 18)
    assert heard(client, 2) == ["quote fill b 1@17 A 3", "quote fill a 1@18 A 4"]
    venue.theirs.buy("VX/V6", 1, "17.50")
    assert said(client, quote_update("a", (SELL, 2, VX, "17.50"))) == [
        "quoted a d", "restated a 2 Q", "quote fill a 1@17.5 R 1",
    ]  # fmt: skip


def test_a_wrong_message_is_refused_whole_and_changes_nothing(venue):
    client = venue.client(1, "quote")
    client.ask(quote_update("a", (BUY, 1, VX, 16)))
    for code, quotes, fields in [
        ("C", [BID], {"ClearingFirm": "NONE"}),
        ("C", [BID], {"ClearingFirm": venue.theirs.port().efid}),
        ("L", [], {}),
        ("L", [BID] * 21, {}),
        ("O", [BID], {"ManualOrderIndicator": ""}),
        ("Q", [BID], {"QuoteUpdateId": "a|b"}),
        ("c", [BID], {"Capacity": "X"}),
        ("e", [BID], {"OEOID": "AB"}),
        ("i", [BID], {"CtiCode": "5"}),
        ("o", [BID, (SELL, 1, VX, 18, "X")], {}),
        ("s", [BID, ("3", 1, VX, 18)], {}),
        ("z", [BID], {"SizeModifier": "X"}),
        ("S", [(BUY, 1, "zzzzzz", 17)], {}),
        ("S", [(BUY, 1, SPREAD, 1)], {}),
        ("R", [BID, (BUY, 1, VXM, 17)], {}),
        ("M", [BID, (BUY, 1, IBHY, 17)], {}),
    ]:
        (reply,) = client.ask(quote_update("b", *quotes, **fields))
        assert reply.fields.get("QuoteRejectReason") == code, (reply, quotes, fields)
    assert resting(venue.ours) == [(1, 16)]


def test_a_quote_is_one_ports(venue):
    first, second = venue.client(1, "quote"), venue.client(1, "quote")
    for client in (first, second):
        assert said(client, quote_update("a", BID)) == ["quoted a A"]
    first.logout()
    venue.exchange.wait_until(lambda: len(venue.ours.orders()) == 1)
    assert said(second, quote_update("b", (BUY, 0, VX, 0))) == ["quoted b U"]


def test_quotes_take_the_ports_match_prevention(venue):
    settings = PortSettings(cancel_on_disconnect="all", quote_prevention=Prevention("oldest"))
    client = venue.client(1, "quote", settings=settings)
    assert said(client, quote_update("a", BID), quote_update("b", (SELL, 1, VX, 17))) == [
        "quoted a A", "quoted b A", "quote canceled a V",
    ]  # fmt: skip
    assert resting(venue.ours) == [(1, 17)]


def test_past_the_rate_only_an_update_that_cancels_is_taken(venue):
    client = venue.client(1, "quote", max_order_rate=2)
    assert said(
        client,
        quote_update("a", BID, (SELL, 5, VX, 18)),
        quote_update("b", (BUY, 4, VX, 17)),
        quote_update("c", (BUY, 0, VX, 0)),
    ) == ["quoted a AA", "not quoted b K", "quoted c U"]


def test_a_quotes_capacity_cannot_change(venue):
    client = venue.client(1, "quote")
    lines = said(client, quote_update("a", BID), quote_update("b", BID, Capacity="F"))
    assert lines == ["quoted a A", "quoted b u", "quote canceled a Z"]
