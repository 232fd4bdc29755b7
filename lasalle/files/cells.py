"""Reads numbers and dates as spreadsheets in different countries spell them.

Some cells can be read in two ways: 1,234 and 01/02/2026. Each function here returns every reading,
under the name of the convention that gives it. The table then picks by the file's other cells.
"""

import re
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

POINT = "decimal point"
COMMA = "decimal comma"
MONTH_FIRST = "month first"
DAY_FIRST = "day first"

_NUMBER_PATTERNS = {
    convention: re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d{{0,18}}|[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}}){{1,5}})"
        rf"(?:[{mark}](?P<fraction>\d{{0,30}}))?(?P<exponent>e[-+]?\d\d?)?",
        re.ASCII | re.IGNORECASE,
    )
    for convention, mark, grouping in ((POINT, ".", ","), (COMMA, ",", "."))
}
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_TIME_OF_DAY = re.compile(r"[t ]+\d\d?:\d\d.*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def number_readings(text: str) -> dict[str, Decimal]:
    # Cboe puts a star after a price that the exchange set at its discretion.
    text = text.removesuffix("*").replace("\u2212", "-").replace("$", "").strip()
    text = re.sub(r"^\((.*)\)$", r"-\1", text)
    readings = {}
    for convention, pattern in _NUMBER_PATTERNS.items():
        if match := pattern.fullmatch(text):
            parts = match.groupdict("")
            whole = re.sub(r"\D", "", parts["whole"])
            number = f"{parts['sign']}0{whole}.{parts['fraction']}{parts['exponent']}"
            readings[convention] = Decimal(number)
    return readings


def date_readings(text: str) -> dict[str, date]:
    text = _TIME_OF_DAY.sub("", text.lower())
    if re.fullmatch(r"[3-6][0-9]{4}", text):
        day = _SPREADSHEET_EPOCH + timedelta(days=int(text))
        return {MONTH_FIRST: day, DAY_FIRST: day}
    if re.fullmatch(r"[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = dict.fromkeys((MONTH_FIRST, DAY_FIRST), (first, second, third))
    else:
        orders = {MONTH_FIRST: (third, first, second), DAY_FIRST: (third, second, first)}
        # No country that writes dates with dots puts the month first.
        if text.count(".") == 2:
            del orders[MONTH_FIRST]
    readings = {}
    for convention, order in orders.items():
        with suppress(ValueError):
            readings[convention] = _date_of(*order)
    return readings


def _date_of(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(year, day)
    if len(month) > 2:
        month = str([name.startswith(month) for name in _MONTHS].index(True) + 1)
    return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
