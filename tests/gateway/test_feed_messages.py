"""What PITCH and TOP say of instruments, orders, trades and the day, message by message."""

from datetime import datetime
from decimal import Decimal
from itertools import combinations

import pytest

import lasalle
from lasalle.testing import start
from tests.support.feed_client import SECOND, Book, decode, spin
from tests.support.feed_watch import (
    BUTTERFLY,
    FAR,
    NEAR,
    NEXT,
    SPREAD,
    Watch,
    block,
    date_number,
    of_kind,
    watched,
)

ECRP = lasalle.RelatedPosition("SPX options", "10", "5.00")
TIMES = ("Time", "TimeReference")


def kinds(messages):
    return [message.kind for message in messages if message.kind not in TIMES]


def said(messages, kind, *fields):
    return [tuple(getattr(one, field) for field in fields) for one in of_kind(messages, kind)]


def epoch(text):
    return int(datetime.fromisoformat(text).timestamp())


@pytest.fixture(scope="module")
def shared():
    with watched("2026-11-23 10:00") as parts:
        yield parts


@pytest.fixture
def market(shared):
    """An open market with empty books."""
    _, a, b, watch = shared
    a.cancel_all()
    b.cancel_all()
    watch.read()
    return shared


def test_every_contract_and_calendar_spread_is_defined_with_single_contracts_first(market):
    exchange, _, _, watch = market
    for follower in (watch.pitch, watch.top):
        assert [one.kind for one in follower.messages[:3]] == [*TIMES[::-1], "UnitClear"]
        has_legs = [bool(one.legs) for one in of_kind(follower.messages, "Definition")]
        assert has_legs == sorted(has_legs)
    defined, count = watch.pitch.book.latest["Definition"], 0
    fields = ("report_symbol", "expires", "contract_date", "size", "tick", "state", "flags")
    for root in ("VX", "VXM", "VXT", "VXMT"):
        listed = exchange.calendar.product_day(root)
        product, ids = listed.product, {}
        for contract in sorted(listed.contracts, key=lambda one: one.final_settlement_date):
            day, id = date_number(contract.final_settlement_date), watch.id(contract.symbol)
            terms = (contract.symbol.split("/")[0], day, day, product.multiplier, product.tick)
            assert said([defined[id]], "Definition", *fields) == [(*terms, "A", 0)]
            ids[id] = day
        spreads = {tuple(one.legs): one for one in defined.values()}
        for first, second in combinations(ids, 2):
            spread = spreads[(-1, first), (1, second)]
            terms = (root, ids[first], 0, product.multiplier, product.spread_tick, "A", 0)
            assert said([spread], "Definition", *fields) == [terms]
        count += len(ids) * (len(ids) + 1) // 2
    assert sum(one.leg_count < 3 for one in defined.values()) == count


def test_a_contract_size_below_one_is_zero_and_a_large_price_takes_the_long_form(market):
    exchange, a, _, _ = market
    with Watch(exchange, 3) as watch:
        a.buy("FBT/Z6", 1, "90000")
        pitch, top = watch.read()
        assert watch.pitch.book.latest["Definition"][watch.id("FBT/Z6")].size == 0
        assert said(pitch, "AddOrder", "price", "is_long") == [(90000, True)]
        assert said(top, "SingleSideUpdate", "price", "is_long") == [(90000, True)]


def test_an_orders_life(market):
    _, a, b, watch = market

    def news():
        pitch, top = watch.read()
        assert not any(one.is_long for one in pitch + top)
        return kinds(pitch), said(top, "SingleSideUpdate", "side", "price", "quantity")

    order = a.buy(NEAR, 5, "18")
    assert news() == (["AddOrder"], [("B", 18, 5)])
    a.replace(order, 4)
    assert news() == (["ReduceSize"], [("B", 18, 4)])
    a.replace(order, 6, "17")
    assert news() == (["ModifyOrder"], [("B", 17, 6)])
    b.buy(NEAR, 1, "16.50")
    assert news() == (["AddOrder"], [])
    b.sell(NEAR, 1, "18", time_in_force="ioc")
    b.buy(NEAR, 1, "19", stop_price="19")
    assert news() == ([], [])
    b.sell(NEAR, 2, "17")
    assert news() == (["OrderExecuted"], [("B", 17, 4)])
    a.cancel(order)
    assert news() == (["DeleteOrder"], [("B", Decimal("16.50"), 1)])


def test_a_sweep_is_one_transaction_and_tops_trades_come_before_its_update(market):
    _, a, b, watch = market
    resting = [a.sell(NEXT, 2, price).order_id for price in ("19", "19.05")]
    watch.read()
    before, fills = watch.top.book.volumes[watch.id(NEXT)], b.buy(NEXT, 5, "19.05").fills
    pitch, top = watch.read()
    assert kinds(pitch) == [
        "TransactionBegin",
        *["OrderExecuted"] * 2,
        "AddOrder",
        "TransactionEnd",
    ]
    ids = [fill.trade_id for fill in fills]
    assert said(pitch, "OrderExecuted", "order", "execution") == list(
        zip(resting, ids, strict=True)
    )
    assert kinds(top) == ["TopTrade", "TopTrade", "TwoSideUpdate"]
    assert said(top, "TopTrade", "execution", "volume") == [
        (ids[0], before + 2),
        (ids[1], before + 4),
    ]


def test_a_replace_that_trades_leaves_the_book_first(market):
    _, a, b, watch = market
    a.sell(NEAR, 1, "18")
    order = b.buy(NEAR, 3, "17.90")
    watch.read()
    b.replace(order, 3, "18")
    assert kinds(watch.read()[0])[1:-1] == ["DeleteOrder", "OrderExecuted", "AddOrder"]


def test_two_spread_orders_print_the_spread_and_then_its_legs(market):
    _, a, b, watch = market
    a.buy(SPREAD, 2, "-0.10")
    watch.check([SPREAD])
    assert watch.pitch.book.status(watch.id(SPREAD)) == "Q"
    for symbol in (NEAR, NEXT):
        a.buy(symbol, 1, "18")
        a.sell(symbol, 1, "18.20")
    watch.read()
    b.sell(SPREAD, 2, "-0.10")
    pitch, _ = watch.read()
    assert kinds(pitch)[1:-1] == ["OrderExecuted", "Trade", "Trade"]
    assert said(pitch, "OrderExecuted", "condition") == [("",)]
    legs = [(watch.id(symbol), 2, "S") for symbol in (NEAR, NEXT)]
    assert said(pitch, "Trade", "symbol", "quantity", "condition") == legs


def test_a_new_spread_is_defined_before_anything_names_it(market):
    exchange, _, _, watch = market
    exchange.desk.define_spread(BUTTERFLY)
    for news in watch.read():
        assert kinds(news)[0] == "Definition"
    watch.check([BUTTERFLY], spins=True)


def test_trades_off_the_book_busts_and_corrections(market):
    exchange, a, b, watch = market
    block(a, b, FAR, 200, "20.005")
    block(a, b, FAR, 200, "20")
    block(a, b, FAR, 10, "20", related_position=ECRP)
    pitch, top = watch.read()
    assert said(pitch, "Trade", "condition", "is_long") == [("B", True), ("B", False), ("E", True)]
    assert said(top, "TopTrade", "condition", "volume") == [("B", 200), ("B", 400), ("E", 410)]
    a.sell(FAR, 3, "20")
    busted, adjusted = (b.buy(FAR, size, "20").fills[0].trade_id for size in (1, 2))
    watch.read()
    exchange.desk.bust(busted, "25")
    exchange.desk.adjust(adjusted, "25", "24")
    pitch, top = watch.read()
    assert [(one.kind, one.execution) for one in of_kind(pitch, "Trade", "TradeBreak")] == [
        ("TradeBreak", busted),
        ("TradeBreak", adjusted),
        ("Trade", adjusted),
    ]
    assert said(top, "TopTrade", "condition", "execution", "price", "volume") == [
        ("X", busted, 20, 412),
        ("X", adjusted, 20, 410),
        ("", adjusted, 24, 412),
    ]
    snapshot = Book(spin(watch.top.feed)[1]).latest["MarketSnapshot"][watch.id(FAR)]
    assert (snapshot.last, snapshot.last_size, snapshot.volume) == (24, 2, 412)


def test_a_derived_block_has_a_mark_of_its_own(market):
    exchange, a, b, _ = market
    now = exchange.clock.now()
    hedge = lasalle.Derivation("HYG", now, now, "vwap", "basis")
    with Watch(exchange, 2) as watch:
        trade_id = block(a, b, "IBHY/Z6", 200, "180", derivation=hedge)
        watch.read()
        assert {one.book.prints[trade_id].condition for one in (watch.pitch, watch.top)} == {"D"}


def test_time_is_sent_once_for_a_second_with_an_event(market):
    exchange, a, _, watch = market
    exchange.clock.advance_by("5s")
    assert watch.read() == ([], [])
    now = exchange.clock.advance_to("2026-11-23 10:01:07.250").time
    a.buy(NEAR, 1, "17")
    a.buy(NEAR, 1, "17")
    time, *orders = watch.read()[0]
    assert (time.kind, time.time, time.epoch) == ("Time", 36067, int(now.timestamp()))
    assert [(one.kind, one.offset) for one in orders] == [("AddOrder", 250_000_000)] * 2


def test_top_repeats_its_snapshots_unsequenced(market):
    exchange, a, _, watch = market
    a.buy(NEAR, 7, "17.50")
    watch.read()
    watch.top.unsequenced.clear()
    name = watch.id(NEAR)

    def repeated():
        watch.top.read()
        found = of_kind(map(decode, watch.top.unsequenced), "MarketSnapshot")
        return next((one for one in found if one.symbol == name), None)

    snapshot = exchange.wait_until(repeated, 10)
    assert (snapshot.bid, snapshot.bid_size, snapshot.ask_size) == (Decimal("17.50"), 7, 0)
    assert (snapshot.status, snapshot.timestamp) == ("T", int(exchange.clock.now().timestamp()))


@pytest.mark.slow
def test_definitions_repeat_unsequenced_with_the_time_of_the_units_start():
    with watched("2026-11-23 10:00") as (exchange, _, _, watch):
        exchange.clock.advance_by("1h")
        first = {one.symbol: one for one in of_kind(watch.pitch.messages, "Definition")}
        again = {}

        def all_came():
            watch.pitch.read()
            again.update((one.symbol, one) for one in map(decode, watch.pitch.unsequenced))
            watch.pitch.unsequenced.clear()
            return again.keys() == first.keys()

        exchange.wait_until(all_came, 130)
        for symbol, one in again.items():
            assert one.timestamp * SECOND + one.offset == first[symbol].at
            assert one.raw[16:] == first[symbol].raw[16:]


def test_the_days_figures():
    with watched("2026-11-23 10:00") as (exchange, a, b, watch):
        for price in ("18", "18.20", "18.10"):
            a.buy(NEAR, 2, price)
            b.sell(NEAR, 2, price)
        a.cancel(a.buy(NEAR, 1, "18.50"))
        block(a, b, NEAR, 200, "17")
        block(a, b, NEAR, 10, "19", related_position=ECRP)
        a.sell(NEXT, 1, "19.50")
        a.buy(SPREAD, 1, "0.10")
        exchange.clock.advance_to("2026-11-23 16:02")
        watch.check([NEAR, NEXT, SPREAD], spins=True)
        near, price = watch.id(NEAR), exchange.settlement_price(NEAR).price
        exchange.desk.set_daily_price(NEAR, "18.35", "2026-11-23")
        watch.read()
        fields = ("date", "interest", "high", "low", "open", "close", "volume", "blocks", "ecrps")
        for follower in (watch.pitch, watch.top):
            own = [one for one in follower.messages if getattr(one, "symbol", "") == near]
            assert said(own, "Settlement", "date", "price", "issue")[-3:] == [
                (20261123, price, "I"),
                (20261123, price, "S"),
                (20261123, Decimal("18.35"), "R"),
            ]
            assert said(own, "EndOfDaySummary", *fields, "flags") == [
                (20261123, 0, Decimal("18.50"), 18, 18, Decimal("18.10"), 216, 200, 10, 0x17)
            ]
            summaries = follower.book.latest["EndOfDaySummary"]
            flags = [summaries[watch.id(symbol)].flags for symbol in (NEXT, FAR, SPREAD)]
            assert flags == [0x0C, 0, 0x03]
            assert watch.id(f"{NEXT}:1:S - {FAR}:1:B") not in summaries
        after = watch.top.messages[watch.top.messages.index(summaries[watch.id(NEXT)]) :]
        assert not of_kind(after, "SingleSideUpdate", "TwoSideUpdate")

        exchange.clock.advance_to("2026-11-23 17:01")
        limits = exchange.book(NEAR).status
        watch.check([NEAR, SPREAD], spins=True)
        for book in (watch.pitch.book, watch.top.book):
            interest, sent = book.latest["OpenInterest"][near], book.latest["PriceLimits"][near]
            assert (interest.date, interest.interest) == (20261123, 216)
            assert (sent.lower, sent.upper) == (limits.lower_limit, limits.upper_limit)
        exchange.desk.change_price_limits(NEAR, lower="10")
        for news in watch.read():
            assert said(news, "PriceLimits", "symbol", "lower") == [(near, 10)]
        exchange.clock.advance_to("2026-11-24 16:02")
        for news in watch.read():
            (summary,) = (one for one in of_kind(news, "EndOfDaySummary") if one.symbol == near)
            assert (summary.date, summary.interest, summary.volume) == (20261124, 216, 0)


def test_an_expiring_contract_closes_with_its_spreads_and_is_not_defined_again():
    expiring, spread = "VX/X6", f"VX/X6:1:S - {NEAR}:1:B"
    with watched("2026-11-18 07:59", settlements={expiring: 17, NEAR: 18}) as parts:
        exchange, a, _, watch = parts
        a.buy(expiring, 1, "17", time_in_force="gtc")
        a.buy(spread, 1, "0.50")
        ids = {watch.id(expiring), watch.id(spread)}
        exchange.clock.advance_to("2026-11-18 09:00")
        watch.check([expiring, spread, NEAR], spins=True)
        assert watch.id(expiring) in watch.pitch.book.latest["EndOfDaySummary"]
        exchange.desk.set_final_value(expiring, "17.23")
        exchange.clock.advance_to("2026-11-18 17:01")
        for news in watch.read():
            own = [one for one in news if getattr(one, "symbol", "") == watch.id(expiring)]
            assert (Decimal("17.23"), "S") in said(own, "Settlement", "price", "issue")
        assert not ids & watch.pitch.book.latest["Definition"].keys()


def test_a_time_reference_comes_with_each_date_and_names_the_business_day():
    with start(at="2026-10-31 12:00", gateways=True) as exchange, Watch(exchange) as watch:
        firm = exchange.firm("A")
        # The clocks go back on this Sunday, so that its 17:30 is 18½ hours after its midnight.
        for now, midnight, seconds in (
            ("2026-11-01 17:30", "2026-11-01T00:00-05:00", 66_600),
            ("2026-11-02 00:30", "2026-11-02T00:00-06:00", 1800),
        ):
            exchange.clock.advance_to(now)
            firm.buy(NEAR, 1, "18")
            for news, follower in zip(watch.read(), (watch.pitch, watch.top), strict=True):
                reference = follower.book.reference
                assert (reference.midnight, reference.date) == (epoch(midnight), 20261102)
                assert of_kind(news, "Time")[-1].time == seconds
