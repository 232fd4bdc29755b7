"""The makers in one product: they send only what differs from the book."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Iterable, Mapping
from random import Random
from typing import Any, NamedTuple

from lasalle.client.codec import to_decimal, to_units
from lasalle.client.records import Side
from lasalle.client.records.market import Book
from lasalle.client.records.orders import Attribution, NewOrder, Quote
from lasalle.client.trader import AsyncTrader
from lasalle.market import pricing
from lasalle.market.crowd import MAKER_EFIDS, QUOTE_SIZES
from lasalle.market.listing import Board
from lasalle.market.reading import Books, read_books


class Place(NamedTuple):
    """Where the makers may have one quote."""

    side: Side
    efid: str


# The price of each quote in one book.
Ladders = dict[Place, int]
_PLACES = [Place(side, efid) for side in pricing.SIDES for efid in MAKER_EFIDS]


class Makers:
    def __init__(self, port: AsyncTrader, board: Board, seed: int) -> None:
        self.board = board
        # What each single contract was worth when it was last quoted, until they withdraw.
        self.prices: Mapping[str, int] = {}
        self._port = port
        self._seed = seed
        self._sent: dict[str, Ladders] = {}
        self._sizes: dict[str, dict[Place, int]] = {}
        self._sole_best: dict[tuple[str, Side], int] = {}
        # They may have quotes that they do not know of: an earlier market's, or after a failure.
        self._unsure = True

    def sole_best(self, symbol: str, side: Side) -> int | None:
        """Returns their best price on a side, unless another firm's may be as good."""
        return self._sole_best.get((symbol, side))

    async def withdraw(self, books: Books) -> bool:
        """Cancels all that they have in the product. Returns False if there could be nothing."""
        has_orders = any(book.bids or book.asks for book in books.values())
        if cancels := has_orders and (self._unsure or bool(self._sent)):
            await self._port.cancel_all(product=self.board.product.root, all_ports=True)
        self.prices, self._sent, self._unsure = {}, {}, False
        return cancels

    async def make_way(self, books: Books, prices: Mapping[str, int]) -> Books:
        """Moves away any quotes of theirs that would hinder new ones, and returns the books."""
        product = self.board.product
        if self._unsure:
            moved = await self.withdraw(books)
        elif moved := any(
            pricing.is_held_by_price_check(product, books[symbol], price)
            for symbol, price in prices.items()
        ):
            # Only then does the book show whether another firm's order is in the way too.
            await self._confirm(self._retreat(books, self._wanted(books, prices)))
        today = next(iter(books.values())).business_day
        return await read_books(self._port, self.board, today) if moved else books

    def quote(self, books: Books, prices: Mapping[str, int]) -> Awaitable[None]:
        """Sends the changes at once, so that they keep their order. The result awaits the answers.

        Every retreat goes before any advance. So no book is ever tighter than it was or will be,
        and neither a quote nor a spread order meets another of theirs on the way.
        """
        wanted = self._wanted(books, prices)
        self._sole_best = {
            (symbol, side): best
            for symbol, ladders in wanted.items()
            for side in pricing.SIDES
            if (best := self._best_if_alone(books[symbol], ladders, side)) is not None
        }
        stale = {symbol: self._stale(books[symbol], wanted[symbol]) for symbol in wanted}
        answers = self._retreat(books, wanted)
        answers += self._advance(books, wanted, stale)
        self.prices, self._sent = prices, wanted
        self._sizes = {symbol: self._sizes[symbol] for symbol in wanted if symbol in self._sizes}
        return self._confirm(answers)

    def _wanted(self, books: Books, prices: Mapping[str, int]) -> dict[str, Ladders]:
        product = self.board.product
        wanted: dict[str, Ladders] = {}
        for symbol, worth in prices.items():
            step = pricing.gap(product, worth)
            # A price keeps its EFID, so a move by one level changes one quote on each side.
            wanted[symbol] = {
                Place(side, MAKER_EFIDS[price // step % len(MAKER_EFIDS)]): price
                for side in pricing.SIDES
                for price in pricing.ladder(product, books[symbol], side, worth)
            }
        bid, offer = (Place(side, MAKER_EFIDS[0]) for side in pricing.SIDES)
        for symbol, legs in self.board.spreads.items():
            sent = self._sent.get(symbol)
            market = pricing.spread_market(
                product,
                [(prices[leg], ratio) for leg, ratio in legs],
                (sent[bid], sent[offer]) if sent else None,
            )
            wanted[symbol] = dict(zip((bid, offer), market, strict=True))
        return wanted

    def _retreat(self, books: Books, wanted: dict[str, Ladders]) -> list[Awaitable[Any]]:
        """Cancels or moves back all that is bolder than is wanted."""
        answers: list[Awaitable[Any]] = []
        quotes = []
        for symbol, ladders in wanted.items():
            sent, book = self._sent.get(symbol, {}), books[symbol]
            if self._takes_quotes(symbol):
                for place, price in list(sent.items()):
                    if place not in ladders:
                        quotes.append((place, Quote(symbol, place.side, 0)))
                        del sent[place]
                    elif pricing.is_bolder(place.side, price, ladders[place]):
                        quotes.append((place, self._quote(symbol, place, ladders[place])))
                        sent[place] = ladders[place]
            elif sent and (sent != ladders or self._stale(book, ladders)):
                # Unlike the cancel of one order, this is not refused if an order has just filled.
                answers.append(self._port.cancel_all(symbol=symbol))
                del self._sent[symbol]
        return answers + self._send_quotes(books, quotes)

    def _advance(
        self, books: Books, wanted: dict[str, Ladders], stale: dict[str, list[Place]]
    ) -> list[Awaitable[Any]]:
        """Sends all that a retreat has left to send."""
        quotes, orders = [], []
        for symbol, ladders in wanted.items():
            sent = self._sent.get(symbol, {})
            for place, price in ladders.items():
                if sent.get(place) == price and place not in stale[symbol]:
                    continue
                quote = self._quote(symbol, place, price)
                if self._takes_quotes(symbol):
                    quotes.append((place, quote))
                else:
                    orders.append(NewOrder(*quote[:4], attribution=Attribution(efid=place.efid)))
        return [*self._send_quotes(books, quotes), *map(self._port.place, orders)]

    def _stale(self, book: Book, ladders: Ladders) -> list[Place]:
        """Returns the places whose price stays, but whose quote has traded or been canceled."""
        symbol = book.status.symbol
        shown = {side: _depth(book, side) for side in pricing.SIDES}
        return [
            place
            for place, price in self._sent.get(symbol, {}).items()
            if ladders.get(place) == price
            and shown[place.side].get(price, 0) < self._size(symbol, place)
        ]

    def _best_if_alone(self, book: Book, ladders: Ladders, side: Side) -> int | None:
        symbol = book.status.symbol
        own = {
            price: self._size(symbol, place)
            for place, price in self._sent.get(symbol, {}).items()
            if place.side == side
        }
        others = [price for price, size in _depth(book, side).items() if size > own.get(price, 0)]
        best = next((price for place, price in ladders.items() if place.side == side), None)
        if best is None or (others and not pricing.is_bolder(side, best, others[0])):
            return None
        return best

    def _takes_quotes(self, symbol: str) -> bool:
        """Whether a bulk message may have it (Rule 404(b)). If not, it gets single orders."""
        return symbol not in self.board.spreads and not self.board.product.refuses_quotes

    def _quote(self, symbol: str, place: Place, price: int) -> Quote:
        return Quote(symbol, place.side, self._size(symbol, place), to_decimal(price))

    def _size(self, symbol: str, place: Place) -> int:
        if symbol not in self._sizes:
            sizes = Random(f"{self._seed} {symbol} sizes").choices(QUOTE_SIZES, k=len(_PLACES))
            self._sizes[symbol] = dict(zip(_PLACES, sizes, strict=True))
        return self._sizes[symbol][place]

    def _send_quotes(
        self, books: Books, quotes: Iterable[tuple[Place, Quote]]
    ) -> list[Awaitable[Any]]:
        messages = defaultdict(list)
        for place, quote in quotes:
            # While TAS queues, a bulk message has one expiry (Rule 404(b)).
            alone = self.board.is_tas and books[quote.symbol].status.phase == "queuing"
            messages[place.efid, quote.symbol if alone else ""].append(quote)
        return [
            self._port.quote(message, attribution=Attribution(efid=efid))
            for (efid, _), message in messages.items()
        ]

    def _confirm(self, answers: list[Awaitable[Any]]) -> Awaitable[None]:
        """Returns what awaits all the answers, and then raises the first failure among them."""
        self._unsure = True
        gathered = asyncio.gather(*answers, return_exceptions=True)

        async def confirmed() -> None:
            for answer in await gathered:
                for part in answer if isinstance(answer, list) else [answer]:
                    if isinstance(part, BaseException):
                        raise part
            self._unsure = False

        return confirmed()


def _depth(book: Book, side: Side) -> dict[int, int]:
    """Returns the quantity at each price of one side, best first."""
    levels = book.bids if side == "buy" else book.asks
    return {to_units(level.price): level.quantity for level in levels}
