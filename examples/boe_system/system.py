"""A small market maker on CFE's own protocols. It needs nothing but Python's standard library.

On CFE's hard days: lasalle drill --gateways -- python system.py
"""

import asyncio
import os
import sys

from boe import BUY, SELL, Session, setting
from book import BID, CLOSED, OFFER, TRADING, Book
from pitch import Feed

SIZE = 5
POSITION_LIMIT = 20
LOOK_SECONDS = 0.1


class MarketMaker:
    def __init__(self) -> None:
        self.book = Book(setting("PRODUCT"), int(setting("MATURITY_DATE")))
        self.feed = Feed(int(setting("UNIT")), self.book)
        self.session = Session()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.feed.run())
            tasks.create_task(self.session.run())
            told = ""
            while True:
                await asyncio.sleep(LOOK_SECONDS)
                # A book with a gap may have missed a halt.
                if self.session.is_ready and self.feed.is_in_step:
                    self.act()
                news = f"Status {self.book.status.decode()}, position {self.session.position}"
                if news != told:
                    print(told := news, flush=True)

    def act(self) -> None:
        """Joins the best bid and offer while the contract trades, and otherwise leaves."""
        # The feed does not tell the cancel-only period from the suspension, which refuses cancels.
        if self.book.status == CLOSED:
            return
        position = self.session.position
        wanted = {
            BUY: self._price(BID, room=POSITION_LIMIT - position),
            SELL: self._price(OFFER, room=POSITION_LIMIT + position),
        }
        resting = set()
        for id, order in self.session.orders.items():
            if order.is_canceling:
                continue
            if order.price == wanted[order.side]:
                resting.add(order.side)
            else:
                self.session.cancel(id)
        for side, price in wanted.items():
            if price is not None and side not in resting:
                self.session.place(side, SIZE, price)

    def _price(self, side: bytes, room: int) -> int | None:
        if self.book.status != TRADING or room < SIZE:
            return None
        price = self.book.best(side, {order.order_id for order in self.session.orders.values()})
        return price if price is not None and self.book.is_within_limits(price) else None


if __name__ == "__main__":
    if "LASALLE_BOE_HOST" not in os.environ:
        sys.exit("It needs logins. Start it with `lasalle drill --gateways -- python system.py`.")
    asyncio.run(MarketMaker().run())
