"""Reads books and settlement prices, in as few calls as it can."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date

from lasalle.client.errors import Rejected
from lasalle.client.feeds import read_snapshot
from lasalle.client.market import AsyncMarket
from lasalle.client.records.market import Book, Level
from lasalle.client.records.settlement import SettlementPrice
from lasalle.market.listing import Board

# For more than this many, one call that gives all costs less than a call for each.
FEW = 2

Books = dict[str, Book]


async def read_books(exchange: AsyncMarket, board: Board, today: date) -> Books:
    """Returns the books of what is quoted in one product, in the board's order."""
    symbols = board.symbols
    if len(symbols) <= FEW:
        return dict(zip(symbols, await asyncio.gather(*map(exchange.book, symbols)), strict=True))
    async with exchange.market_data(product=board.product.root, view="depth") as feed:
        pages = await read_snapshot(feed)
    statuses = {status.symbol: status for page in pages for status in page.statuses}
    levels = defaultdict(list)
    for level in (level for page in pages for level in page.levels):
        levels[level.symbol, level.side].append(Level(level.price, level.quantity))
    books = {}
    for symbol in symbols:
        # A snapshot leaves out a spread with no orders, whose phase is then taken from a leg.
        leg = board.spreads[symbol][0][0] if symbol in board.spreads else symbol
        if leg not in statuses:
            raise Rejected("unknown_symbol", "", f"{leg} is no longer listed.")
        status = statuses.get(symbol) or replace(
            statuses[leg], symbol=symbol, lower_limit=None, upper_limit=None
        )
        bids, asks = tuple(levels[symbol, "buy"]), tuple(levels[symbol, "sell"])
        books[symbol] = Book(status, bids, asks, None, pages[0].time, today)
    return books


class Settlements:
    """The latest settlement price of each contract on the market's curves."""

    def __init__(self, exchange: AsyncMarket) -> None:
        self._exchange = exchange
        self._latest: dict[str, SettlementPrice] = {}
        self._summarized: date | None = None

    def of(self, boards: list[Board]) -> list[SettlementPrice]:
        roots = _roots(boards)
        return [price for price in self._latest.values() if price.product in roots]

    async def refresh(self, boards: list[Board], today: date) -> None:
        symbols = [contract.symbol for board in boards for contract in board.contracts]
        has_links = any(board.curve_root != board.product.root for board in boards)
        if len(symbols) > FEW or has_links or today != self._summarized:
            symbols = await self._summarize(boards)
        for price in await asyncio.gather(*map(self._read, symbols)):
            if price:
                self._latest[price.symbol] = price
        self._summarized = today

    async def _summarize(self, boards: list[Board]) -> list[str]:
        """Takes in the day's prices, and returns the contracts whose prior price has changed.

        The summary does not say how a prior price came about, so each of those is asked for.
        """
        roots, changed = _roots(boards), []
        for row in (await self._exchange.daily_summary()).contracts:
            known = self._latest.get(row.symbol)
            if row.product not in roots:
                continue
            if row.settlement:
                self._latest[row.symbol] = row.settlement
            elif row.prior_price != (known.price if known else None):
                changed.append(row.symbol)
        return changed

    async def _read(self, symbol: str) -> SettlementPrice | None:
        with suppress(Rejected):
            return await self._exchange.settlement_price(symbol)
        return None


def _roots(boards: list[Board]) -> set[str]:
    return {root for board in boards for root in (board.product.root, board.curve_root)}
