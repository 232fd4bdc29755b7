"""Durations and the ends of GTD orders, as people type them in a command, a file or the console."""

import re
from datetime import date, datetime, timedelta

from lasalle_rulebook.times import from_ns, parse_date, parse_time

_UNITS = {"d": "days", "h": "hours", "m": "minutes", "s": "seconds"}
_PART = r"([0-9]{1,6})([dhms]) *"


def read_duration(text: str) -> timedelta:
    if not re.fullmatch(f"({_PART}){{1,4}}", text):
        raise ValueError(f"{text!r} is not a duration; write it like 90s, 10m, 1h30m or 2d.")
    parts = (timedelta(**{_UNITS[unit]: int(count)}) for count, unit in re.findall(_PART, text))
    return sum(parts, timedelta())


def read_seconds(text: str) -> int:
    """Reads a number of seconds, or a duration such as 10m."""
    if re.fullmatch(r"\+?[0-9]{1,18}", text):
        return int(text)
    return read_duration(text) // timedelta(seconds=1)


def read_until(text: str) -> datetime | date:
    """Keeps a bare date a date, which the client takes as that day's close and not as midnight."""
    moment = from_ns(parse_time(text))
    return moment if ":" in text else parse_date(text)
