"""Reads dates as spreadsheets in different countries spell them.

Like a number, 01/02/2026 gives every reading, under the name of the convention that gives it.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

from lasalle_rulebook.symbols import MONTH_NAMES
from lasalle_rulebook.times import CHICAGO

MONTH_FIRST = "month first"
DAY_FIRST = "day first"
YEAR_FIRST = "year first"

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME_OF_DAY = re.compile(r"[t ]+\d\d?:\d\d.*", re.IGNORECASE)
_ZONED_TIME = re.compile(
    r"[t ](\d\d?):(\d\d)[\d:.,]* *(?=[-+zug])(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$", re.IGNORECASE
)
_SHORT_DATE = re.compile(r"(\d\d)([-/.])\d\d?\2(\d\d)\b", re.ASCII)
_DAY_NUMBER = re.compile(r"[3-6][0-9]{4}([.,][0-9]{1,20})?")
_SPREADSHEET_EPOCH = datetime.combine(date(1899, 12, 30), time())
_FIRST_SHORT_YEAR = 1969
_YEARS = range(1900, 2201)


def date_readings(text: str, *, year_first: bool = False) -> dict[str, date]:
    """The date as it is written, whatever time follows. `year_first` adds YY-MM-DD."""
    if moment := spreadsheet_moment(text):
        return dict.fromkeys((MONTH_FIRST, DAY_FIRST), moment.date())
    text = _TIME_OF_DAY.sub("", text).lower()
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    weekday = parts.pop(0) if len(parts) == 4 and len(parts[0]) > 2 else ""
    if len(parts) != 3:
        return {}
    readings = {}
    for convention, order in _orders(text, parts, year_first).items():
        with suppress(ValueError):
            day = _date_of(*order)
            if _WEEKDAYS[day.weekday()].startswith(weekday):
                readings[convention] = day
    return readings


def names_month(text: str, day: date) -> bool:
    """Whether the text gives only a month, like Dec 2026 or 2026-12, and it is that day's."""
    parts = re.findall(r"[0-9]+|[a-z]+", text.lower())
    return len(parts) == 2 and any(
        day.replace(day=1) in date_readings(f"{year} {month} 1").values()
        for year, month in (parts, parts[::-1], (f"20{parts[1]}", parts[0]))
    )


def spreadsheet_moment(text: str) -> datetime | None:
    """The moment of a day number such as 46266.375, to the nearest second."""
    if not _DAY_NUMBER.fullmatch(text):
        return None
    return _SPREADSHEET_EPOCH + timedelta(seconds=round(Decimal(text.replace(",", ".")) * 86400))


def year_may_lead(cells: Iterable[str]) -> bool:
    """Whether a file's dates like 26-01-15 could start with the year, which changes least."""
    dates = [match for cell in cells if (match := _SHORT_DATE.match(cell))]
    firsts, marks, lasts = ({match[part] for match in dates} for part in (1, 2, 3))
    return len(firsts) < len(lasts) or (len(firsts) == len(lasts) and "-" in marks)


def in_chicago(day: date, text: str) -> date:
    """The date in Chicago, if the text has a time and a zone. Midnight only labels its own day."""
    if match := _ZONED_TIME.search(text):
        hour, minute, zone_hours, zone_minutes = match.groups("0")
        with suppress(ValueError):
            minutes = int(zone_minutes) * (-1 if zone_hours.startswith("-") else 1)
            zone = timezone(timedelta(hours=int(zone_hours), minutes=minutes))
            moment = datetime.combine(day, time(int(hour), int(minute)), zone)
            # Vendors of stock prices write New York's midnight in UTC.
            in_new_york = moment.astimezone(ZoneInfo("America/New_York"))
            if time() not in (moment.time(), in_new_york.time()):
                return moment.astimezone(CHICAGO).date()
    return day


def _orders(text: str, parts: list[str], year_first: bool) -> dict[str, tuple[str, str, str]]:
    """Each convention's year, month and day. An order that all share tells nothing of the file."""
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return dict.fromkeys((MONTH_FIRST, DAY_FIRST), (first, second, third))
    orders = {MONTH_FIRST: (third, first, second), DAY_FIRST: (third, second, first)}
    if first.isalpha() or second.isalpha():
        return dict.fromkeys(orders, orders[MONTH_FIRST if first.isalpha() else DAY_FIRST])
    # No country that writes dates with dots puts the month first.
    if text.count(".") == 2:
        del orders[MONTH_FIRST]
    if year_first:
        orders[YEAR_FIRST] = first, second, third
    return orders


def _date_of(year: str, month: str, day: str) -> date:
    if len(day) > 2 or (len(year) != 2 and int(year) not in _YEARS):
        raise ValueError(year, day)
    if len(month) > 2:
        month = str([name.lower().startswith(month) for name in MONTH_NAMES].index(True) + 1)
    if len(year) == 2:
        year = str(_FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100)
    return date(int(year), int(month), int(day))
