"""Cboe's daily settlement file: Product, Symbol, Expiration Date, Price."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path

from lasalle.files.dates import names_month
from lasalle.files.row import Row
from lasalle.files.table import EXPIRY, read_table
from lasalle.files.text import FileError
from lasalle_rulebook.errors import RulebookError
from lasalle_rulebook.prices import parse_price, to_decimal
from lasalle_rulebook.symbols import spellings


class SettlementFile(dict[str, Decimal]):
    """A file's prices by symbol."""

    def __init__(self, rows: list[Row]) -> None:
        super().__init__()
        self._dated = [row for row in rows if row.has(EXPIRY)]
        for row in rows:
            symbol, price = _symbol(row), _price(row)
            if self.setdefault(symbol, price) != price:
                raise row.error(f"{symbol} has two prices, {self[symbol]} and {price}.")

    def check_expiries(self, day: date, listed: Mapping[str, date]) -> None:
        """Refuses a row whose date is not its contract's. A symbol comes back every ten years.

        `listed` has the final settlement date of each contract that is listed on `day`.
        """
        expiries = {
            spelling: expiry
            for symbol, expiry in listed.items()
            for spelling in spellings(symbol, expiry.isoformat())
        }
        for row in self._dated:
            expiry = expiries.get(_symbol(row))
            if not expiry or names_month(row.text(EXPIRY), expiry):
                continue
            if expiry not in (dates := row.possible_dates(EXPIRY)):
                raise row.error(
                    f"{EXPIRY} is {' or '.join(map(str, dates))}, but the {_symbol(row)} listed "
                    f"on {day} expires on {expiry}. Use the file of the prior "
                    "Business Day, or correct or remove this row."
                )


def read_settlements(path: Path) -> SettlementFile:
    if rows := read_table(path, ["Symbol", "Price"], optional=[EXPIRY]):
        return SettlementFile(rows)
    raise FileError(path, "has a header but no prices.")


def _symbol(row: Row) -> str:
    if not row.text("Symbol"):
        raise row.error("Symbol is empty.")
    return row.text("Symbol").upper()


def _price(row: Row) -> Decimal:
    try:
        return to_decimal(parse_price(row.number("Price")))
    except RulebookError as error:
        raise row.error(str(error)) from None
