"""Which contracts, spreads and TAS the market trades, as they expire and new ones list."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import combinations

from lasalle.client.errors import Rejected
from lasalle.client.market import AsyncMarket
from lasalle.client.records.calendar import ClockReading, Contract, Product, ProductDay
from lasalle.market.defaults import DEFAULT_PRODUCTS
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.symbols import parse_spread, spread_symbol

# Each leg's symbol and ratio, which is negative where the leg is sold.
Legs = list[tuple[str, int]]


@dataclass(frozen=True)
class Board:
    """What the market quotes in one product at one moment."""

    product: Product
    # All of the product's contracts that still trade, quoted or not.
    live: list[Contract]
    contracts: list[Contract]
    spreads: Mapping[str, Legs]

    @property
    def is_tas(self) -> bool:
        return self.product.kind == "tas"

    @property
    def curve_root(self) -> str:
        """The product on whose curve it stands: VX for VXM, which settles at VX's prices."""
        linked = "linked" in self.product.settlement_steps
        return self.product.underlying if linked else self.product.root

    @property
    def symbols(self) -> list[str]:
        return [*(contract.symbol for contract in self.contracts), *self.spreads]

    @property
    def months(self) -> list[Contract]:
        return _months(self.product, self.live)


class Listing:
    def __init__(self, exchange: AsyncMarket, months: int) -> None:
        self._months = months
        self._exchange = exchange
        # The products of all that was chosen, in the order of choosing.
        self._roots: dict[str, None] = {}
        self._products: set[str] = set()
        self._contracts: set[str] = set()
        self._spreads: dict[str, Legs] = {}
        self._date: date | None = None
        self._days: list[ProductDay] = []

    def choose_defaults(self) -> None:
        for root in DEFAULT_PRODUCTS:
            self._add_product(root)

    async def choose(self, name: str) -> None:
        """Adds a product's front months with their spreads and TAS, or one contract or spread."""
        if day := await self._product_day([name]):
            product = day.product
            if product.kind not in ("future", "tas"):
                raise ValueError(
                    f"The market trades futures, spreads and TAS only, which {quoted(name)} is not."
                )
            self._add_product(product.underlying if product.kind == "tas" else product.root)
            return
        symbol = await self._spelling(name)
        if legs := parse_spread(symbol):
            self._spreads[symbol] = legs
        # A spread opens only if its legs have markets.
        for leg, _ in legs or [(symbol, 1)]:
            await self._add_contract(leg)

    async def choose_future(self, name: str) -> str:
        """Adds one contract of a price path, and returns the exchange's spelling of its symbol."""
        symbol = await self._spelling(name)
        if ":" in symbol or (await self._add_contract(symbol)).kind != "future":
            raise ValueError(
                f"A price path moves single futures only, which {quoted(symbol)} is not."
            )
        return symbol

    async def boards(self, clock: ClockReading) -> list[Board]:
        """Returns what there is to quote now, in a fixed order."""
        if clock.business_day != self._date:
            days = await asyncio.gather(
                *(self._product_day([root], clock.business_day) for root in self._roots)
            )
            self._date, self._days = clock.business_day, [day for day in days if day]
        front = [each for day in self._days for each in self._front_months(day, clock.time)]
        boards = [self._board(day, clock.time, front) for day in self._days]
        return [board for board in boards if board.contracts]

    def _front_months(self, day: ProductDay, now: datetime) -> list[str]:
        root = day.product.root
        months = _months(day.product, _live(day, now)) if root in self._products else []
        return [contract.symbol for contract in months[: self._months]]

    def _board(self, day: ProductDay, now: datetime, front: list[str]) -> Board:
        live = _live(day, now)
        contracts = [
            each
            for each in live
            if each.symbol in self._contracts or (each.underlying or each.symbol) in front
        ]
        symbols = [each.symbol for each in contracts]
        months = [symbol for symbol in symbols if symbol in front and day.product.spread_tick]
        calendars = [[(near, -1), (far, 1)] for near, far in combinations(months, 2)]
        spreads = {
            spread_symbol(legs): legs
            for legs in (*calendars, *self._spreads.values())
            if all(leg in symbols for leg, _ in legs)
        }
        return Board(day.product, live, contracts, spreads)

    def _add_product(self, root: str) -> None:
        self._products.add(root)
        # CFE names a TAS product after its future, with a T.
        self._roots |= dict.fromkeys([root, f"{root}T"])

    async def _add_contract(self, symbol: str) -> Product:
        prefix = symbol.partition("/")[0]
        # A weekly contract has two digits after its root.
        day = await self._product_day([prefix, prefix[:-2]])
        if day is None:
            raise ValueError(f"The market cannot open: {quoted(symbol)} is of no listed product.")
        self._roots[day.product.root] = None
        self._contracts.add(symbol)
        for contract in day.contracts:
            if contract.symbol == symbol and contract.underlying:
                # TAS clears at its future's settlement price, which needs a market.
                await self._add_contract(contract.underlying)
        return day.product

    async def _spelling(self, name: str) -> str:
        try:
            return (await self._exchange.book(name)).status.symbol
        except Rejected as refusal:
            raise ValueError(f"The market cannot open: {refusal.message}") from None

    async def _product_day(self, roots: Iterable[str], on: date | None = None) -> ProductDay | None:
        """Returns that of the first product which is listed."""
        for root in roots:
            with suppress(Rejected):
                return await self._exchange.calendar.product_day(root, on)
        return None


def _live(day: ProductDay, now: datetime) -> list[Contract]:
    return [contract for contract in day.contracts if contract.trading_ends > now]


def _months(product: Product, contracts: list[Contract]) -> list[Contract]:
    return [each for each in contracts if each.symbol.startswith(f"{product.root}/")]
