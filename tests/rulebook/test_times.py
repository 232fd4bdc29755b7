from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from lasalle_rulebook import RulebookError
from lasalle_rulebook.times import (
    CHICAGO,
    MINUTE,
    from_ns,
    iso_time,
    parse_date,
    parse_time,
    short_time,
    to_ns,
)

HALF_PAST_TEN = 1_788_795_000_000_000_000


@pytest.mark.parametrize(
    "typed",
    [
        "2026-09-07 10:30",
        " 2026-09-07T10:30:00 ",
        "2026-09-07t15:30z",
        "2026-09-07 10:30 CT",
        "2026-09-07 10:30:00cdt",
        "Mon 2026-09-07\u00a010:30 CT",
        "2026-09-07 10:30:00-05:00",
        "2026-09-07 17:30 +0200",
        "2026-09-07T10:30:00.000-05",
        datetime.fromisoformat("2026-09-07 10:30"),
        datetime(2026, 9, 7, 10, 30, tzinfo=CHICAGO),
        datetime(2026, 9, 7, 15, 30, tzinfo=UTC),
    ],
)
def test_a_time_is_read_as_people_type_it(typed):
    assert parse_time(typed) == HALF_PAST_TEN


def test_a_bare_date_is_midnight_and_an_hour_may_have_one_digit():
    assert parse_time("2026-09-07") == parse_time(date(2026, 9, 7)) == HALF_PAST_TEN - 630 * MINUTE
    assert parse_time("2026-09-07 8:30") == HALF_PAST_TEN - 120 * MINUTE


@pytest.mark.parametrize(
    ("text", "ns"), [("", 0), (".000000001", 1), (".5", 500_000_000), (".123456789", 123_456_789)]
)
def test_nanoseconds_are_kept_exactly(text, ns):
    written = f"2026-09-07T10:30:00{text}-05:00"
    assert parse_time(written) == HALF_PAST_TEN + ns
    assert iso_time(HALF_PAST_TEN + ns) == written


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("2026-03-08 02:30", "does not exist in Chicago"),
        ("2026-11-01 01:30", "twice.*01:30:00-05:00 or .*01:30:00-06:00"),
        ("2026-11-01 01:30 CT", "twice"),
        ("2026-09-07 10:30 CST", "Chicago is on CDT then"),
        ("2026-12-07 10:30 CDT", "Chicago is on CST then"),
        ("2026-09-07 10:30 ET", "write it like"),
        ("Tue 2026-09-07 10:30 CT", "2026-09-07 is a Mon"),
        ("9999-12-31 23:59", "year 9999"),
        ("0001-01-01", "year 1 "),
        ("2026-02-30 10:00", "no such value"),
        ("2026-09-07 25:00", "no such value"),
        ("2026-09-07 10:30+99:00", "no such value"),
        ("2026-09-07 10:30:00.0000000001", "write it like"),
        ("tomorrow", "write it like"),
        ("", "write it like"),
        (None, "write it like"),
    ],
)
def test_a_bad_time_gets_a_message(typed, message):
    with pytest.raises(RulebookError, match=message):
        parse_time(typed)


def test_datetimes_subtract_correctly_across_daylight_saving():
    first, second = (from_ns(parse_time(f"2026-11-01 01:30-0{hours}:00")) for hours in (5, 6))
    assert second - first == timedelta(hours=1)
    assert (first.hour, second.hour) == (1, 1)
    assert to_ns(second) - to_ns(first) == 60 * MINUTE


def test_a_short_time_shows_seconds_only_if_it_has_them():
    assert short_time(parse_time("2026-09-07 10:35")) == "Mon 10:35"
    assert short_time(parse_time("2026-09-06 16:00:04.2")) == "Sun 16:00:04"


def test_a_datetime_gives_its_date_in_chicago():
    assert parse_date(datetime(2026, 9, 8, 1, tzinfo=UTC)) == parse_date("2026-09-07")


def test_cst_and_cdt_tell_a_repeated_hour_apart():
    assert parse_time("2026-11-01 01:30 CST") - parse_time("2026-11-01 01:30 CDT") == 60 * MINUTE


class Timestamp(datetime):
    """A calendar library's own kind of datetime."""


@pytest.mark.parametrize("hours", [0, 9, -10, -6])
def test_midnight_in_any_zone_is_that_day(rulebook, hours):
    monday = Timestamp(2026, 1, 5, tzinfo=timezone(timedelta(hours=hours)))
    assert parse_date(monday) == parse_date(str(monday)) == date(2026, 1, 5)
    assert rulebook.timetable(monday).date == date(2026, 1, 5)
    assert not rulebook.is_business_day(monday + timedelta(days=5))


@pytest.mark.parametrize(
    "typed", ["2026-13-01", "09/07/2026", "2026-W37-1", "", 20260907, "2026-09-07 10:30"]
)
def test_a_bad_date_gets_a_message(typed):
    with pytest.raises(RulebookError, match="is not a date"):
        parse_date(typed)
