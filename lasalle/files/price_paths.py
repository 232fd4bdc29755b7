"""The prices that a user wants contracts to stand at, from given times on."""

import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from lasalle.files.dates import spreadsheet_moment
from lasalle.files.row import Row
from lasalle.files.table import read_table
from lasalle.files.text import FileError
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.prices import parse_price
from lasalle_rulebook.times import from_ns, parse_time

Price = Decimal | str | int
PricePath = Path | str | Iterable[tuple[datetime | str, str, Price]]

_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?)(:\d\d.*?) *([AP]M)?$", re.ASCII | re.IGNORECASE)


class Point(NamedTuple):
    time: datetime
    symbol: str
    price: int


def read_price_path(path: PricePath) -> list[Point]:
    """Reads a CSV file of Time, Symbol and Price, or such triples. The result is in time order."""
    points = _read_file(Path(path)) if isinstance(path, Path | str) else map(_read_triple, path)
    return sorted(points, key=lambda point: point.time)


def _read_triple(triple: Any) -> Point:
    match triple:
        case (datetime() | str() as time, str(symbol), price):
            return _point(time, symbol, price)
    raise ValueError(f"A point of a price path is (time, symbol, price), not {quoted(triple)}.")


def _read_file(path: Path) -> list[Point]:
    points = []
    for row in read_table(path, ["Time", "Symbol", "Price"]):
        try:
            points.append(_point(_iso_time(row), row.text("Symbol"), row.number("Price")))
        except ValueError as error:
            raise row.error(str(error)) from None
    if not points:
        raise FileError(path, "has a header but no prices.")
    return points


def _iso_time(row: Row) -> str:
    """A spreadsheet may have rewritten the time as 9/8/2026 2:30 PM, or as 46273.604167."""
    if not row.text("Time").isdigit() and (moment := spreadsheet_moment(row.text("Time"))):
        return str(moment)
    match = _TIME_OF_DAY.search(row.text("Time"))
    if match is None:
        raise ValueError("Time has no time of day. Write it like 2026-09-08 14:30.")
    hour = int(match[1])
    if match[3]:
        if hour > 23 or (hour > 12 and match[3].upper() == "AM"):
            raise ValueError(f"{quoted(row.text('Time'))} is not a time; write it like 14:30.")
        hour = hour % 12 + 12 * (match[3].upper() == "PM")
    return f"{row.written_date('Time')} {hour}{match[2]}"


def _point(time: datetime | str, symbol: str, price: Price) -> Point:
    point = Point(from_ns(parse_time(time)), symbol.strip(), parse_price(price))
    if not point.symbol or point.price <= 0:
        raise ValueError("A point of a price path needs a symbol, and a price above zero.")
    return point
