"""Which contracts the market trades, as they expire and new ones list."""

import tomllib
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from importlib.resources import files

from lasalle.client.codec import to_units
from lasalle.client.errors import Rejected
from lasalle.client.market import AsyncMarket
from lasalle.client.records.calendar import ClockReading, Product, ProductDay
from lasalle_rulebook.errors import quoted

FRONT_MONTHS = 2
# The level of a product from a notices file, in ticks.
UNKNOWN_LEVEL_TICKS = 2000

_DEFAULTS = tomllib.loads(files(__package__).joinpath("defaults.toml").read_text("utf-8"))
DEFAULT_PRODUCTS: list[str] = _DEFAULTS["products"]


def usual_level(product: Product) -> int:
    level = _DEFAULTS["levels"].get(product.root, UNKNOWN_LEVEL_TICKS * product.tick)
    return to_units(level)


class Listing:
    def __init__(self, exchange: AsyncMarket) -> None:
        self._exchange = exchange
        # Roots and symbols, each with its product's root.
        self._chosen: dict[str, str] = {}
        self._date: date | None = None
        self._days: list[ProductDay] = []

    def choose_defaults(self) -> None:
        self._chosen.update({root: root for root in DEFAULT_PRODUCTS})

    async def choose(self, name: str) -> None:
        """Adds a product's front months, or one contract."""
        day = await self._product_day([name])
        if day is None:
            await self.choose_contract(name)
        else:
            self._add(day.product.root, day)

    async def choose_contract(self, name: str) -> str:
        """Returns the exchange's spelling of its symbol."""
        try:
            symbol = (await self._exchange.book(name)).status.symbol
        except Rejected as refusal:
            raise ValueError(f"The market cannot open: {refusal.message}") from None
        prefix = symbol.partition("/")[0]
        # A weekly contract has two digits after its root.
        self._add(symbol, None if ":" in symbol else await self._product_day([prefix, prefix[:-2]]))
        return symbol

    async def contracts(self, clock: ClockReading) -> list[tuple[str, Product]]:
        """Those that have not expired, in a fixed order."""
        if clock.business_day != self._date:
            roots = dict.fromkeys(self._chosen.values())
            days = [await self._product_day([root], clock.business_day) for root in roots]
            self._date, self._days = clock.business_day, [day for day in days if day]
        found = []
        for day in self._days:
            root = day.product.root
            live = [each.symbol for each in day.contracts if each.trading_ends > clock.time]
            months = [each for each in live if root in self._chosen and each.startswith(f"{root}/")]
            wanted = {*self._chosen, *months[:FRONT_MONTHS]}
            found += [(symbol, day.product) for symbol in live if symbol in wanted]
        return found

    def _add(self, name: str, day: ProductDay | None) -> None:
        if day is None or day.product.kind != "future":
            raise ValueError(f"The market trades single futures only, which {quoted(name)} is not.")
        self._chosen[name] = day.product.root

    async def _product_day(self, roots: Iterable[str], on: date | None = None) -> ProductDay | None:
        """That of the first which is listed."""
        for root in roots:
            with suppress(Rejected):
                return await self._exchange.calendar.product_day(root, on)
        return None
