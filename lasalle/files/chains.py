"""An option chain: a row for each strike, in plain columns or as Cboe's quote table."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lasalle.files.dates import date_readings
from lasalle.files.row import Row
from lasalle.files.table import EXPIRY, name_key, read_table
from lasalle.files.text import FileError
from lasalle_rulebook.errors import quoted
from lasalle_settlement.indexes.vix import Quote, Strike, UnpricedOption

_COLUMNS = ("Strike", "Call Bid", "Call Ask", "Put Bid", "Put Ask")
_OPTIONAL = ("Call Open", "Put Open", EXPIRY, "Call Symbol", "Put Symbol")
_SIDES = {"calls": "Call", "puts": "Put"}
# A root, the expiry as YYMMDD, and the strike in thousandths.
_OPTION_SYMBOL = re.compile(r"([A-Z][A-Z0-9]{0,5}) *(\d\d)(\d\d)(\d\d)[CP]\d{8}", re.ASCII)


class _Expiry(NamedTuple):
    day: date
    # SPX and SPXW expire at different times of one day. Empty in a file without symbols.
    root: str


@dataclass(frozen=True)
class Chain:
    """The options of one expiry."""

    path: Path
    strikes: list[Strike]
    # None if the file does not say.
    expiry: date | None
    _rows: dict[Decimal, Row]

    def error_at(self, option: UnpricedOption) -> FileError:
        """The error of a calculation, at the row that caused it."""
        row, side = self._rows[option.strike], option.side.capitalize()
        quote = _quote(row, side)
        if quote.ask:
            return row.error(f"{side} Bid, {quote.bid}, is above {side} Ask, {quote.ask}. {option}")
        return row.error(f"{side} Ask is {'zero' if row.has(f'{side} Ask') else 'empty'}. {option}")


def read_chain(path: Path, choice: str | None = None, flag: str = "--expiry") -> Chain:
    """Reads a file's only expiry, or the one that the user chose with `flag`."""
    rows = read_table(path, _COLUMNS, optional=_OPTIONAL, headerless=True, rename=_name_sides)
    if not rows:
        raise FileError(path, "has a header but no strikes.")
    strikes: dict[Decimal, Strike] = {}
    row_of: dict[Decimal, Row] = {}
    expiry, chosen = _of_one_expiry(path, rows, choice, flag)
    for row in chosen:
        strike = Strike(row.number("Strike"), _quote(row, "Call"), _quote(row, "Put"))
        if strikes.setdefault(strike.price, strike) != strike:
            raise row.error(f"the strike {strike.price} is given twice, with different prices.")
        row_of.setdefault(strike.price, row)
    return Chain(path, list(strikes.values()), expiry, row_of)


def _name_sides(header: list[str]) -> list[str]:
    """Cboe's table has Bid and Ask twice: after Calls, and again after Puts."""
    side, names = "", []
    for name in header:
        if name_key(name) in _SIDES:
            side = _SIDES[name_key(name)]
            names.append(f"{side} Symbol")
        else:
            # pandas saves a second Bid as Bid.1.
            bare = name.removesuffix(".1")
            names.append(f"{side} {bare}" if name_key(bare) in ("bid", "ask", "open") else name)
    return names


def _quote(row: Row, side: str) -> Quote:
    bid, ask, opening = (
        row.number(column) if row.has(column) else None
        for column in (f"{side} Bid", f"{side} Ask", f"{side} Open")
    )
    for name, price in (("Bid", bid), ("Ask", ask), ("Open", opening)):
        if price and price < 0:
            raise row.error(f"{side} {name} is {price}, but no price is below zero.")
    return Quote(bid or Decimal(), ask or Decimal(), opening)


def _of_one_expiry(
    path: Path, rows: list[Row], choice: str | None, flag: str
) -> tuple[date | None, list[Row]]:
    named = [_expiry_in_symbols(row) for row in rows]
    dates = {row.text(EXPIRY) for row in rows if row.has(EXPIRY)}
    if not choice and len(dates) < 2 and len(set(named) - {None}) < 2:
        return next((expiry.day for expiry in named if expiry), _only_reading(dates)), rows
    if not dates and not any(named):
        raise FileError(path, f"has no {EXPIRY} to choose by. Leave out {flag}.")
    groups: dict[_Expiry, list[Row]] = defaultdict(list)
    for row, expiry in zip(rows, named, strict=True):
        groups[expiry or _Expiry(row.date(EXPIRY), "")].append(row)
    fitting = [expiry for expiry in groups if _fits(expiry, choice or "")]
    if len(fitting) == 1:
        return fitting[0].day, groups[fitting[0]]
    cause = "has several expiries" if fitting else "has no expiry"
    cause += f" like {quoted(choice)}" if choice else ""
    choices = ", ".join(_spell(sorted(fitting or groups)))
    raise FileError(path, f"{cause}. Give {flag} one of these: {choices}")


def _only_reading(texts: set[str]) -> date | None:
    """The date of a file with one expiry, which needs none: a doubtful one is passed over."""
    days = {day for text in texts for day in date_readings(text).values()}
    return days.pop() if len(days) == 1 else None


def _expiry_in_symbols(row: Row) -> _Expiry | None:
    """The expiry that the row's option symbols name, which its date must agree with."""
    found = None
    for symbol in (row.text("Call Symbol"), row.text("Put Symbol")):
        match = _OPTION_SYMBOL.match(symbol.upper())
        readings = date_readings(f"20{match[2]}-{match[3]}-{match[4]}") if match else {}
        if match and readings:
            day = min(readings.values())
            if row.has(EXPIRY) and day not in row.possible_dates(EXPIRY):
                written = quoted(row.text(EXPIRY))
                raise row.error(f"{EXPIRY} is {written}, but {match[0]} expires on {day}.")
            found = _Expiry(day, match[1])
    return found


def _fits(expiry: _Expiry, choice: str) -> bool:
    """A choice is a date, a root, or DATE:ROOT."""
    return all(
        part.upper() == expiry.root or expiry.day in date_readings(part).values()
        for part in filter(None, map(str.strip, choice.split(":")))
    )


def _spell(expiries: list[_Expiry]) -> list[str]:
    """The shortest choice that picks each."""
    days = [expiry.day for expiry in expiries]
    return [f"{day}:{root}" if days.count(day) > 1 else str(day) for day, root in expiries]
