"""Small trading systems on threads of their own, which know only an address and a token."""

import threading
import time
from contextlib import contextmanager, suppress

import lasalle

SYMBOL = "VX/U6"


@contextmanager
def running(system, firm, **options):
    """Runs `system(port, stopped)` until the block ends, and raises what it raised."""
    stopped, errors = threading.Event(), []
    with lasalle.connect(firm.address, firm.token) as port:

        def run():
            try:
                system(port, stopped, **options)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield port
        finally:
            stopped.set()
            thread.join()
    if errors:
        raise errors[0]


def listener(port, stopped, thinks=0.0):
    """Keeps one bid while the feed says that the market is open, and cancels it when it is not."""
    order = None
    with port.market_data(symbol=SYMBOL) as feed:
        while not stopped.is_set():
            with suppress(TimeoutError):
                for status in feed.next(0.05).statuses:
                    time.sleep(thinks)
                    is_open = status.phase in ("extended", "regular")
                    if is_open and not order:
                        order = port.buy(SYMBOL, 1, "17.00", time_in_force="gtc")
                    elif order and not is_open:
                        port.cancel(order)
                        order = None


def restless(port, stopped):
    """Sends commands without a pause, whatever the market's phase."""
    while not stopped.is_set():
        with suppress(lasalle.Rejected):
            port.buy(SYMBOL, 1, "17.00", time_in_force="ioc")
        time.sleep(0.01)
