"""A book that is rebuilt from a feed, from a spin or after a gap is the exchange's own."""

from collections import Counter

import pytest

from lasalle.testing import start
from tests.support.feed_client import SECOND
from tests.support.feed_watch import (
    FAR,
    NEAR,
    NEXT,
    PRIOR_PRICES,
    SPREAD,
    RandomFlow,
    Watch,
    of_kind,
    watched,
)

# From the day before Thanksgiving, by way of the holiday's session and a half day, to Monday.
STOPS = [
    *(f"2026-11-25 {time}" for time in ("15:30", "16:02", "16:20", "16:40", "16:50", "17:01")),
    *(f"2026-11-26 {time}" for time in ("10:00", "10:32", "12:00", "16:40", "16:50", "17:01")),
    *("2026-11-27 09:00", "2026-11-28 09:00", "2026-11-29 16:30", "2026-11-29 17:01"),
]


def slow(*cases):
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


def assert_times_never_go_back(messages):
    """Time itself has no fraction, and comes only with a new second."""
    times = [message.at for message in messages if message.kind != "Time"]
    assert times == sorted(times)
    seconds = [message.at // SECOND for message in messages]
    assert seconds == sorted(seconds)


def standing_trades(stream, last_order):
    """Returns the gRPC stream's trades by id, as they stand when an order appears."""
    trades = {}
    while True:
        news = stream.next(timeout=20)
        for trade in news.trades:
            if trade.action == "busted":
                del trades[trade.trade_id]
            else:
                trades[trade.trade_id] = trade
        if any(order.order_id == last_order for order in news.orders):
            return trades


@pytest.mark.parametrize(("seed", "steps"), [(1, 12), *slow((2, 25), (3, 25), (4, 50))])
def test_the_book_and_the_trades_follow_a_random_flow(seed, steps):
    with (
        watched("2026-11-23 16:50") as (exchange, a, b, watch),
        exchange.market_data(product="VX", view="orders") as stream,
    ):
        flow = RandomFlow(exchange, (a, b), seed)
        for turn in range(30):
            if turn == 3:
                exchange.clock.advance_to("2026-11-23 17:00")
            elif turn == 20:
                exchange.desk.halt("VX")
            elif turn == 21:
                exchange.desk.resume("VX", queuing_seconds=60)
            elif turn == 24:
                exchange.clock.advance_by("60s")
            flow.run(steps)
            watch.check(flow.symbols, spins=turn % 6 == 2)
        trades = standing_trades(stream, a.buy(FAR, 1, "15").order_id)
        watch.read()
        summary = exchange.daily_summary()
        true = {id: (watch.id(one.symbol), one.quantity, one.price) for id, one in trades.items()}
        volumes = Counter()
        for symbol, quantity, _ in true.values():
            volumes[symbol] += quantity
        for follower in (watch.pitch, watch.top):
            assert {id: one[:3] for id, one in follower.book.prints.items()} == true
            assert_times_never_go_back(follower.messages)
        assert +watch.top.book.volumes == volumes
        for contract in summary.contracts:
            if contract.symbol in PRIOR_PRICES:
                assert volumes[watch.id(contract.symbol)] == contract.volume
        marks = {"opening": "O", "spread_leg": "S", "legged": "S", "block": "B"}
        for id, trade in trades.items():
            mark = "" if ":" in trade.symbol else marks.get(trade.condition, "")
            assert watch.pitch.book.prints[id].condition == mark, trade
            assert watch.top.book.prints[id].condition == mark, trade
        assert {one.condition for one in trades.values()} >= {"regular", "spread", *marks}
        kinds = {message.kind for message in watch.pitch.messages}
        assert kinds >= {"ModifyOrder", "ReduceSize", "TradeBreak", "TransactionBegin"}


@pytest.mark.parametrize("seed", [1, *slow([2], [3])])
def test_the_book_holds_across_a_holiday_restarts_and_crashes(seed):
    with watched("2026-11-25 14:00") as (exchange, a, b, watch):
        flow = RandomFlow(exchange, (a, b), seed)
        flow.run(80)
        for number, stop in enumerate(STOPS):
            exchange.clock.advance_to(stop)
            watch.check(flow.symbols)
            flow.run(10)
            if number % 5 == seed:
                exchange.crash("gateway")
                watch.catch_up()
                assert watch.pitch.ask(1, watch.pitch.next) == list(watch.pitch.stored.values())
                assert watch.top.ask(1, watch.top.next) == list(watch.top.stored.values())
            watch.check(flow.symbols, spins=True)
        for follower in (watch.pitch, watch.top):
            assert_times_never_go_back(follower.messages)
            assert len(of_kind(follower.messages, "EndOfSession")) >= 2


def test_lost_packets_come_again_and_a_late_client_starts_from_a_spin():
    with watched("2026-11-23 10:00") as (exchange, a, b, watch):
        flow = RandomFlow(exchange, (a, b), 6)
        flow.run(60)
        watch.read()
        before = watch.pitch.recovered, watch.top.recovered
        with Watch(exchange, from_spin=True) as late:
            for count in (1, 3, 1000):
                exchange.lose_packets(count=count)
                flow.run(40)
                for one in (watch, late):
                    one.catch_up()
                    one.check(flow.symbols)
        assert watch.pitch.recovered > before[0] and watch.top.recovered > before[1]


def test_what_happens_while_the_gateway_is_down_is_on_the_feed_afterwards():
    with watched("2026-11-23 10:00") as (exchange, a, b, watch):
        flow = RandomFlow(exchange, (a, b), 7)
        flow.run(40)
        with exchange.outage("gateway"):
            flow.run(40)
        watch.catch_up()
        watch.check(flow.symbols, spins=True)
        exchange.crash("matching")
        flow.run(40)
        watch.check(flow.symbols)


def test_carried_orders_leave_before_the_restart_and_return_in_their_order():
    with watched("2026-11-23 15:59") as (exchange, a, b, watch):
        first, second = (firm.buy(NEAR, 1, "18", time_in_force="gtc") for firm in (a, b))
        a.replace(first, 2)
        day = a.sell(NEXT, 1, "19")
        watch.read()
        exchange.clock.advance_to("2026-11-23 16:44")
        pitch, _ = watch.read()
        told = of_kind(pitch, "DeleteOrder", "EndOfSession", "UnitClear", "AddOrder")
        assert [one.kind for one in told] == [
            *["DeleteOrder"] * 3,
            *("EndOfSession", "UnitClear", "AddOrder", "AddOrder"),
        ]
        assert {one.order for one in told[:3]} == {one.order_id for one in (first, second, day)}
        assert [one.order for one in told[-2:]] == [second.order_id, first.order_id]
        opening = watch.pitch.messages[-len(watch.pitch.stored) :]
        assert [one.kind for one in opening[:3]] == ["TimeReference", "Time", "UnitClear"]
        assert opening[0].date == 20261124


def test_one_unit_merges_four_shards_in_order_of_time():
    prices = {"VA/Z6": 300, "IBHY/Z6": 180, "XBTF/Z6": 9000, "MGTN/Z6": 500}
    with watched("2026-11-23 14:58", unit=2, settlements=prices) as (exchange, a, b, watch):
        for stop in ("23 14:59", "23 15:05", "23 15:30", "23 17:30", "24 08:31", "25 08:31"):
            for symbol, price in prices.items():
                if exchange.book(symbol).status.phase in ("regular", "extended", "queuing"):
                    a.buy(symbol, 3, price, time_in_force="day" if "VA" in symbol else "gtc")
                    b.sell(symbol, 1, price)
            watch.check(prices)
            exchange.clock.advance_to(f"2026-11-{stop}")
            watch.check(prices, spins=True)
        for follower in (watch.pitch, watch.top):
            assert_times_never_go_back(follower.messages)
            assert len(of_kind(follower.messages, "EndOfSession")) == 2
            traded = {one.symbol for one in follower.book.prints.values()}
            assert traded == set(map(watch.id, prices))
        names = {one.report_symbol for one in watch.pitch.book.latest["Definition"].values()}
        assert names == {"IBHY", "IBIG", "IEMD", "MGTN", "VA", "XBTF"}


@pytest.mark.parametrize(
    ("unit", "symbol", "price"),
    [(2, "IBHY/Z6", 180), pytest.param(1, NEAR, 18, marks=pytest.mark.slow)],
)
def test_a_restart_on_a_running_clock(unit, symbol, price):
    with watched("2026-11-23 15:59", unit, settlements={symbol: price}) as (exchange, a, _, watch):
        order = a.buy(symbol, 1, price, time_in_force="gtc").order_id
        exchange.clock.set_speed(1800)

        def is_queuing():
            watch.pitch.read()
            ended = of_kind(watch.pitch.messages, "EndOfSession")
            return ended and watch.pitch.book.status(name) != "S"

        name = watch.id(symbol)
        exchange.wait_until(is_queuing, 30)
        exchange.clock.set_speed(0)
        watch.check([symbol], spins=True)
        assert list(watch.pitch.book.orders) == [order]
        for follower in (watch.pitch, watch.top):
            assert_times_never_go_back(follower.messages)
            assert len(of_kind(follower.messages, "EndOfSession")) == 1


def test_plain_udp_carries_the_feed_and_what_is_sent_again(monkeypatch):
    monkeypatch.setenv("LASALLE_FEED_TO", "127.0.0.1")
    with (
        start(at="2026-11-23 10:00", gateways=True) as exchange,
        Watch(exchange, host="127.0.0.1") as watch,
    ):
        firm, before = exchange.firm("A"), watch.pitch.recovered
        firm.buy(NEAR, 1, "18")
        watch.check([NEAR])
        assert watch.pitch.recovered == before
        exchange.lose_packets("pitch", 1)
        firm.buy(NEAR, 2, "18")
        watch.read()
        firm.sell(SPREAD, 3, "1")
        watch.check([NEAR, SPREAD])
        assert watch.pitch.recovered > before
