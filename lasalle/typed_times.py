"""Durations and the ends of GTD orders, as people type them in a command, a file or the console."""

import re
from datetime import date, datetime, timedelta

from lasalle_rulebook.errors import quoted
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


def read_real_seconds(text: str) -> float:
    """Reads a number of seconds that may have a fraction, or a duration such as 200ms or 2m."""
    text = text.strip().lower()
    if match := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{0,9})?|\.[0-9]{1,9}) *(ms|s|)", text):
        return float(match[1]) / (1000 if match[2] == "ms" else 1)
    try:
        return read_duration(text).total_seconds()
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a number of seconds, such as 0.2, 5 or 2m."
        ) from None


def read_until(text: str) -> datetime | date:
    """Keeps a bare date a date, which the client takes as that day's close and not as midnight."""
    moment = from_ns(parse_time(text))
    return moment if ":" in text else parse_date(text)
