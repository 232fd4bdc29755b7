"""The stocks of an index: their shares and factors, and their prices."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

from lasalle.files.row import Row
from lasalle.files.table import read_table
from lasalle.files.text import FileError
from lasalle_rulebook.errors import quoted
from lasalle_settlement.indexes.mgtn import Constituent

_FACTORS = {
    "Free Float": "free_float",
    "Cap Factor": "cap_factor",
    "Exchange Rate": "exchange_rate",
}
_TICKER = re.compile(r"[A-Z0-9]{1,12}([-./: ][A-Z0-9]{1,12}){0,3}")

Stocks = Mapping[str, Row]


def read_stocks(path: Path, columns: Sequence[str]) -> Stocks:
    """The row of each ticker."""
    stocks: dict[str, Row] = {}
    for row in _rows(path, columns, optional=list(_FACTORS)):
        first = stocks.setdefault(ticker := _ticker(row), row)
        given = [one for one in (*columns, *_FACTORS) if first.has(one) or row.has(one)]
        if any(first.text(column) != row.text(column) for column in given):
            raise row.error(f"{ticker} is on line {first.line} too, with other values.")
    return stocks


def constituents(stocks: Stocks) -> dict[str, Constituent]:
    """A factor that is not given is 1."""
    return {
        ticker: Constituent(
            _positive(row, "Shares"),
            **{name: _positive(row, title) for title, name in _FACTORS.items() if row.has(title)},
        )
        for ticker, row in stocks.items()
    }


def prices(stocks: Stocks, column: str) -> dict[str, Decimal]:
    return {ticker: _positive(row, column) for ticker, row in stocks.items()}


def opened(stocks: Stocks) -> Stocks:
    return {ticker: row for ticker, row in stocks.items() if row.has("Open")}


def read_closes(path: Path) -> dict[date, dict[str, Decimal]]:
    """Each day's closing prices, by ticker."""
    closes: dict[date, dict[str, Decimal]] = {}
    for row in _rows(path, ["Date", "Close"]):
        day, ticker, close = row.date("Date"), _ticker(row), _positive(row, "Close")
        if closes.setdefault(day, {}).setdefault(ticker, close) != close:
            raise row.error(f"{ticker} has two closes on {day}.")
    return closes


def _rows(path: Path, columns: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    if rows := read_table(path, ["Ticker", *columns], optional=optional):
        return rows
    raise FileError(path, "has a header but no stocks.")


def _ticker(row: Row) -> str:
    if not _TICKER.fullmatch(ticker := row.text("Ticker").upper()):
        raise row.error(f"Ticker {quoted(ticker)} is not a ticker; write it like AAPL or BRK.B.")
    return ticker


def _positive(row: Row, column: str) -> Decimal:
    if (number := row.number(column)) <= 0:
        raise row.error(f"{column} must be above zero, not {number}.")
    return number
