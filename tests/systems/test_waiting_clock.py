"""A move of the clock with `quiet`, `at_boundary`, `wait_until` and the stream of the clock.

A quiet of a minute stands for "for ever": a test that waited for it would run out of time.
"""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

import lasalle
from lasalle.front import quiet
from lasalle.testing import start
from lasalle_rulebook.times import from_ns, parse_time
from tests.support.fronts import at_one_address
from tests.support.systems import SYMBOL, listener, restless, running
from tests.support.wire import DESK, Code

pytestmark = pytest.mark.exchange(at="2026-09-07 10:00")
# Long enough for a thread of this process to react on a machine that is busy.
QUIET = 1.0
FOR_EVER = 60


def clock_times(times):
    return [f"{time:%H:%M}" for time in times]


def has_orders(exchange):
    return lambda: exchange.orders(firm="ACME")


def test_a_system_gets_to_cancel_in_the_cancel_only_period(servers, forked):
    with start(at="2026-09-07 10:00", **servers) as exchange:
        with running(listener, exchange.firm("ACME"), thinks=0.1):
            exchange.wait_until(has_orders(exchange), timeout=30)
            exchange.clock.advance_to("2026-09-07 12:00", quiet=QUIET, products=["vx"])
            assert exchange.orders(firm="ACME") == []
        assert exchange.refusals(firm="ACME") == []


def test_without_quiet_the_same_system_comes_too_late(exchange):
    firm = exchange.firm("ACME")
    with pytest.raises(lasalle.Rejected), running(listener, firm, thinks=QUIET):
        exchange.wait_until(has_orders(exchange), timeout=30)
        exchange.clock.advance_to("2026-09-07 12:00")
        (refusal,) = exchange.wait_until(exchange.refusals, timeout=30)
    assert (refusal.command, refusal.reason) == ("cancel", "market_closed")


def test_each_command_starts_the_quiet_again(exchange):
    def slow_to_finish(port, stopped):
        with port.clock.stream() as clock:
            clock.next()
            ready.set()
            clock.next(30)
            for _ in range(6):
                time.sleep(QUIET / 4)
                port.cancel_all()

    ready, seen = threading.Event(), []
    with running(slow_to_finish, exchange.firm("ACME")):
        assert ready.wait(30)
        exchange.clock.advance_to(
            "2026-09-07 10:30", quiet=QUIET, at_boundary=lambda _: seen.extend(exchange.activity())
        )
    assert [firm.commands >= 6 for firm in seen if firm.firm == "ACME"] == [True]


def test_a_stop_lasts_until_a_delayed_stream_has_been_sent_what_happened(exchange):
    firm = exchange.firm("ACME")
    with firm.market_data(symbol=SYMBOL) as feed:
        feed.next(30)
        exchange.delay("ACME", seconds=1)
        began = time.monotonic()
        exchange.clock.advance_to("2026-09-07 10:30", quiet=0, hold=FOR_EVER)
        assert time.monotonic() - began >= 1
        assert not any(each.busy for each in exchange.activity())
        assert feed.next(30).statuses[0].phase == "cancel_only"


def test_a_firm_that_never_rests_holds_each_stop_for_a_limited_time(exchange, monkeypatch):
    monkeypatch.setattr(quiet, "HOLD_SECONDS", 0.3)
    monkeypatch.setattr(quiet, "RESTLESS_HOLD_SECONDS", 0.1)
    with running(restless, exchange.firm("ACME")):
        exchange.wait_until(lambda: exchange.orders(firm="ACME", include_ended=True), timeout=30)
        reading = exchange.clock.advance_to("2026-09-07 10:40", quiet=0.5, products=["VX"])
    assert reading.time.minute == 40
    assert set(clock_times(one.time for one in exchange.refusals())) == {"10:30", "10:35", "10:40"}


@pytest.mark.timeout(FOR_EVER)
@pytest.mark.exchange(market={"symbols": [SYMBOL]})
def test_nobody_is_waited_for_but_a_connected_firm(exchange):
    with exchange.firm("GONE") as gone:
        gone.buy(SYMBOL, 1, "17.00")
    exchange.firm("NEVER")
    stops = []
    with exchange.market_data(symbol=SYMBOL):
        exchange.clock.advance_by("7d", quiet=FOR_EVER)
        exchange.clock.advance_by("6h", quiet=FOR_EVER, at_boundary=stops.append, products=["VX"])
    assert clock_times(stops)[:2] == ["15:00", "16:00"]


def test_a_firm_that_only_polls_is_waited_for(exchange):
    def poller(port, stopped):
        while not stopped.wait(0.02):
            phases.add(port.calendar.moment("VX").phase)

    phases = set()
    with running(poller, exchange.firm("ACME")):
        exchange.wait_until(lambda: phases, timeout=30)
        exchange.clock.advance_to("2026-09-07 10:35", quiet=QUIET, hold=600, products=["VX"])
    assert phases == {"extended", "cancel_only", "suspended"}


@pytest.mark.exchange(at="2026-09-08 09:00")
def test_at_boundary_is_called_at_a_halts_end_and_may_use_the_client(exchange):
    exchange.desk.publish_index("SPX", close="5000")
    exchange.desk.publish_index("SPX", value="4600")
    seen = []

    def note(time):
        seen.append((f"{time:%H:%M}", exchange.book(SYMBOL).status.phase))
        assert time == exchange.clock.now()

    reading = exchange.clock.advance_to("2026-09-08 15:00", at_boundary=note, products=["VX"])
    assert seen == [("09:10", "regular"), ("15:00", "extended")]
    assert reading.time.hour == 15


def test_an_error_in_at_boundary_leaves_the_clock_at_that_stop(exchange):
    with pytest.raises(pytest.fail.Exception):
        exchange.clock.advance_by("2h", quiet=0.1, at_boundary=lambda _: pytest.fail("Stop."))
    assert clock_times([exchange.clock.now()]) == ["10:30"]


def test_at_boundary_may_move_the_clock_past_the_target(exchange):
    def jump(_):
        exchange.clock.advance_to("2026-09-07 13:00")

    assert exchange.clock.advance_to("2026-09-07 12:00", at_boundary=jump).time.hour == 13


async def test_an_async_at_boundary_runs_on_the_tests_own_loop(async_exchange):
    seen = []

    async def note(time):
        seen.append((asyncio.get_running_loop(), time == await async_exchange.clock.now()))

    await async_exchange.clock.advance_to("2026-09-07 10:30", quiet=0.1, at_boundary=note)
    assert seen == [(asyncio.get_running_loop(), True)]
    assert await async_exchange.wait_until(lambda: async_exchange.clock.now(), timeout=0)


def test_the_market_gives_the_same_trades_whether_or_not_a_function_is_called_at_each_stop():
    def trades(**stops):
        path = [("2026-09-07 10:10", SYMBOL, "17.00"), ("2026-09-07 10:30", SYMBOL, "17.50")]
        with start(at="2026-09-07 10:00", market={"symbols": [SYMBOL], "price_path": path}) as one:
            firm = one.firm("ACME")
            order = firm.buy(SYMBOL, 1, "17.25")
            one.clock.advance_to("2026-09-07 17:30", quiet=0, products=["VX"], **stops)
            assert firm.order(order).status == "filled"
            one.step_market(5)
            return [(trade.time, trade.quantity, trade.price) for trade in one.trades()]

    assert trades() == trades(at_boundary=lambda _: None)


@pytest.mark.exchange(speed=60)
def test_a_fast_clock_stands_still_at_each_stop_and_runs_again_afterwards(exchange):
    with running(listener, exchange.firm("ACME")):
        exchange.wait_until(has_orders(exchange), timeout=30)
        reading = exchange.clock.advance_to("2026-09-07 10:35", quiet=QUIET, products=["VX"])
    (order,) = exchange.orders(firm="ACME", include_ended=True)
    assert (order.status, reading.speed) == ("canceled", 60)


@pytest.mark.exchange(at="2026-09-07 08:00", speed=600)
@pytest.mark.parametrize("stops", [{}, {"quiet": 0.01}])
def test_a_fast_clock_stands_still_while_at_boundary_runs(exchange, stops):
    seen = []

    def look_twice(boundary):
        time.sleep(0.1)
        seen.append((boundary, exchange.clock.now()))

    reading = exchange.clock.advance_to(
        "2026-09-07 12:00", products=["VX"], at_boundary=look_twice, **stops
    )
    boundaries = [from_ns(parse_time(f"2026-09-07 {at}")) for at in ("10:30", "10:35")]
    assert seen == [(boundary, boundary) for boundary in boundaries]
    assert reading.speed == 600


@pytest.mark.exchange(speed=1)
def test_a_fast_clock_runs_again_though_session_went_down_during_the_move(exchange):
    with running(listener, exchange.firm("ACME")), ThreadPoolExecutor() as pool:
        exchange.wait_until(has_orders(exchange), timeout=30)
        move = pool.submit(exchange.clock.advance_by, "1m", quiet=QUIET)
        exchange.wait_until(lambda: exchange.clock.read().mode == "manual", timeout=30)
        with exchange.outage("session"):
            time.sleep(QUIET * 1.5)
        assert move.result().speed == exchange.clock.read().speed == 1


def test_the_time_for_which_replies_are_delayed_is_not_quiet(exchange):
    def asks_before_it_cancels(port, stopped):
        order = port.buy(SYMBOL, 1, "17.00")
        with port.clock.stream() as clock:
            clock.next()
            ready.set()
            clock.next(30)
            port.book(SYMBOL)
            port.cancel(order)

    ready = threading.Event()
    with running(asks_before_it_cancels, exchange.firm("ACME")):
        assert ready.wait(30)
        exchange.delay("ACME", seconds=QUIET)
        exchange.clock.advance_to("2026-09-07 10:35", quiet=QUIET / 2, products=["VX"])
        exchange.delay("ACME", seconds=0)
    assert exchange.orders(firm="ACME") == []


@pytest.mark.parametrize(
    ("stops", "complaint"),
    [
        ({"quiet": -1}, "The quiet is 0 to 60 seconds"),
        ({"quiet": 61}, "The quiet is 0 to 60 seconds"),
        ({"quiet": 1, "hold": 601}, "The hold is 0 to 600 seconds"),
        ({"quiet": "soon"}, "quiet: "),
        ({"hold": 1}, "give quiet too"),
        ({"at_boundary": 5}, "at_boundary: .* is not a function"),
        ({"products": ["VXX"]}, "no product 'VXX'. Did you mean VX"),
        ({"products": "VX"}, "products: .* is not a list"),
        ({"quite": 1}, "no keyword 'quite'"),
    ],
)
def test_a_wrong_keyword_is_named_and_the_clock_stays(exchange, stops, complaint):
    with pytest.raises((lasalle.Rejected, TypeError), match=complaint):
        exchange.clock.advance_by("1h", **stops)
    assert clock_times([exchange.clock.now()]) == ["10:00"]


async def test_a_repeat_of_a_move_to_one_stop_goes_no_further(wire):
    move = {"request_id": "a", "by_nanoseconds": 8 * 3600 * 10**9, "quiet_seconds": 0}
    first = await wire.ok("AdvanceClock", **move, one_stop=True, products=["VX"])
    assert await wire.ok("AdvanceClock", **move, one_stop=True, products=["VX"]) == first
    assert (first.time, first.at_boundary) == (parse_time("2026-10-28 15:00"), True)
    assert first.moving_to == parse_time("2026-10-28 18:00")


async def test_a_services_own_port_does_not_answer_for_the_others(wire):
    async with at_one_address(wire.stack.addresses["matching"]) as matching:
        answer = await matching.call("GetActivity", DESK)
    assert (answer.code, "one address" in answer.details) == (Code.INVALID_ARGUMENT, True)


def test_the_clock_stream_tells_each_stop_and_outlasts_a_crash(exchange):
    firm = exchange.firm("ACME")
    with firm.clock.stream(products=["VX"]) as clock:
        assert clock.next(30).next_boundary.minute == 30
        exchange.clock.advance_to("2026-09-07 10:40", quiet=0.2, products=["VX"])
        assert clock_times(clock.next(30).time for _ in range(3)) == ["10:30", "10:35", "10:40"]
        exchange.crash("session")
        exchange.clock.set_speed(1)
        first = next(reading for reading in clock if reading.speed)
        assert timedelta(0) < clock.next(30).time - first.time


def test_wait_until_returns_the_value_or_says_what_it_last_saw(exchange):
    answers = iter([0, None, [], "there"])
    assert exchange.wait_until(lambda: next(answers), timeout="1m") == "there"
    with pytest.raises(TimeoutError, match=r"still \[\] after 0.05 seconds"):
        exchange.wait_until(exchange.refusals, timeout=0.05)
    with pytest.raises(TypeError, match=r"condition: .* is not a function"):
        exchange.wait_until(True)


def test_the_slowest_speed_stops_no_service(exchange, caplog):
    exchange.clock.set_speed(5e-324)
    with exchange.clock.stream() as readings:
        assert readings.next(30).mode == "fast"
    assert exchange.firm("ACME").buy(SYMBOL, 1, "17.00").status == "open"
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
