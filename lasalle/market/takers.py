"""The takers, who trade at the best price now and then."""

import asyncio
from collections import Counter
from collections.abc import Iterable
from random import Random

from lasalle.client.codec import to_decimal, to_units
from lasalle.client.records import TRADING, Side
from lasalle.client.records.market import Book
from lasalle.client.records.orders import NewOrder
from lasalle.client.trader import AsyncTrader
from lasalle.market import pricing
from lasalle.market.crowd import TAKE_SIZES
from lasalle.market.makers import Makers
from lasalle.market.reading import Books

TAKE_PERCENT = 50
MAX_POSITION = 50


class Takers:
    def __init__(self, port: AsyncTrader, seed: int) -> None:
        self._port = port
        self._seed = seed
        self._randoms: dict[str, Random] = {}
        self._positions: Counter[str] = Counter()

    async def take(self, products: Iterable[tuple[Makers, Books]]) -> None:
        """May trade once in each book. The books are as they were before the makers quoted."""
        chosen = await asyncio.gather(
            *(
                self._choose(makers, book)
                for makers, books in products
                # Spreads go first, since a trade in a leg could send one back to queuing.
                for book in reversed(books.values())
            )
        )
        orders = [order for order in chosen if order]
        for order, outcome in zip(orders, await self._port.place_many(orders), strict=True):
            if isinstance(outcome, Exception):
                raise outcome
            self._positions[order.symbol] += outcome.filled * (1 if order.side == "buy" else -1)

    async def _choose(self, makers: Makers, book: Book) -> NewOrder | None:
        symbol = book.status.symbol
        if symbol not in self._randoms:
            self._randoms[symbol] = Random(f"{self._seed} {symbol}")
        random = self._randoms[symbol]
        if book.status.phase not in TRADING or random.randrange(100) >= TAKE_PERCENT:
            return None
        # Leaning against their position keeps the takers far from any position level.
        buying = random.randint(-MAX_POSITION, MAX_POSITION) > self._positions[symbol]
        side: Side = "buy" if buying else "sell"
        size = random.choice(TAKE_SIZES)
        price = makers.sole_best(symbol, "sell" if buying else "buy")
        if price is None:
            book = await self._port.book(symbol, depth=1)
            levels = book.asks if buying else book.bids
            if not levels or book.status.phase not in TRADING:
                return None
            price = to_units(levels[0].price)
        elif makers.board.is_tas or symbol in makers.board.spreads:
            # In these books they are there only so that other firms' orders get filled.
            return None
        if not pricing.is_within_limits(book, side, price):
            return None
        return NewOrder(symbol, side, size, to_decimal(price), time_in_force="ioc")
