"""Small trading systems for scenarios and drills to try, some sound and some careless.

`command("name", ARGUMENT...)` runs the function of that name in a process of its own.
"""

import os
import sys
import threading
import time
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from itertools import islice

import lasalle

TRADING = ("extended", "regular")
SYMBOL = os.environ.get("LASALLE_SYMBOL", "")
FAR_OFF = "10.00"


def command(name, *arguments):
    return [sys.executable, "-P", __file__, name, *map(str, arguments)]


def connect(**options):
    return lasalle.connect(os.environ["LASALLE_ADDRESS"], os.environ["LASALLE_TOKEN"], **options)


def idle():
    threading.Event().wait()


def bid(port, price=FAR_OFF, **terms):
    with suppress(lasalle.Rejected):
        port.buy(SYMBOL, 1, price, **terms)


def bids_while(is_open, seconds=0.1, **terms):
    port = connect()
    while True:
        if is_open(port):
            bid(port, **terms)
        time.sleep(float(seconds))


def book_is_open(port):
    return port.book(SYMBOL).status.phase in TRADING


# Sound systems.


def rests_one_order(quantity=1):
    with connect() as port:
        port.buy(SYMBOL, int(quantity), FAR_OFF)
        idle()


def polls_the_book(seconds):
    bids_while(book_is_open, seconds)


def polls_the_calendar(seconds):
    bids_while(lambda port: port.calendar.moment("VX").is_open, seconds)


def polls_on_one_thread_and_sends_on_another():
    port, is_open = connect(), [False]

    def poll():
        while True:
            is_open[0] = book_is_open(port)
            time.sleep(0.5)

    threading.Thread(target=poll, daemon=True).start()
    bids_while(lambda _: is_open[0], 0.05)


def listens():
    port = connect()
    for news in port.market_data(symbol=SYMBOL):
        if any(status.phase in TRADING for status in news.statuses):
            bid(port)


def takes_the_offer(ticks_through=0):
    port = connect()
    while True:
        book = port.book(SYMBOL)
        if book.status.phase in TRADING and book.asks:
            price = book.asks[0].price + int(ticks_through) * Decimal("0.05")
            bid(port, price, time_in_force="ioc")
        time.sleep(0.2)


def never_rests():
    port = connect()
    while True:
        for size in (1, 2):
            if book_is_open(port):
                with suppress(lasalle.Rejected):
                    port.quote([lasalle.Quote(SYMBOL, "buy", size, FAR_OFF)])
            time.sleep(0.005)


def cancels_a_minute_early():
    """Fails by its own assertion if the clock gives it no chance to."""
    port = connect()
    bid(port)
    for clock in port.clock.stream():
        assert port.calendar.moment("VX", clock.time).is_open or not port.orders()
        if not port.calendar.moment("VX", clock.time + timedelta(minutes=1)).is_open:
            for order in port.orders():
                port.cancel(order)


def bids_when_the_clock_moves():
    port = connect()
    for _ in islice(port.clock.stream(), 1, None):
        if book_is_open(port):
            bid(port)


def is_refused_unforeseeably():
    port = connect()
    bid(port, "10.01")
    with suppress(lasalle.Rejected):
        port.cancel("never-sent")
    bid(port)
    idle()


def misses_once():
    bid(connect(), time_in_force="ioc")
    idle()


def exits_after_an_order(status):
    bid(connect())
    print("My work is done.")
    sys.exit(int(status))


def exits_at_the_expiry():
    port = connect()
    bid(port)
    for news in port.market_data(symbol=SYMBOL):
        if any(status.phase == "expired" for status in news.statuses):
            return


# Careless systems.


def always_sends(seconds):
    bids_while(lambda _: True, seconds)


def dies_when_refused():
    port = connect()
    while True:
        port.buy(SYMBOL, 1, FAR_OFF)
        time.sleep(0.1)


def gives_up_when_refused(looks, then):
    port = connect()
    with suppress(lasalle.Rejected):
        while True:
            if looks == "looks":
                port.clock.now()
            port.buy(SYMBOL, 1, FAR_OFF)
            time.sleep(0.1)
    if then == "idles":
        idle()


def answers_any_status():
    port = connect()
    for news in port.market_data(symbol=SYMBOL):
        if news.statuses:
            bid(port)


def knows_no_holidays():
    def is_open(port):
        now = port.clock.now()
        weekday_and_hour = now.weekday(), now.hour
        return now.hour != 16 and not (4, 16) <= weekday_and_hour < (6, 17)

    bids_while(is_open)


def knows_no_weekend():
    bids_while(lambda port: port.clock.now().hour != 16)


def takes_queuing_for_trading():
    def takes_orders(port):
        return port.book(SYMBOL).status.phase in (*TRADING, "queuing")

    bids_while(takes_orders, time_in_force="ioc")


def cancels_whenever_closed():
    port = connect()
    bid(port)
    while True:
        if not book_is_open(port):
            with suppress(lasalle.Rejected):
                port.cancel_all(symbol=SYMBOL)
        time.sleep(0.1)


def waits_out_halts(how_many, minutes):
    """Believes that a day has so many halts at most, and that each lasts so long."""
    port, halts, was_halted = connect(), [], False
    while True:
        book = port.book(SYMBOL)
        halted = book.status.phase == "halted"
        if halted and not was_halted and len(halts) < int(how_many):
            halts.append(book.time + timedelta(minutes=int(minutes)))
        was_halted = halted
        if all(book.time >= end for end in halts):
            bid(port)
        time.sleep(0.1)


def expects_each_trade_once():
    port, seen = connect(), set()
    with port.reports() as reports:
        bid(port)
        for trade in (trade for news in reports for trade in news.trades):
            assert trade.trade_id not in seen, f"Trade {trade.trade_id} came twice."
            seen.add(trade.trade_id)


def loses_its_trading_thread():
    port = connect(timeout=1.5)

    def trade():
        while True:
            bid(port)
            time.sleep(0.2)

    threading.Thread(target=trade).start()
    idle()


def never_reconnects():
    import grpc

    from lasalle_proto.v1.matching_pb2 import StreamReportsRequest
    from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub

    options = [("grpc.enable_http_proxy", 0)]
    stub = MatchingServiceStub(grpc.insecure_channel(os.environ["LASALLE_ADDRESS"], options))
    metadata = [("authorization", f"Bearer {os.environ['LASALLE_TOKEN']}")]
    reports = stub.StreamReports(StreamReportsRequest(), metadata=metadata)
    bid(connect(stream=False))
    with suppress(grpc.RpcError):
        for _ in reports:
            pass
    idle()


def freezes_after_an_order():
    import signal

    bid(connect())
    os.kill(os.getpid(), signal.SIGSTOP)


def sends_a_bad_price():
    bid(connect(), "10.01")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
