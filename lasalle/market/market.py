"""A market that moves one step at a time."""

import asyncio
import logging
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Self

from lasalle.client.codec import to_units
from lasalle.client.errors import Rejected, Unavailable
from lasalle.client.exchange import AsyncExchange
from lasalle.client.records.calendar import ClockReading, Product
from lasalle.client.trader import AsyncTrader
from lasalle.market import pricing
from lasalle.market.crowd import MAKER_EFIDS, MAKERS, TAKERS, Crowd
from lasalle.market.listing import Listing, usual_level
from lasalle.market.path import Point, check_decade

STEP_SECONDS = 1.0
# On a running clock, an order sent closer than this to a boundary might arrive after it.
MARGIN_SECONDS = 0.25

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class MarketPlan:
    # Products and contracts; with none, the default products. The path's contracts are added.
    symbols: Sequence[str] = ()
    path: Sequence[Point] = ()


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
        self._makers = makers
        self._takers = takers
        self._listing = listing
        self._paths = paths
        self._seed = seed
        self._crowds: dict[str, Crowd] = {}
        self._stepping = asyncio.Lock()

    @classmethod
    async def open(cls, exchange: AsyncExchange, plan: MarketPlan, seed: int = 0) -> Self:
        """Makes its firms as the Trade Desk, and takes its first step."""
        listing = Listing(exchange)
        if not plan.symbols:
            listing.choose_defaults()
        for name in plan.symbols:
            await listing.choose(name)
        paths = await _by_contract(plan.path, listing)
        if paths:
            check_decade(paths, await exchange.daily_summary())
        if all(firm.name != MAKERS for firm in (await exchange.firms()).firms):
            await exchange.desk.create_firm(MAKERS, efids=MAKER_EFIDS, unlimited=True)
        makers = await exchange.firm(MAKERS, quote_port=True)
        market = cls(makers, await exchange.firm(TAKERS), listing, paths, seed)
        await market.step()
        return market

    @property
    def symbols(self) -> list[str]:
        """The contracts of the latest step."""
        return list(self._crowds)

    async def step(self, times: int = 1) -> None:
        """In each contract the makers renew their quotes, and a taker may trade."""
        for _ in range(times):
            async with self._stepping:
                await self._step()

    async def run(self, *, while_still: bool) -> None:
        """Takes a step each second for ever; on a manual clock only if `while_still`."""
        while True:
            await asyncio.sleep(STEP_SECONDS)
            await self.try_step(while_still=while_still)

    async def try_step(self, *, while_still: bool = True) -> None:
        """Takes a step that nobody asked for, so that a failure is only logged."""
        try:
            if while_still or (await self._makers.clock.read()).mode != "manual":
                await self.step()
        except (Rejected, Unavailable) as error:
            logger.info("The market missed a step: %s", error)

    def turns(self, after: datetime, before: datetime) -> list[datetime]:
        """The times between those two at which the price path moves."""
        times = {point.time for points in self._paths.values() for point in points}
        return sorted(time for time in times if after < time < before)

    async def _step(self) -> None:
        clock = await self._makers.clock.read()
        contracts = await self._listing.contracts(clock)
        self._crowds = {
            symbol: self._crowds.get(symbol)
            or Crowd(symbol, self._makers, self._takers, self._seed)
            for symbol, _ in contracts
        }
        for symbol, product in contracts:
            crowd = self._crowds[symbol]
            try:
                book = await self._makers.book(symbol)
                if _is_near_boundary(clock, book.time):
                    return
                await crowd.act(product, book, await self._price(crowd, product, book.time))
            except Rejected as refusal:
                # Someone else has just halted it, moved the clock or used the kill switch.
                logger.info("The market was refused in %s: %s", symbol, refusal)

    async def _price(self, crowd: Crowd, product: Product, now: datetime) -> int:
        points = self._paths.get(crowd.symbol, [])
        if passed := bisect_right(points, now, key=attrgetter("time")):
            return points[passed - 1].price
        settlement = usual_level(product)
        with suppress(Rejected):
            settlement = to_units((await self._makers.settlement_price(crowd.symbol)).price)
        return pricing.wander(product, crowd.price, settlement, crowd.random)


async def _by_contract(path: Iterable[Point], listing: Listing) -> dict[str, list[Point]]:
    symbols: dict[str, str] = {}
    paths: dict[str, list[Point]] = {}
    for point in path:
        if point.symbol not in symbols:
            symbols[point.symbol] = await listing.choose_contract(point.symbol)
        paths.setdefault(symbols[point.symbol], []).append(point)
    return paths


def _is_near_boundary(clock: ClockReading, now: datetime) -> bool:
    if clock.mode == "manual" or clock.next_boundary is None:
        return False
    return now + timedelta(seconds=MARGIN_SECONDS * (clock.speed or 1)) >= clock.next_boundary
