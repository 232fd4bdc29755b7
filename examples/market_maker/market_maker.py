"""A small market maker that takes its orders away before each break in trading.

On CFE's hard days:            lasalle drill -- python market_maker.py
Against `lasalle up --market`: python market_maker.py 127.0.0.1:7400 sandbox-demo VX/U6
"""

import os
import sys
import time
from datetime import timedelta
from decimal import Decimal

import lasalle

TRADING = ("extended", "regular")
# Day orders outlive a holiday session, and would meet the reopening at stale prices.
LEAVE_EARLY = timedelta(minutes=1)
POLL_SECONDS = 0.2
SETTINGS = ("LASALLE_ADDRESS", "LASALLE_TOKEN", "LASALLE_SYMBOL")


class MarketMaker:
    def __init__(self, port: lasalle.Trader, symbol: str, size: int = 5, limit: int = 20) -> None:
        self.port = port
        self.symbol = symbol
        self.product = symbol.partition("/")[0]
        self.size = size
        self.limit = limit

    def act(self) -> None:
        """Joins the best bid and offer, on each side that its position has room for."""
        # The book's phase knows of halts and of an expiry, and the calendar can look ahead.
        book = self.port.book(self.symbol)
        soon = self.port.calendar.moment(self.product, book.time + LEAVE_EARLY)
        if book.status.phase in TRADING and soon.is_open and book.bids and book.asks:
            self._quote(book.bids[0].price, book.asks[0].price)
        elif book.status.phase not in ("suspended", "expired") and self.port.orders():
            self.port.cancel_all(symbol=self.symbol)

    def position(self) -> int:
        """Asks the exchange, whose count allows for busted trades."""
        return sum(each.quantity for each in self.port.positions() if each.symbol == self.symbol)

    def _quote(self, bid: Decimal, offer: Decimal) -> None:
        position = self.position()
        self.port.quote(
            [
                lasalle.Quote(self.symbol, "buy", self._size(self.limit - position), bid),
                lasalle.Quote(self.symbol, "sell", self._size(self.limit + position), offer),
            ]
        )

    def _size(self, room: int) -> int:
        return max(0, min(self.size, room))


def main(address: str, token: str, symbol: str) -> None:
    # The client connects again and resends by itself, so an outage only makes a call slow.
    with lasalle.connect(address, token) as port:
        maker, told = MarketMaker(port, symbol), ""
        while True:
            try:
                maker.act()
            except lasalle.Rejected as refusal:
                # A halt can begin while a quote is on its way.
                print(refusal, flush=True)
            if (news := f"{port.clock.now():%a %H:%M:%S} position {maker.position()}") != told:
                print(told := news, flush=True)
            time.sleep(POLL_SECONDS)


if __name__ == "__main__":
    settings = sys.argv[1:] or [os.environ[name] for name in SETTINGS if name in os.environ]
    if len(settings) != len(SETTINGS):
        sys.exit(f"Give ADDRESS TOKEN SYMBOL as arguments, or set {', '.join(SETTINGS)}.")
    main(*settings)
