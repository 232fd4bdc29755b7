"""A market that moves one step at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from typing import NamedTuple, Self, TypeVar

from lasalle.client.errors import Rejected
from lasalle.client.exchange import AsyncExchange
from lasalle.client.records import TRADING, Phase
from lasalle.client.records.calendar import ClockReading
from lasalle.client.records.market import Book
from lasalle.client.records.orders import Prevention
from lasalle.client.records.risk import PortSettings
from lasalle.client.trader import AsyncTrader
from lasalle.files.price_paths import Point
from lasalle.market.crowd import MAKER_EFIDS, MAKERS, TAKERS
from lasalle.market.listing import Board, Listing
from lasalle.market.makers import Makers
from lasalle.market.path import check_decade
from lasalle.market.reading import Books, read_books
from lasalle.market.takers import Takers
from lasalle.market.valuation import Valuation
from lasalle.start_keys import MarketPlan

T = TypeVar("T")

# On a running clock, an order sent closer than this to a boundary might arrive after it.
MARGIN_SECONDS = 0.25

_TAKES_ORDERS = ("queuing", *TRADING)
_CANCELS_ONLY = ("cancel_only", "halted", "restarted")
# Another firm's order in one leg could set a maker's spread order against a maker in the other.
_MAKER_SETTINGS = PortSettings(quote_prevention=Prevention("oldest"))

logger = logging.getLogger(__name__)


class _Situation(NamedTuple):
    """What calls for the makers to act in a product when it changes."""

    phase: Phase
    business_day: date
    symbols: list[str]


class Market:
    """On a manual clock, the same seed and the same calls give the same trades."""

    def __init__(
        self,
        makers: AsyncTrader,
        takers: AsyncTrader,
        listing: Listing,
        paths: dict[str, list[Point]],
        seed: int,
    ) -> None:
        self._port = makers
        self._takers = Takers(takers, seed)
        self._listing = listing
        self._paths = paths
        self._seed = seed
        self._valuation = Valuation(makers, paths, seed)
        self._boards: list[Board] = []
        # These two are by product.
        self._makers: dict[str, Makers] = {}
        self._acted_in: dict[str, _Situation] = {}
        self._stepping = asyncio.Lock()

    @classmethod
    async def open(cls, exchange: AsyncExchange, plan: MarketPlan, seed: int = 0) -> Self:
        """Makes its firms as the Trade Desk, and takes its first step."""
        listing = Listing(exchange, plan.months)
        if not plan.symbols:
            listing.choose_defaults()
        for name in plan.symbols:
            await listing.choose(name)
        paths = await _by_contract(plan.path, listing)
        if paths:
            check_decade(paths, await exchange.daily_summary())
        if all(firm.name != MAKERS for firm in (await exchange.firms()).firms):
            await exchange.desk.create_firm(MAKERS, efids=MAKER_EFIDS, unlimited=True)
        makers = await exchange.firm(MAKERS, quote_port=True, settings=_MAKER_SETTINGS)
        market = cls(makers, await exchange.firm(TAKERS), listing, paths, seed)
        await market.step()
        return market

    @property
    def symbols(self) -> list[str]:
        """The single futures that it trades."""
        return [each.symbol for board in _futures(self._boards) for each in board.contracts]

    @property
    def spreads(self) -> list[str]:
        """The spreads that it trades."""
        return [symbol for board in self._boards for symbol in board.spreads]

    @property
    def tas(self) -> list[str]:
        """The TAS contracts that it trades."""
        return [each.symbol for board in self._boards if board.is_tas for each in board.contracts]

    async def step(self, times: int = 1) -> None:
        """In each contract the makers renew their quotes, and a taker may trade."""
        for _ in range(times):
            async with self._stepping:
                await self._act(await self._list(), self._boards, stepping=True)

    async def catch_up(self, *, everywhere: bool = False) -> None:
        """Withdraws, quotes again or rolls where the phase, the day or the listing has changed.

        No price wanders and no taker trades, so it draws no random numbers. `everywhere` has it
        look at every product, as after an outage that may have canceled its quotes.
        """
        async with self._stepping:
            if everywhere:
                self._acted_in.clear()
            clock = await self._list()
            # Only the session service knows of a halt, and it tells of one product at a time.
            moments = await _all(
                self._port.calendar.moment(board.product.root) for board in self._boards
            )
            changed = [
                board
                for board, moment in zip(self._boards, moments, strict=True)
                if moment and self._is_new(board, moment.phase, clock)
            ]
            await self._act(clock, changed, stepping=False)

    def turns(self, after: datetime, before: datetime) -> list[datetime]:
        """The times between those two at which the price path moves."""
        times = {point.time for points in self._paths.values() for point in points}
        return sorted(time for time in times if after < time < before)

    async def _list(self) -> ClockReading:
        """Reads the clock, and brings the listing up to it."""
        clock = await self._port.clock.read()
        self._boards = await self._listing.boards(clock)
        for board in self._boards:
            root = board.product.root
            self._makers.setdefault(root, Makers(self._port, board, self._seed)).board = board
        return clock

    def _is_new(self, board: Board, phase: Phase, clock: ClockReading) -> bool:
        situation = _Situation(phase, clock.business_day, board.symbols)
        return situation != self._acted_in.get(board.product.root)

    async def _act(self, clock: ClockReading, boards: list[Board], *, stepping: bool) -> None:
        """Does what the phase of each of these products allows.

        Books are read all at once, but commands go in a fixed order, so timing decides nothing.
        """
        seen = await self._look(clock, boards)
        if any(_is_near_boundary(clock, _first(books).time) for books in seen.values()):
            return
        if not stepping:
            # A queuing period begins a few random seconds after the calendar's time.
            seen = {
                makers: books
                for makers, books in seen.items()
                if self._is_new(makers.board, _first(books).status.phase, clock)
            }
        for makers, books in seen.items():
            if _first(books).status.phase in _CANCELS_ONLY:
                with _surviving_refusal():
                    await makers.withdraw(books)
        if quoting := _taking_orders(seen):
            now = max(_first(books).time for books in quoting.values())
            opened = [makers.board for makers in quoting]
            await self._valuation.update(
                _futures(self._boards), _futures(opened), clock.business_day, now, wander=stepping
            )
            if not stepping:
                quoting |= _taking_orders(await self._look(clock, self._left_behind(boards)))
            quoted = await self._quote(quoting)
            if stepping:
                with _surviving_refusal():
                    await self._takers.take(quoted.items())
        for makers, books in seen.items():
            self._acted_in[makers.board.product.root] = _Situation(
                _first(books).status.phase, clock.business_day, makers.board.symbols
            )

    async def _look(self, clock: ClockReading, boards: list[Board]) -> dict[Makers, Books]:
        found = await _all(read_books(self._port, board, clock.business_day) for board in boards)
        return {
            self._makers[board.product.root]: books
            for board, books in zip(boards, found, strict=True)
            if books
        }

    def _left_behind(self, acting: list[Board]) -> list[Board]:
        """Returns the other products whose prices have moved, as those of VXM do with VX."""
        return [
            board
            for board in self._boards
            if board not in acting
            and (quoted := self._makers[board.product.root].prices)
            and quoted != self._valuation.prices(board)
        ]

    async def _quote(self, products: dict[Makers, Books]) -> dict[Makers, Books]:
        """Has the makers quote, and returns the books that they went by."""
        prices = {makers: self._valuation.prices(makers.board) for makers in products}
        ready = {}
        for makers, books in products.items():
            with _surviving_refusal():
                ready[makers] = await makers.make_way(books, prices[makers])
        await _all([makers.quote(books, prices[makers]) for makers, books in ready.items()])
        return ready


@contextmanager
def _surviving_refusal() -> Iterator[None]:
    try:
        yield
    except Rejected as refusal:
        # Someone else has just halted a product, moved the clock or used the kill switch.
        logger.info("The market was refused: %s", refusal)


async def _all(calls: Iterable[Awaitable[T]]) -> list[T | None]:
    """Awaits all the calls at once, to their ends. One that is refused gives None."""
    results: list[T | None] = []
    for result in await asyncio.gather(*calls, return_exceptions=True):
        if isinstance(result, BaseException):
            with _surviving_refusal():
                raise result
        results.append(None if isinstance(result, BaseException) else result)
    return results


def _first(books: Books) -> Book:
    """Returns the book of a single contract, whose phase and time stand for its product's."""
    return next(iter(books.values()))


def _taking_orders(products: dict[Makers, Books]) -> dict[Makers, Books]:
    return {
        makers: books
        for makers, books in products.items()
        if _first(books).status.phase in _TAKES_ORDERS
    }


def _futures(boards: list[Board]) -> list[Board]:
    return [board for board in boards if not board.is_tas]


async def _by_contract(path: Iterable[Point], listing: Listing) -> dict[str, list[Point]]:
    symbols: dict[str, str] = {}
    paths: dict[str, list[Point]] = {}
    for point in path:
        if point.symbol not in symbols:
            symbols[point.symbol] = await listing.choose_future(point.symbol)
        paths.setdefault(symbols[point.symbol], []).append(point)
    return paths


def _is_near_boundary(clock: ClockReading, now: datetime) -> bool:
    if clock.mode == "manual" or clock.next_boundary is None:
        return False
    return now + timedelta(seconds=MARGIN_SECONDS * (clock.speed or 1)) >= clock.next_boundary
