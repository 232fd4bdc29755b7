"""Times as people write them, and as nanoseconds since 1970-01-01T00:00Z.

Datetimes made here carry Chicago's offset as a fixed one. Python compares and subtracts two
datetimes of one named zone by their wall clocks, which is wrong across daylight saving.
"""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

from lasalle_rulebook.errors import RulebookError, quoted

CHICAGO = ZoneInfo("America/Chicago")
SECOND = 1_000_000_000
MINUTE = 60 * SECOND

# Nanoseconds in a signed 64-bit integer run out in 2262.
_YEARS = range(1970, 2201)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_OFFSETS = {
    name: timezone(timedelta(hours=hours), name) for name, hours in (("CST", -6), ("CDT", -5))
}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DATE = r"(\d{4})-(\d\d)-(\d\d)"
_TIME = re.compile(
    rf"(?:({'|'.join(_WEEKDAYS)}),? )?{_DATE}"
    r"(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?"
    r" ?(?:(Z|[+-]\d\d(?::?[0-5]\d)?)|(C[SD]?T))?)?",
    re.ASCII | re.IGNORECASE,
)


def to_ns(moment: datetime) -> int:
    """The nanoseconds of an aware datetime."""
    return (moment - _EPOCH) // _MICROSECOND * 1000


def from_ns(ns: int) -> datetime:
    """The moment in Chicago time, cut to the microsecond."""
    try:
        local = (_EPOCH + ns // 1000 * _MICROSECOND).astimezone(CHICAGO)
        return local.replace(tzinfo=_OFFSETS[local.tzname() or ""], fold=0)
    except (OverflowError, KeyError):
        raise RulebookError(
            f"That time is outside the years {_YEARS[0]} to {_YEARS[-1]}."
        ) from None


def chicago_time(day: date, clock: time) -> datetime:
    """The moment at which Chicago's clocks show this date and time."""
    local = datetime.combine(day, clock, CHICAGO)
    return local.replace(tzinfo=_OFFSETS[local.tzname() or ""])


def parse_time(value: str | datetime | date) -> int:
    """Read an ISO time, or one like Mon 2026-09-07 10:30 CT.

    With no offset it is Chicago's, and a bare date is midnight.
    """
    if isinstance(value, datetime):
        return _resolve(value)
    if isinstance(value, date):
        return _resolve(datetime.combine(value, time()))
    written = _read(value, "time")
    if written is None:
        raise RulebookError(
            f"{_shown(value)} is not a time; write it like 2026-09-07 10:30, "
            "with seconds and an offset or CT if you wish."
        )
    moment, nanoseconds = written
    return _resolve(moment) + nanoseconds


def parse_date(value: str | date) -> date:
    """Read a date. Midnight in any zone means that day; any other datetime, its date in Chicago."""
    if isinstance(value, datetime):
        in_chicago = None if _is_midnight(value) else from_ns(_resolve(value))
        return (in_chicago or value).date()
    if isinstance(value, date):
        return value
    written = _read(value, "date")
    if written is None or written[1] or not _is_midnight(written[0]):
        raise RulebookError(f"{_shown(value)} is not a date; write it like 2026-09-07.")
    return written[0].date()


def iso_time(ns: int) -> str:
    """Write a time like 2026-09-07T10:30:00-05:00, with a fraction only if it has one."""
    text = from_ns(ns).isoformat(timespec="seconds")
    fraction = f".{ns % SECOND:09}".rstrip("0").rstrip(".")
    return text[:-6] + fraction + text[-6:]


def short_time(ns: int) -> str:
    """Write a time like Mon 10:35, with seconds only if it has them."""
    moment = from_ns(ns)
    seconds = f":{moment:%S}" if moment.second else ""
    return f"{_WEEKDAYS[moment.weekday()]} {moment:%H:%M}{seconds}"


def _is_midnight(moment: datetime) -> bool:
    return (moment.hour, moment.minute, moment.second, moment.microsecond) == (0, 0, 0, 0)


def _shown(value: object) -> str:
    """The value for a message. Another library's date looks right unless its type is named."""
    return quoted(value) + ("" if isinstance(value, str) else f" ({type(value).__name__})")


def _read(value: object, wanted: str) -> tuple[datetime, int] | None:
    """The whole seconds and the nanoseconds that text gives, or None if it has another form."""
    match = _TIME.fullmatch(" ".join(value.split())) if isinstance(value, str) else None
    if match is None:
        return None
    weekday, year, month, day, hour, minute, second, fraction, offset, zone = match.groups("")
    clock = f"{hour:0>2}:{minute:0>2}:{second:0>2}{offset.upper()}"
    problem = f"{quoted(value)} is not a {wanted}"
    try:
        moment = datetime.fromisoformat(f"{year}-{month}-{day}T{clock}")
    except ValueError:
        missing = "or the clock has no such value" if hour else "has no such day"
        raise RulebookError(f"{problem}: the calendar {missing}.") from None
    if weekday and weekday.title() != _WEEKDAYS[moment.weekday()]:
        raise RulebookError(f"{problem}: {moment.date()} is a {_WEEKDAYS[moment.weekday()]}.")
    if zone.upper() in _OFFSETS:
        moment = moment.replace(tzinfo=_OFFSETS[zone.upper()])
        if (in_force := from_ns(_resolve(moment)).tzname()) != zone.upper():
            raise RulebookError(f"{problem}: Chicago is on {in_force} then, so write that or CT.")
    return moment, int(fraction.ljust(9, "0"))


def _resolve(moment: datetime) -> int:
    if moment.year not in _YEARS:
        raise RulebookError(f"The year {moment.year} is outside {_YEARS[0]} to {_YEARS[-1]}.")
    if moment.utcoffset() is not None:
        return to_ns(moment)
    first, second = (moment.replace(tzinfo=CHICAGO, fold=fold) for fold in (0, 1))
    if to_ns(first) > to_ns(second):
        raise RulebookError(
            f"{moment:%Y-%m-%d %H:%M} does not exist in Chicago, "
            "where the clocks go forward from 02:00 to 03:00 that night."
        )
    if to_ns(first) < to_ns(second):
        raise RulebookError(
            f"{moment:%Y-%m-%d %H:%M} occurs twice in Chicago, where the clocks go back that "
            f"night; write {first.isoformat()} or {second.isoformat()}."
        )
    return to_ns(first)
