"""Cboe's daily settlement file: Product, Symbol, Expiration Date, Price."""

from decimal import Decimal
from pathlib import Path

from lasalle.files.table import read_table
from lasalle.files.text import FileError
from lasalle_rulebook.errors import RulebookError
from lasalle_rulebook.prices import parse_price, to_decimal


def read_settlements(path: Path) -> dict[str, Decimal]:
    """The prices by symbol. The exchange knows each symbol's product and expiry by itself."""
    prices: dict[str, Decimal] = {}
    for row in read_table(path, ["Symbol", "Price"]):
        symbol = row.text("Symbol").upper()
        if not symbol:
            raise row.error("Symbol is empty.")
        try:
            price = to_decimal(parse_price(row.number("Price")))
        except RulebookError as error:
            raise row.error(str(error)) from None
        if prices.setdefault(symbol, price) != price:
            raise row.error(f"{symbol} has two prices, {prices[symbol]} and {price}.")
    if not prices:
        raise FileError(path, "has a header but no prices.")
    return prices
