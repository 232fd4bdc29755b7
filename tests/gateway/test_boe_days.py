"""The close, the daily restart, carried orders, holidays, weekends and TAS restatements."""

from decimal import Decimal

from lasalle import PortSettings
from tests.support.boe_client import (
    BUY,
    SELL,
    cancel_order,
    modify_order,
    new_order,
    quote_update,
    symbol_id,
)
from tests.support.boe_venue import (
    NOVEMBER,
    OCTOBER,
    TODAY,
    UNIT_2,
    VA,
    VX,
    VX2,
    VXT,
    assert_whole,
    brief,
    heard,
    live,
    said,
    sequenced,
)

GTC = {"TimeInForce": "1"}
HOUR = 3600 * 10**9


def buy(id, symbol=VX, **fields):
    return new_order(id, BUY, 5, symbol, 17, **fields)


def test_the_daily_restart_starts_the_numbers_again_and_carries_orders(own_venue):
    venue = own_venue(snapshots=True)
    clock, began = venue.exchange.clock, venue.now
    client, wide = venue.client(cancel_on_disconnect="all"), venue.client(2)
    skipping = venue.client(skip_carried_orders=True)
    ack, *_ = client.ask(
        buy("first", ("VX", OCTOBER), CMTANumber=3, OpenClose="O", PreventMatch="NFa", **GTC),
        modify_order("gtc", "first", 7, "17.50"),
        buy("day"),
        buy("soon", TimeInForce="6", ExpireTime=began + HOUR),
        buy("gtd", TimeInForce="6", ExpireTime=began + 50 * HOUR),
    )
    lasting = sorted(UNIT_2.keys() - {VA})
    wide.ask(*(buy(symbol, symbol, **GTC) for symbol in lasting))
    skipping.ask(buy("skipped", VX2, **GTC))
    venue.theirs.sell("VX/V6", 2, "17.50")

    clock.advance_to("2026-09-08 16:04")
    client.expect("OrderExecution", ClOrdId="gtc")
    for id, time in (("soon", began + HOUR), ("day", began + 6 * HOUR)):
        client.expect(
            "OrderCancelled", ClOrdId=id, CancelReason="X", TransactionTime=time,
            RequestReceivedTime=0,
        )  # fmt: skip
    assert said(client, buy("late")) == ["rejected late A"]
    clock.advance_to("2026-09-08 16:05")
    for each in (client, wide, skipping):
        assert brief(each.until_closed()) == ["logout A"]
    assert venue.connect(client.session).login(client.last_sequence).LoginResponseStatus == "Q"

    clock.advance_to("2026-09-08 17:01")
    again = venue.login(client.session, 0)
    assert (again.sent, brief(again.replayed)) == (0, ["ack gtc 5", "ack gtd 5"])
    carried = again.replayed[0]
    changed = {"ClOrdId": "gtc", "Price": "17.50", "OrderQty": 7, "LeavesQty": 5, "CumQty": 2}
    changed |= {"SubLiquidityIndicator": "C", "RequestReceivedTime": 0}
    changed["TransactionTime"] = carried.TransactionTime
    assert_whole(carried, "OrderAcknowledgement", sequence=1, unit=1, **ack.fields | changed)
    assert began + 6 * HOUR < carried.TransactionTime < began + 7 * HOUR
    assert sorted(brief(venue.login(wide.session).replayed)) == [f"ack {s} 5" for s in lasting]
    skipping = venue.login(skipping.session)
    assert brief(skipping.replayed) + said(skipping, cancel_order("skipped")) == [
        "canceled skipped U"
    ]

    venue.theirs.sell("VX/V6", 1, "17.50")
    again.expect(
        "OrderExecution", sequence=3, ClOrdId="gtc", LeavesQty=4, TradeDate=20260909, Symbol="VX"
    )  # fmt: skip
    # Yesterday's inbound numbers are not taken for repeats.
    assert said(again, buy("gtc"), buy("day"), modify_order("b", "gtc", 4, 17)) == [
        "rejected gtc D", "ack day 5", "modified gtc>b 1/4",
    ]  # fmt: skip
    before = sequenced(again.received)
    for victims in (["gateway"], ["redis", "gateway"]):
        for victim in victims:
            venue.exchange.crash(victim)
        assert sequenced(venue.login(client.session).replayed)[: len(before)] == before


def test_sessions_are_down_for_the_weekend_and_a_holiday_carries_day_orders(own_venue):
    venue = own_venue("2026-09-04 15:30")
    clock, client = venue.exchange.clock, venue.client(cancel_on_disconnect="all")
    strict = venue.session(settings=PortSettings(cancel_day_orders_at_segment_end=True))
    quoting = venue.session(1, "quote")
    client.ask(buy("gtc", **GTC))
    for time in ("2026-09-04 16:05", "2026-09-05 12:00", "2026-09-06 09:59"):
        clock.advance_to(time)
        assert venue.connect(client.session).login().LoginResponseStatus == "D", time
    assert brief(client.until_closed()) == ["logout A"]
    clock.advance_to("2026-09-06 10:00")
    client = venue.login(client.session, 0)
    assert said(client, cancel_order("gtc"), buy("a"))[-2:] == [
        "not canceled gtc O",
        "rejected a A",
    ]

    # Labor Day's session ends at 10:30, and its Business Day goes on at 17:00.
    clock.advance_to("2026-09-07 09:00")
    client.ask(buy("day"))
    assert brief(m for m in client.received if m.sequence) == ["ack gtc 5", "ack day 5"]
    strict, quoting = venue.login(strict), venue.login(quoting)
    strict.ask(buy("strict"))
    (quoted,) = quoting.ask(quote_update("q", (SELL, 3, VX, 18)))
    clock.advance_to("2026-09-07 17:01")
    assert brief(strict.until_closed()) == ["canceled strict z", "logout A"]
    assert brief(client.until_closed()) == brief(quoting.until_closed()) == ["logout A"]
    client, quoting = venue.login(client.session), venue.login(quoting.session)
    assert brief(client.replayed) == ["ack gtc 5", "ack day 5"]
    (quote,) = quoting.replayed
    assert (quote.OrderId, quote.LeavesQty, quote.Price, quote.SubLiquidityIndicator) == (
        quoted.groups[0]["OrderId"], 3, 18, "C",
    )  # fmt: skip
    venue.theirs.buy("VX/V6", 1, 18)
    venue.theirs.sell("VX/V6", 1, 17)
    quoting.expect("QuoteExecution", QuoteUpdateId="q", LeavesQty=2)
    client.expect("OrderExecution", ClOrdId="gtc", TradeDate=TODAY)
    clock.advance_to("2026-09-08 16:01")
    assert heard(quoting, 1) == ["quote canceled q X"]
    assert heard(client, 1) == ["canceled day X"]
    assert live(venue.ours) == ["gtc"]


def test_an_opening_fill_and_a_contract_that_expires(own_venue):
    venue = own_venue("2026-10-20 16:50")
    ours, theirs = venue.client(), venue.client(firm=venue.theirs)
    assert said(ours, buy("a", **GTC)) == ["ack a 5"]
    assert said(theirs, new_order("b", SELL, 2, VX, 17)) == ["ack b 2"]
    venue.exchange.clock.advance_to("2026-10-21 08:01")
    assert heard(ours, 2) == ["fill a 2@17 C 3", "canceled a X"]
    assert heard(theirs, 1) == ["fill b 2@17 C 0"]


def test_tas_fills_are_restated_with_the_settlement_price(own_venue):
    venue = own_venue(snapshots=True, settlements={"VX/V6": "18.00", "VX/X6": "19.00"})
    desk, spread = venue.exchange.desk, symbol_id("VXT", OCTOBER, NOVEMBER)
    client, maker, spreader = venue.client(), venue.client(1, "quote", venue.theirs), venue.client()
    maker.ask(quote_update("q", (SELL, 2, VXT, "-0.05")))
    _, fill = client.ask(new_order("a", BUY, 2, VXT, "0.10"))
    assert (fill.PendingStatus, fill.LastPx) == ("P", Decimal("-0.05"))
    maker.expect("QuoteExecution", ExecId=fill.ExecId)
    venue.client(firm=venue.theirs).ask(new_order("s", SELL, 1, spread, "0.02"))
    _, whole, *legs = spreader.ask(new_order("b", BUY, 1, spread, "0.02"))
    assert [leg.PendingStatus for leg in legs] == ["P", "P"]

    venue.exchange.crash("gateway")
    client, maker, spreader = (
        venue.login(each.session, each.last_sequence) for each in (client, maker, spreader)
    )
    venue.exchange.clock.advance_to("2026-09-08 15:30")
    near, far = (venue.exchange.settlement_price(name).price for name in ("VX/V6", "VX/X6"))
    for leg, future, price in zip(legs, (VX, VX2), (near, far), strict=True):
        spreader.expect(
            "TASRestatement", ClOrdId="b", ExecId=leg.ExecId, Side=leg.Side, Symbol=leg.Symbol,
            ClearingSymbol=future, ClearingPrice=price + leg.LastPx, MultilegReportingType="2",
            SecondaryExecId=whole.ExecId,
        )  # fmt: skip
    assert heard(spreader, 0) == []
    for sequence, price in enumerate([near, Decimal("18.40")]):
        if sequence:
            desk.set_daily_price("VX/V6", price)
        message = client.receive()
        both = {"unit": 1, "TransactionTime": message.TransactionTime, "ExecId": fill.ExecId}
        both |= {"ClearingSymbol": VX, "ClearingPrice": price - Decimal("0.05")}
        assert_whole(
            message, "TASRestatement", sequence=3 + sequence, ClOrdId="a", Side=BUY, Price="0.10",
            ClearingFirm=client.session.efid, Symbol=VXT, LastShares=2, LastPx="-0.05",
            FeeCode=fill.FeeCode, TradeDate=TODAY, MultilegReportingType="1", **both,
        )  # fmt: skip
        assert_whole(
            maker.receive(), "TASQuoteRestatement", sequence=2 + sequence, QuoteUpdateId="q",
            QuoteSymbol=VXT, **both,
        )  # fmt: skip


def test_cancel_on_disconnect_rests_from_the_restart_until_orders_are_reloaded(own_venue):
    venue = own_venue()
    client = venue.client(cancel_on_disconnect="all")
    client.ask(buy("a", **GTC))
    venue.exchange.clock.advance_to("2026-09-08 16:10")
    client = venue.login(client.session)
    assert said(client, cancel_order("a")) == ["not canceled a O"]
    client.logout()
    # Several restarts pass while it is away, and it is told of the last alone.
    venue.exchange.clock.advance_to("2026-09-14 10:00")
    client = venue.login(client.session)
    assert brief(client.replayed) == ["ack a 5"]
    client.logout()
    assert brief(venue.login(client.session).replayed) == ["ack a 5", "canceled a A"]
