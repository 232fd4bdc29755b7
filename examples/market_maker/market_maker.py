"""A small market maker that takes its orders away before each break in trading.

Against `lasalle up --market`: python market_maker.py 127.0.0.1:7400 sandbox-demo VX/U6
"""

import sys
import time
from datetime import timedelta
from decimal import Decimal

import lasalle

TRADING = ("extended", "regular")
# Day orders outlive a holiday session, and would meet the reopening at stale prices.
LEAVE_EARLY = timedelta(minutes=1)


class MarketMaker:
    def __init__(self, port: lasalle.Trader, symbol: str, size: int = 5, limit: int = 20) -> None:
        self.port = port
        self.symbol = symbol
        self.product = symbol.partition("/")[0]
        self.size = size
        self.limit = limit

    def act(self) -> None:
        """Joins the best bid and offer, on each side that its position has room for."""
        book = self.port.book(self.symbol)
        soon = self.port.calendar.moment(self.product, book.time + LEAVE_EARLY)
        if book.status.phase in TRADING and soon.is_open and book.bids and book.asks:
            self._quote(book.bids[0].price, book.asks[0].price)
        elif book.status.phase != "suspended":
            self.port.cancel_all(symbol=self.symbol)

    def position(self) -> int:
        return sum(each.quantity for each in self.port.positions() if each.symbol == self.symbol)

    def _quote(self, bid: Decimal, offer: Decimal) -> None:
        position = self.position()
        self.port.quote(
            [
                lasalle.Quote(self.symbol, "buy", min(self.size, self.limit - position), bid),
                lasalle.Quote(self.symbol, "sell", min(self.size, self.limit + position), offer),
            ]
        )


def main(address: str, token: str, symbol: str) -> None:
    with lasalle.connect(address, token) as port:
        maker = MarketMaker(port, symbol)
        while True:
            maker.act()
            print(f"{port.clock.now():%a %H:%M:%S} position {maker.position()}", flush=True)
            time.sleep(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
