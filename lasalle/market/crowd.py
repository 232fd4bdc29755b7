"""The makers and the takers in one contract."""

import asyncio
from contextlib import suppress
from itertools import zip_longest
from random import Random

from lasalle.client.codec import to_decimal, to_units
from lasalle.client.errors import Rejected
from lasalle.client.records import TRADING, Side
from lasalle.client.records.calendar import Product
from lasalle.client.records.market import Book
from lasalle.client.records.orders import Attribution, NewOrder, Quote
from lasalle.client.trader import AsyncTrader
from lasalle.market import pricing

MAKERS = "MAKERS"
TAKERS = "TAKERS"
# A port has one quote on each side for each EFID (Rule 404(b)), so each level has an EFID.
MAKER_EFIDS = tuple(f"MAKER{level + 1}" for level in range(pricing.LEVELS))

# A taker never empties a level, so the book always has both sides.
QUOTE_SIZES = range(20, 61)
TAKE_SIZES = range(1, 11)
TAKE_PERCENT = 50
MAX_POSITION = 50

_CANCELS_ONLY = ("cancel_only", "halted", "restarted")


class Crowd:
    def __init__(self, symbol: str, makers: AsyncTrader, takers: AsyncTrader, seed: int) -> None:
        self.symbol = symbol
        self.random = Random(f"{seed} {symbol}")
        self.price: int | None = None
        self._makers = makers
        self._takers = takers
        self._sizes = {
            side: sorted(self.random.choices(QUOTE_SIZES, k=pricing.LEVELS))
            for side in ("buy", "sell")
        }
        self._quoted: dict[Side, list[int]] = {}
        self._orders: dict[Side, list[int]] = {}
        self._position = 0

    async def act(self, product: Product, book: Book, price: int) -> None:
        """Does what the phase allows, for a contract that is worth `price`."""
        rising = price > (self.price or 0)
        self.price = price
        phase = book.status.phase
        if phase in _CANCELS_ONLY and self._quoted:
            await self._withdraw()
        elif phase == "queuing" or phase in TRADING:
            if not self._quoted and (book.bids or book.asks):
                # An exchange that was restarted may hold the quotes of an earlier market.
                await self._withdraw()
                book = await self._read_book()
            # The side that retreats moves first, so that makers never trade with each other.
            sides: tuple[Side, Side] = ("sell", "buy") if rising else ("buy", "sell")
            for side in sides:
                if await self._quote(
                    product, book, side, pricing.ladder(product, book, side, price)
                ):
                    book = await self._read_book()
            if phase in TRADING and self.random.randrange(100) < TAKE_PERCENT:
                await self._take(book)

    async def _read_book(self) -> Book:
        return await self._makers.book(self.symbol)

    async def _withdraw(self) -> None:
        await self._makers.cancel_all(symbol=self.symbol, all_ports=True)
        self._quoted = {}

    async def _quote(self, product: Product, book: Book, side: Side, prices: list[int]) -> bool:
        """Sends a side's quotes unless they already rest in full. Says whether it did."""
        levels = book.bids if side == "buy" else book.asks
        resting = {to_units(level.price): level.quantity for level in levels}
        wanted = list(zip(prices, self._sizes[side], strict=False))
        in_full = all(resting.get(price, 0) >= size for price, size in wanted)
        if in_full and prices == self._quoted.get(side):
            return False
        self._quoted[side] = prices
        quotes = [Quote(self.symbol, side, size, to_decimal(price)) for price, size in wanted]
        await (
            self._send_orders(side, quotes)
            if product.refuses_quotes
            else self._send_quotes(side, quotes)
        )
        return True

    async def _send_quotes(self, side: Side, quotes: list[Quote]) -> None:
        # One port's commands are applied in the order sent, so the outcome is always the same.
        await asyncio.gather(
            *(
                self._makers.quote(
                    [quote or Quote(self.symbol, side, 0)], attribution=Attribution(efid=efid)
                )
                for efid, quote in zip_longest(MAKER_EFIDS, quotes)
            )
        )

    async def _send_orders(self, side: Side, quotes: list[Quote]) -> None:
        """Replaces a side with single orders, on a date before CFE took quotes."""
        for order_id in self._orders.pop(side, []):
            with suppress(Rejected):  # It may have filled.
                await self._makers.cancel(order_id)
        placed = self._orders[side] = []
        for efid, quote in zip(MAKER_EFIDS, quotes, strict=False):
            attribution = Attribution(efid=efid)
            order = NewOrder(
                self.symbol, side, quote.quantity, quote.price, attribution=attribution
            )
            placed.append((await self._makers.place(order)).order_id)

    async def _take(self, book: Book) -> None:
        # Leaning against their position keeps the takers far from any position level.
        buying = self.random.randint(-MAX_POSITION, MAX_POSITION) > self._position
        side: Side = "buy" if buying else "sell"
        size = self.random.choice(TAKE_SIZES)
        levels = book.asks if buying else book.bids
        if levels and pricing.is_within_limits(book, side, to_units(levels[0].price)):
            order = NewOrder(self.symbol, side, size, levels[0].price, time_in_force="ioc")
            filled = (await self._takers.place(order)).filled
            self._position += filled if buying else -filled
