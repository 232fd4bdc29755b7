"""New orders, modifies and cancels, their fills, and the reasons for refusing them."""

from datetime import date
from decimal import Decimal

import pytest

from lasalle import Limits, PortSettings, Prevention, Rejected
from tests.support.boe_client import (
    BUY,
    HEADER,
    SELL,
    START,
    cancel_order,
    mass_cancel,
    modify_order,
    new_order,
    purge,
    quote_update,
    symbol_id,
)
from tests.support.boe_venue import (
    FBT,
    IBHY,
    MGTN,
    OCTOBER,
    SPREAD,
    TODAY,
    UNIT_2,
    VA,
    VX,
    VX2,
    VX3,
    VXM,
    VXT,
    XBTF,
    assert_whole,
    brief,
    heard,
    live,
    said,
)

WEEKLY = date(2026, 9, 23)


def buy(id, quantity=5, price=17, symbol=VX, **fields):
    return new_order(id, BUY, quantity, symbol, price, **fields)


def sell(id, quantity=5, price=17, symbol=VX, **fields):
    return new_order(id, SELL, quantity, symbol, price, **fields)


def test_every_byte_of_an_orders_life(venue):
    client, now = venue.client(), venue.now
    efid = client.session.efid
    echoed = {
        "ClearingFirm": efid, "ClearingAccount": "CA 1", "TimeInForce": "6", "Capacity": "F",
        "ExpireTime": now + 3600 * 10**9, "Account": "Sixteen letters!", "PreventMatch": "NFa",
        "OpenClose": "O", "CMTANumber": 2**32 - 1, "CtiCode": "2", "ManualOrderIndicator": "Y",
        "OEOID": "EIGHTEEN-LETTERS-!", "FrequentTraderId": "Ft1234", "CustOrderHandlingInst": "W",
    }  # fmt: skip
    id, named = "twenty-characters-!~", {"Symbol": "VX", "MaturityDate": 20261021}
    usual = {"unit": 1, "TransactionTime": now}
    (ack,) = client.ask(buy(id, 5, "17.05", ("VX", OCTOBER), CustomGroupId=7, **echoed))
    (order,) = venue.ours.orders()
    assert (order.symbol, order.port) == ("VX/V6", client.session.port_id)
    assert_whole(
        ack, "OrderAcknowledgement", sequence=1, ClOrdId=id, OrderId=order.order_id, Side=BUY,
        Price="17.05", OrdType="2", OrderQty=5, LeavesQty=5, BaseLiquidityIndicator="A",
        RequestReceivedTime=now, **usual, **named, **echoed,
    )  # fmt: skip

    usual["ClearingFirm"] = efid
    venue.theirs.sell("VX/V6", 2, 17)
    (trade,) = venue.ours.trades()
    assert_whole(
        client.receive(), "OrderExecution", sequence=2, ClOrdId=id, ExecId=trade.trade_id,
        LastShares=2, LastPx="17.05", LeavesQty=3, BaseLiquidityIndicator="A", Side=BUY,
        FeeCode="XP", TradeDate=TODAY, ClearingSize=2, PendingStatus="N",
        MultilegReportingType="1", **usual, **named,
    )  # fmt: skip

    (modified,) = client.ask(modify_order("b", id, 9, "16.95", FrequentTraderId="Ft1234"))
    assert_whole(
        modified, "OrderModified", sequence=3, ClOrdId="b", OrigClOrdId=id, OrderId=order.order_id,
        Price="16.95", OrdType="2", OrderQty=9, LeavesQty=7, BaseLiquidityIndicator="A",
        FrequentTraderId="Ft1234", CustOrderHandlingInst="Y", RequestReceivedTime=now, **usual,
    )  # fmt: skip
    attribution = venue.ours.orders()[0].options.attribution
    assert (attribution.operator, attribution.manual, attribution.cti) == ("OP1", False, 2)

    own = {"ClearingFirm": efid}
    rejected, unmodified, canceled, uncanceled = client.ask(
        buy("c", 1, "17.01", **own),
        modify_order("c", id, 1, 17, **own),
        cancel_order("b", **own),
        cancel_order("b", **own),
    )
    assert_whole(
        rejected, "OrderRejected", ClOrdId="c", OrderRejectReason="Z", Text=rejected.Text, **usual
    )
    assert_whole(
        unmodified, "ModifyRejected", ClOrdId="c", OrigClOrdId=id, ModifyRejectReason="O",
        Text=unmodified.Text, **usual,
    )  # fmt: skip
    assert_whole(
        canceled, "OrderCancelled", sequence=4, ClOrdId="b", CancelReason="U",
        RequestReceivedTime=now, **usual,
    )  # fmt: skip
    assert_whole(
        uncanceled, "CancelRejected", ClOrdId="b", CancelRejectReason="O", Text=uncanceled.Text,
        **usual,
    )  # fmt: skip
    assert rejected.Text.startswith("tick") and uncanceled.Text.startswith("unknown_order")


IOC, FOK = {"TimeInForce": "3"}, {"TimeInForce": "4"}
MARKET, STOP = {"OrdType": "1"}, {"OrdType": "4"}
# Another firm offers 2 at 17.05 and 2 at 17.10, and bids 1 at 16.90.
FLOWS = {
    "sweep": (
        [buy("a", 5, "17.10")],
        ["ack a 5", "fill a 2@17.05 R 3", "fill a 2@17.1 R 1"],
    ),
    "ioc": ([buy("a", 5, "17.05", **IOC)], ["ack a 5", "fill a 2@17.05 R 3", "canceled a N"]),
    "fok": ([buy("a", 5, "17.10", **FOK)], ["ack a 5", "canceled a N"]),
    "minimum": ([buy("a", 5, "17.05", MinQty=3, **IOC)], ["ack a 5", "canceled a N"]),
    "minimum ignored": ([buy("a", 5, "17.05", MinQty=3)], ["ack a 5", "fill a 2@17.05 R 3"]),
    "a market order is ioc": (
        [sell("a", 2, 0, TimeInForce="1", **MARKET)],
        ["ack a 2", "fill a 1@16.9 R 1", "canceled a N"],
    ),
    "blanks are a day limit order": ([buy("a", OrdType="", TimeInForce="")], ["ack a 5"]),
    "a stop is triggered without a word": (
        [buy("s", 1, "17.10", StopPx="17.05", **STOP), buy("a", 2, "17.05")],
        ["ack s 1", "ack a 2", "fill a 2@17.05 R 0", "fill s 1@17.1 R 0"],
    ),
    "a stop is modified before and after its trigger": (
        [
            buy("s", 1, 17, StopPx="17.50", **STOP),
            modify_order("t", "s", 1, 17, StopPx="17.05", **STOP),
            buy("a", 1, "17.05"),
            modify_order("u", "t", 1, "17.05", StopPx="17.05", **STOP),
        ],
        [
            "ack s 1", "modified s>t 1/1", "ack a 1", "fill a 1@17.05 R 0", "modified t>u 1/1",
            "fill u 1@17.05 R 0",
        ],
    ),
    "modify down to what has filled": (
        [buy("a", 5, "17.05"), modify_order("b", "a", 2, "17.05"), cancel_order("b")],
        ["ack a 5", "fill a 2@17.05 R 3", "modified a>b 0/2", "not canceled b O"],
    ),
    "modify below what has filled": (
        [buy("a", 5, "17.05"), modify_order("b", "a", 1, "17.05"), buy("a"), buy("b")],
        ["ack a 5", "fill a 2@17.05 R 3", "modified a>b 0/1", "ack a 5", "ack b 5"],
    ),
    "modify to nothing": (
        [buy("a"), modify_order("b", "a", 0, 17), cancel_order("b")],
        ["ack a 5", "modified a>b 0/0", "not canceled b O"],
    ),
    "a limit order cannot become a stop": (
        [buy("a"), modify_order("b", "a", 5, 17, StopPx=18, **STOP)],
        ["ack a 5", "not modified a>b Z"],
    ),
    "limit to market": (
        [sell("a", 2, 18), modify_order("b", "a", 2, **MARKET)],
        ["ack a 2", "modified a>b 2/2", "fill b 1@16.9 R 1", "canceled b N"],
    ),
    "a chain of modifies, by the last id only": (
        [
            buy("a"), modify_order("b", "a", 6, 17), modify_order("c", "b", 3, "17.05"),
            modify_order("d", "a", 9, 17), cancel_order("b"), cancel_order("c"),
        ],
        [
            "ack a 5", "modified a>b 6/6", "modified b>c 3/3", "fill c 2@17.05 R 1",
            "not modified a>d O", "not canceled b O", "canceled c U",
        ],
    ),
    "only a pure reduction keeps its id": (
        [
            buy("a"), modify_order("a", "a", 4, 17), modify_order("a", "a", 5, 17),
            modify_order("a", "a", 3, 16),
        ],
        ["ack a 5", "modified a>a 4/4", "not modified a>a D", "not modified a>a D"],
    ),
    "a rejected modify leaves the order": (
        [buy("a"), buy("b"), modify_order("b", "a", 5, 16), cancel_order("a")],
        ["ack a 5", "ack b 5", "not modified a>b D", "canceled a U"],
    ),
    "cancel on reject": (
        [
            buy("a"), modify_order("b", "a", 5, "17.01", CancelOrigOnReject="Y"),
            buy("c"), modify_order("d", "c", 5, 17, OEOID="", CancelOrigOnReject="Y"),
        ],
        [
            "ack a 5", "not modified a>b Z", "canceled a Z",
            "ack c 5", "not modified c>d Z", "canceled c Z",
        ],
    ),
    "an id is free once its order ends": (
        [
            buy("a"), buy("a"), cancel_order("a"), buy("a", 1, "17.05"), buy("a", **IOC),
            buy("a", 1, "17.01"), buy("a"), modify_order("b", "a", 5, 16), buy("a"), buy("b"),
        ],
        [
            "ack a 5", "rejected a D", "canceled a U", "ack a 1", "fill a 1@17.05 R 0", "ack a 5",
            "canceled a N", "rejected a Z", "ack a 5", "modified a>b 5/5", "ack a 5",
            "rejected b D",
        ],
    ),
    "an id is in use in every product": (
        [buy("a"), buy("a", symbol=VXM), cancel_order("a"), buy("a", symbol=VXM)],
        ["ack a 5", "rejected a D", "canceled a U", "ack a 5"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("pipelined", [True, False])
def test_flows(venue, pipelined):
    client = venue.client()
    for name, (requests, replies) in FLOWS.items():
        venue.theirs.sell("VX/V6", 2, "17.05")
        venue.theirs.sell("VX/V6", 2, "17.10")
        venue.theirs.buy("VX/V6", 1, "16.90")
        batches = [requests] if pipelined else [[request] for request in requests]
        assert [line for batch in batches for line in said(client, *batch)] == replies, name
        client.ask(mass_cancel("", "A"))
        venue.theirs.cancel_all()
    numbers = [message.sequence for message in client.received if message.sequence]
    assert numbers == list(range(1, len(numbers) + 1))


def test_liquidity_and_priority(venue):
    ours, theirs = venue.client(), venue.client(firm=venue.theirs)
    ours.ask(buy("a"), buy("b"), buy("c"))
    ours.ask(modify_order("A", "a", 6, 17), modify_order("B", "b", 1, 17, OEOID="OTHER"))
    replies = theirs.ask(sell("x", 1), sell("y", 6, 18), modify_order("z", "y", 6, 17))
    assert "".join(reply.BaseLiquidityIndicator for reply in replies) == "RRARRR"
    assert heard(ours, 3) == ["fill B 1@17 A 0", "fill c 5@17 A 0", "fill A 1@17 A 5"]
    ids = [
        [message.ExecId for message in client.received if message.name == "OrderExecution"]
        for client in (ours, theirs)
    ]
    assert ids[0] == ids[1] == [trade.trade_id for trade in venue.ours.trades()]


def test_a_ports_defaults(venue):
    client = venue.client(settings=PortSettings(cancel_on_reject=True), handling="G")
    (ack,) = client.ask(buy("a"))
    assert (ack.ClearingFirm, ack.CustOrderHandlingInst) == (client.session.efid, "G")
    assert said(
        client,
        modify_order("b", "a", 5, "17.01", CancelOrigOnReject="N"),
        modify_order("c", "a", 5, "17.01"),
    ) == ["not modified a>b Z", "not modified a>c Z", "canceled a Z"]


def test_a_wrong_field_is_rejected_with_its_code(venue):
    client, other = venue.client(), venue.session(firm=venue.theirs)
    wrong = {
        "ClOrdId": ["", "~a", "a,b", "a;b", "a|b", "a b", "\xe9", "a\0b"],
        "Side": ["", "3", "B"],
        "OrderQty": [0],
        "Price": [0, -1, "17.01", 100_000, Decimal(2**63 - 1) / 10_000, Decimal(-(2**63)) / 10_000],
        "OrdType": ["1", "3", "4"],
        "TimeInForce": ["2", "6"],
        "Capacity": ["", "M"],
        "Account": ["", "\x7f"],
        "ClearingAccount": ["a,b"],
        "PreventMatch": ["XF", "NX", "NF!"],
        "OpenClose": ["X"],
        "CtiCode": ["", "0", "5"],
        "ManualOrderIndicator": ["", "y"],
        "OEOID": ["", "AB", "A B", "A|B"],
        "FrequentTraderId": ["a-b"],
        "CustOrderHandlingInst": ["X"],
        "CountryCode": ["us", "U", "U1"],
    }
    cases = [("Z", {field: value}) for field, values in wrong.items() for value in values]
    cases += [
        ("Z", {"TimeInForce": "6", "ExpireTime": 1000}),
        ("Z", {"StopPx": 18, **STOP, **IOC}),
        ("Z", {"Symbol": SPREAD, "Price": 1, "MinQty": 2, **IOC}),
        ("Z", {"Symbol": VXT, "Price": "0.51"}),
        ("s", {"OrderQty": 25_001}),
        ("s", {"OrderQty": 2**32 - 1}),
        ("A", {"ClearingFirm": "NONE"}),
        ("A", {"ClearingFirm": other.efid}),
        ("B", {"Symbol": "VX", "MaturityDate": 20261022}),
        ("B", {"Symbol": "VX", "MaturityDate": 2**32 - 1}),
        ("C", {"Symbol": "NONE", "MaturityDate": 20261021}),
        ("Y", {"Symbol": "zzzzzz"}),
        ("Y", {"Symbol": ""}),
        ("Y", {"Symbol": "VX"}),
        ("Y", {"Symbol": VX.swapcase()}),
        ("Y", {"Symbol": symbol_id("VX", date(2026, 8, 19))}),
        ("Y", {"Symbol": IBHY}),
        ("Y", {"Symbol": "IBHY", "MaturityDate": 20261102}),
    ]
    replies = client.ask(*(buy(f"n{n}", **fields) for n, (_, fields) in enumerate(cases)))
    found = [getattr(reply, "OrderRejectReason", "taken") for reply in replies]
    assert list(zip(found, (fields for _, fields in cases), strict=True)) == cases
    assert all(reply.Text.isascii() and reply.Text.isprintable() for reply in replies)

    assert said(client, buy("a", 25_000)) == ["ack a 25000"]
    changes = [{"ClOrdId": "~b"}, {"Price": "17.01"}, {"OrdType": "3"}]
    changes += [{"OrdType": "1"}, {"OEOID": ""}, {"ManualOrderIndicator": "X"}]
    changes += [{"CustOrderHandlingInst": "X"}, {"CancelOrigOnReject": "X"}]
    for fields in changes:
        (reply,) = client.ask(modify_order("b", "a", 5, 17, **fields))
        assert reply.fields.get("ModifyRejectReason") == "Z", fields
    assert said(client, modify_order("b", "a", 25_001, 17)) == ["not modified a>b s"]
    for fields in ({"OEOID": ""}, {"ManualOrderIndicator": ""}):
        assert said(client, cancel_order("a", **fields)) == ["not canceled a Z"], fields
    assert live(venue.ours) == ["a"]


def test_the_exchanges_reasons_have_cboes_codes(venue):
    client, desk, efid = venue.client(), venue.exchange.desk, venue.ours.port().efid

    def refusal(order):
        (reply,) = client.ask(order)
        return reply.OrderRejectReason, reply.Text.split()[0].strip(":,")

    venue.exchange.set_limits(Limits("VX", efid, order_size=10, net_long=12), firm=efid)
    assert refusal(buy("a", 11)) == ("s", "order_size")
    assert said(client, buy("a", 10)) == ["ack a 10"]
    assert refusal(buy("b", 3)) == ("s", "net_limit")
    desk.halt("VXM")
    try:
        assert refusal(buy("b", symbol=VXM)) == ("H", "halted")
    finally:
        desk.resume("VXM")
    venue.ours.kill(block=True)
    assert heard(client, 1) == ["canceled a f"]
    assert refusal(buy("b", 1)) == ("f", "killed")


def test_past_the_rate_orders_are_rejected_modifies_cancel_and_cancels_work(venue):
    client = venue.client(max_order_rate=2)
    client.send(
        buy("a"), buy("b"), buy("c"), modify_order("d", "a", 5, 16), cancel_order("b")
    )  # fmt: skip
    lines = brief(client.until("OrderCancelled", ClOrdId="b"))
    assert lines[:3] + lines[-2:] == [
        "ack a 5", "ack b 5", "rejected c K", "canceled a K", "canceled b U",
    ]  # fmt: skip


def test_replies_name_an_instrument_as_its_order_did(venue):
    cases = [
        (1, VX, "VX/V6", "XC"),
        (1, ("VX", OCTOBER), "VX/V6", "XC"),
        (1, ("VX", WEEKLY), "VX38/U6", "WC"),
        (1, ("VX38", WEEKLY), "VX38/U6", "WC"),
        (1, symbol_id("VX", WEEKLY), "VX38/U6", "WC"),
        (1, ("VXM", OCTOBER), "VXM/V6", "NC"),
        (2, IBHY, "IBHY/X6", "HC"),
        (2, ("VA", date(2026, 10, 16)), "VA/V6", "VC"),
        (2, XBTF, "XBTF/V6", "BC"),
        (2, MGTN, "MGTN/V6", ""),
        (3, FBT, "FBT/V6", "CC"),
    ]
    clients = {unit: venue.client(unit) for unit in (1, 2, 3)}
    for unit, symbol, name, fee in cases:
        venue.theirs.sell(name, 1, 100)
        ack, fill = clients[unit].ask(buy("a", 1, 100, symbol))
        written = (
            (symbol, 0) if isinstance(symbol, str) else (symbol[0], int(f"{symbol[1]:%Y%m%d}"))
        )
        for reply in (ack, fill):
            assert (reply.unit, reply.Symbol, reply.MaturityDate) == (unit, *written), name
        assert (fill.FeeCode, fill.PendingStatus) == (fee, "N"), name
    assert said(clients[2], buy("a"), buy("b", symbol=FBT)) == ["rejected a Y", "rejected b Y"]
    assert said(clients[3], buy("a", symbol=VA)) == ["rejected a Y"]


def test_a_unit_of_four_shards_answers_in_order_and_has_one_set_of_ids(venue):
    client, symbols = venue.client(2), list(UNIT_2) * 5
    requests, replies = [], []
    for n, symbol in enumerate(symbols):
        requests += [buy("a", 5, 100, symbol), buy("a", 5, 100, symbols[n - 1])]
        requests += [
            modify_order("b", "a", 4, 100),
            cancel_order("b"),
            buy(f"n{n}", 1, 100, symbol),
        ]
        replies += ["ack a 5", "rejected a D", "modified a>b 4/4", "canceled b U", f"ack n{n} 1"]
    assert said(client, *requests) == replies
    assert said(client, mass_cancel("m", "AS")) == ["mass canceled m 20"]


def test_a_message_on_the_wrong_kind_of_port_is_rejected_and_the_session_stays(venue):
    quote = quote_update("q", (BUY, 1, VX, 17))
    requests = [buy("a"), modify_order("b", "a", 4, 17), cancel_order("b"), mass_cancel("m", "AS")]
    taken = ["ack a 5", "modified a>b 4/4", "canceled b U", "mass canceled m 0"]
    refused = ["rejected a A", "not modified a>b A", "not canceled b A", "not mass canceled m A"]
    for kind, replies in {
        "order": [*taken, "not purged p A", "not quoted q F"],
        "purge": [*refused, "purged p 0", "not quoted q F"],
        "quote": [*taken, "not purged p A", "quoted q A"],
    }.items():
        assert said(venue.client(1, kind), *requests, purge("p", "AS"), quote) == replies, kind


def test_a_session_may_use_only_its_own_efids(venue):
    name, second, third = (venue.new_efid() for _ in range(3))
    venue.exchange.desk.create_firm(name, efids=[name, second, third], unlimited=True)
    client = venue.client(firm=venue.firm(name), efid=second, efids=[name, second])
    replies = client.ask(buy("a"), buy("b", ClearingFirm=name), buy("c", ClearingFirm=third))
    assert brief(replies) == ["ack a 5", "ack b 5", "rejected c A"]
    assert [reply.ClearingFirm for reply in replies] == [second, name, third]


def test_match_prevention(venue):
    client = venue.client()
    traded = ["fill new 1@17 R 0", "fill old 1@17 A 0"]
    for resting, incoming, replies in [
        ("NF", "NF", ["canceled new V"]),
        ("NF", "OF", ["canceled old V"]),
        ("NM", "BM", ["canceled new V", "canceled old V"]),
        ("NFa", "NFa", ["canceled new V"]),
        ("NF", "NFa", ["canceled new V"]),
        ("NMa", "NM", ["canceled new V"]),
        ("NFa", "NFA", traded),
        ("NF", "NM", traded),
        ("NF", "NN", traded),
        ("", "NF", traded),
    ]:
        lines = said(
            client, buy("old", 1, PreventMatch=resting), sell("new", 1, PreventMatch=incoming)
        )
        assert lines[:2] + sorted(lines[2:]) == ["ack old 1", "ack new 1", *replies], incoming
        client.ask(mass_cancel("", "A"))

    guarded = venue.client(settings=PortSettings(quote_prevention=Prevention("newest")))
    lines = said(guarded, buy("old", 1), sell("new", 1))
    assert lines == ["ack old 1", "ack new 1", "canceled new V"]
    assert sorted(said(guarded, sell("new", 1, PreventMatch="NN"))) == ["ack new 1", *traded]


def test_a_spreads_fill_is_followed_by_its_legs(venue):
    for symbol in ("VX/V6", "VX/X6"):
        venue.ours.buy(symbol, 1, "17.75")
        venue.theirs.sell(symbol, 1, "18.25")
    ours, theirs = venue.client(), venue.client(firm=venue.theirs)
    theirs.ask(sell("s", 2, "-0.25", SPREAD))
    ack, *fills = ours.ask(buy("b", 3, 0, SPREAD))
    assert (ack.Symbol, ack.MaturityDate, ack.Price) == (SPREAD, 0, 0)
    theirs_fills = [theirs.receive() for _ in range(3)]
    for (whole, near, far), id, side, other, left, liquidity in [
        (fills, "b", BUY, SELL, 1, "R"),
        (theirs_fills, "s", SELL, BUY, 0, "A"),
    ]:
        three = (whole, near, far)
        assert [(fill.MultilegReportingType, fill.Symbol, fill.Side) for fill in three] == [
            ("3", SPREAD, side), ("2", VX, other), ("2", VX2, side),
        ]  # fmt: skip
        assert whole.LastPx == far.LastPx - near.LastPx == Decimal("-0.25")
        assert len({fill.ExecId for fill in three}) == 3
        assert {
            (f.ClOrdId, f.SecondaryExecId, f.LastShares, f.LeavesQty, f.BaseLiquidityIndicator)
            for f in three
        } == {(id, whole.ExecId, 2, left, liquidity)}

    ours.ask(cancel_order("b"))
    theirs.ask(buy("near", 1, 18), sell("far", 1, 18, VX2))
    _, whole, *legs = ours.ask(buy("legged", 1, 0, SPREAD))
    assert (whole.MultilegReportingType, whole.LastPx, whole.SecondaryExecId) == (
        "3",
        0,
        whole.ExecId,
    )
    assert [(f.MultilegReportingType, f.Symbol, f.LastPx, f.SecondaryExecId) for f in legs] == [
        ("2", VX, 18, whole.ExecId), ("2", VX2, 18, whole.ExecId),
    ]  # fmt: skip
    for id, leg in zip(("near", "far"), legs, strict=True):
        theirs.expect(
            "OrderExecution", ClOrdId=id, ExecId=leg.ExecId, MultilegReportingType="1",
            SecondaryExecId=0, BaseLiquidityIndicator="A",
        )  # fmt: skip


def test_a_bust_or_a_correction_names_the_fill(venue):
    client, maker, now = venue.client(), venue.client(1, "quote", venue.theirs), venue.now
    maker.ask(quote_update("q", (SELL, 2, VX, 25)))
    terms = {"ClearingAccount": "CA", "OpenClose": "C", "CMTANumber": 9}
    _, first, _, second = client.ask(*[buy("a", 1, 25, ("VX", OCTOBER), **terms)] * 2)
    assert heard(maker, 2) == ["quote fill q 1@25 A 1", "quote fill q 1@25 A 0"]
    venue.exchange.desk.bust(first.ExecId, 17)
    venue.exchange.desk.adjust(second.ExecId, 17, "18.70")
    for n, (fill, price) in enumerate([(first, 0), (second, "18.70")]):
        both = {
            "unit": 1, "TransactionTime": now, "ExecRefId": fill.ExecId, "LastShares": 1,
            "LastPx": 25, "CorrectedPrice": price, "OrigTime": now, "Symbol": VX, "Capacity": "C",
        }  # fmt: skip
        message = client.receive()
        assert_whole(
            message, "TradeCancelCorrect", sequence=5 + n, ClOrdId="a", Side=BUY,
            BaseLiquidityIndicator="R", ClearingFirm=client.session.efid, **both, **terms,
        )  # fmt: skip
        assert_whole(
            maker.receive(), "TradeCancelCorrect", sequence=3 + n, ClOrdId="q", Side=SELL,
            BaseLiquidityIndicator="A", ClearingFirm=maker.session.efid, **both,
        )  # fmt: skip


def test_a_spread_that_is_not_a_calendar_has_a_counted_id(venue):
    client, butterfly = venue.client(), "0DXB8S"  # VX's digit, and 200,000,000 in base 62.
    assert said(client, buy("a", 1, 0, butterfly)) == ["rejected a Y"]
    venue.exchange.desk.define_spread("VX/V6:1:B - VX/X6:2:S - VX/Z6:1:B")
    for symbol in ("VX/V6", "VX/X6", "VX/Z6"):
        venue.theirs.buy(symbol, 9, 18)
        venue.theirs.sell(symbol, 9, "18.05")
    _, *fills = client.ask(buy("a", 2, "0.10", butterfly))
    assert [(fill.Symbol, fill.Side, fill.LastShares, fill.LeavesQty) for fill in fills] == [
        (butterfly, BUY, 2, 0), (VX, BUY, 2, 0), (VX2, SELL, 4, 0), (VX3, BUY, 2, 0),
    ]  # fmt: skip


def test_options_are_rejected_and_the_session_stays(venue):
    requests = [
        HEADER.pack(START, size - 2, kind, 0, 0, 0) + b"a".ljust(size - HEADER.size, b"\0")
        for kind, size in ((1009, 144), (1010, 81), (1011, 37))
    ]
    assert said(venue.client(1, "quote"), *requests) == [
        "rejected a Y", "not quoted a S", "NewComplexInstrumentRejected",
    ]  # fmt: skip


def test_another_port_of_the_firm_may_cancel_a_sessions_order_but_not_replace_it(venue):
    client = venue.client()
    first, second = client.ask(buy("a"), buy("b"))
    with pytest.raises(Rejected, match="may replace its own order"):
        venue.ours.replace(first.OrderId, 3, 16, symbol="VX/V6", new_client_order_id="x" * 30)
    venue.ours.cancel(second.OrderId, symbol="VX/V6")
    assert heard(client, 1) == ["canceled b U"]
    assert said(client, cancel_order("a")) == ["canceled a U"]


def test_a_market_order_is_immediate_or_cancel_even_if_it_says_fill_or_kill(venue):
    venue.theirs.buy("VX/V6", 1, "17.95")
    venue.theirs.sell("VX/V6", 1, 18)
    order = new_order("m", BUY, 2, VX, OrdType="1", TimeInForce="4")
    assert said(venue.client(), order) == ["ack m 2", "fill m 1@18 R 1", "canceled m N"]


def test_a_modify_that_follows_its_order_at_once_cannot_take_an_id_from_another_shard(venue):
    client = venue.client(2)
    assert said(client, new_order("x", BUY, 1, XBTF, 100)) == ["ack x 1"]
    replies = said(client, new_order("y", BUY, 1, MGTN, 100), modify_order("x", "y", 2, 100))
    assert replies == ["ack y 1", "not modified y>x D"]
