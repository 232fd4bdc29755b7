"""Prices as people write them, and as exact integers of 0.0001."""

import re
from decimal import Decimal

from lasalle_rulebook.errors import RulebookError, quoted

SCALE = 10_000

_DECIMALS = 4
# Fourteen whole digits and four decimals fit a signed 64-bit integer.
_WHOLE_DIGITS = 14
_NUMBER = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})(E[+-]?\d{1,9})?", re.ASCII | re.I)


def parse_price(value: str | int | Decimal) -> int:
    """Read a decimal number of points exactly: "18.05" is 180500."""
    if isinstance(value, float):
        raise RulebookError(f'A float is not exact; write the price as text, like "{value}".')
    if isinstance(value, int) and abs(value) >= 10**_WHOLE_DIGITS:
        raise RulebookError(f"A price has at most {_WHOLE_DIGITS} digits before the point.")
    text = str(value).strip()
    if not _NUMBER.fullmatch(text):
        raise RulebookError(f"{quoted(value)} is not a price; write a number like 18.05.")
    number = Decimal(text)
    if not number:
        return 0
    if number.adjusted() >= _WHOLE_DIGITS:
        raise RulebookError(f"A price has at most {_WHOLE_DIGITS} digits before the point.")
    # The size is checked first, since the ratio of 1E-999999999 would take minutes to build.
    if number.adjusted() >= -_DECIMALS:
        numerator, denominator = number.as_integer_ratio()
        if SCALE % denominator == 0:
            return numerator * (SCALE // denominator)
    raise RulebookError(f"{quoted(value)} has more than {_DECIMALS} decimals.")


def format_price(price: int) -> str:
    """Write a price with two to four decimals: 18.10, 18.1504."""
    return format_scaled(price, _DECIMALS)


def format_scaled(value: int, places: int) -> str:
    """Write an integer with so many implied decimal places exactly, and with at least two."""
    whole, fraction = divmod(abs(value), 10**places)
    decimals = f"{fraction:0{places}}".rstrip("0").ljust(2, "0")
    return f"{'-' if value < 0 else ''}{whole}.{decimals}"


def to_decimal(price: int) -> Decimal:
    """The price in points, with two to four decimals."""
    return Decimal(format_price(price))


def round_to_tick(numerator: int, denominator: int, tick: int) -> int:
    """The multiple of the tick nearest to the fraction. Halves go to the higher price."""
    return (2 * numerator + denominator * tick) // (2 * denominator * tick) * tick
