from datetime import date, timedelta

import pytest

from lasalle_rulebook.holidays import good_friday
from tests.support.timetables import product_day, trading


def full_day(eve, day):
    return [
        f"{eve} 17:00-{day} 08:30 extended",
        f"{day} 08:30-{day} 15:00 regular",
        f"{day} 15:00-{day} 16:00 extended",
    ]


@pytest.mark.parametrize("root", ["VX", "VXM", "IBHY", "IBIG", "IEMD", "MGTN"])
@pytest.mark.parametrize(
    ("day", "session", "eve", "weekday"),
    [
        pytest.param("2026-09-09", None, "Tue", "Wed", id="no holiday"),
        pytest.param("2026-01-20", "Sun 17:00-Mon 10:30", "Mon", "Tue", id="King"),
        pytest.param("2026-02-17", "Sun 17:00-Mon 10:30", "Mon", "Tue", id="Presidents"),
        pytest.param("2026-05-26", "Sun 17:00-Mon 10:30", "Mon", "Tue", id="Memorial"),
        pytest.param("2026-09-08", "Sun 17:00-Mon 10:30", "Mon", "Tue", id="Labor"),
        pytest.param("2026-04-06", "Thu 17:00-Fri 08:30", "Sun", "Mon", id="Good Friday 2"),
        pytest.param("2027-03-29", None, "Sun", "Mon", id="Good Friday 1"),
        pytest.param("2026-06-22", "Thu 17:00-Fri 10:30", "Sun", "Mon", id="Juneteenth Friday"),
        pytest.param("2027-06-21", "Thu 17:00-Fri 10:30", "Sun", "Mon", id="Juneteenth Saturday"),
        pytest.param("2029-06-20", "Mon 17:00-Tue 10:30", "Tue", "Wed", id="Juneteenth Tuesday"),
        pytest.param("2026-07-06", "Thu 17:00-Fri 10:30", "Sun", "Mon", id="4 July Saturday"),
        pytest.param("2027-07-06", "Sun 17:00-Mon 10:30", "Mon", "Tue", id="4 July Sunday"),
        pytest.param("2029-07-05", "Tue 17:00-Wed 10:30", "Wed", "Thu", id="4 July Wednesday"),
        pytest.param("2028-12-26", None, "Mon", "Tue", id="Christmas Monday"),
        pytest.param("2029-12-26", None, "Tue", "Wed", id="Christmas Tuesday"),
        pytest.param("2030-12-26", None, "Wed", "Thu", id="Christmas Wednesday"),
        pytest.param("2025-12-26", None, "Thu", "Fri", id="Christmas Thursday"),
        pytest.param("2026-12-28", None, "Sun", "Mon", id="Christmas Friday"),
        pytest.param("2027-12-27", None, "Sun", "Mon", id="Christmas Saturday"),
        pytest.param("2033-12-27", None, "Mon", "Tue", id="Christmas Sunday"),
        pytest.param("2029-01-02", None, "Mon", "Tue", id="New Year Monday"),
        pytest.param("2030-01-02", None, "Tue", "Wed", id="New Year Tuesday"),
        pytest.param("2031-01-02", None, "Wed", "Thu", id="New Year Wednesday"),
        pytest.param("2026-01-02", None, "Thu", "Fri", id="New Year Thursday"),
        pytest.param("2027-01-04", None, "Sun", "Mon", id="New Year Friday"),
        pytest.param("2027-12-31", None, "Thu", "Fri", id="New Year Saturday"),
        pytest.param("2034-01-03", None, "Mon", "Tue", id="New Year Sunday"),
    ],
)
def test_rule_1202b_holiday_tables(rulebook, root, day, session, eve, weekday):
    holiday = [f"{session} extended"] if session else []
    assert trading(rulebook.hours(root, day)) == holiday + full_day(eve, weekday)


@pytest.mark.parametrize(
    ("root", "close"), [("VX", "12:15"), ("MGTN", "12:15"), ("IBHY", "12:00"), ("VXT", "12:00")]
)
def test_rule_1202b_thanksgiving_belongs_to_a_half_day(rulebook, root, close):
    assert trading(rulebook.hours(root, "2026-11-27")) == [
        "Wed 17:00-Thu 10:30 extended",
        "Thu 17:00-Fri 08:30 extended",
        f"Fri 08:30-Fri {close} regular",
    ]


@pytest.mark.parametrize("root", ["FBT", "FET", "PBT", "PET"])
def test_rule_2002a_crypto_has_no_holiday_sessions(rulebook, root):
    assert trading(rulebook.hours(root, "2026-09-08")) == full_day("Mon", "Tue")
    assert trading(rulebook.hours(root, "2026-04-06")) == full_day("Sun", "Mon")
    assert trading(rulebook.hours(root, "2026-11-27"))[1:] == ["Fri 08:30-Fri 12:00 regular"]


def test_rule_1202b_tas_trades_in_a_friday_holiday_session(rulebook):
    assert trading(rulebook.hours("VXT", "2026-04-06")) == [
        "Thu 17:00-Fri 08:30 extended",
        *full_day("Sun", "Mon")[:2],
    ]


CLOSES = {
    (False, None): "2018-03-30 2018-12-25 2019-01-01 2020-04-10 2021-12-24 2022-04-15 2022-12-26",
    (False, "10:30"): "2018-07-04 2019-11-28 2020-07-03 2021-07-05 2022-06-20 2023-06-19",
    (False, "08:30"): "2021-04-02 2023-04-07 2026-04-03",
    (True, "08:00"): "2018-12-05",
    (True, "08:30"): "2025-01-09",
    (True, "12:15"): "2018-11-23 2018-12-24 2019-07-03 2020-12-24 2022-11-25",
    (True, "16:00"): "2018-12-31 2020-07-02 2021-06-18 2021-06-21 2021-12-31 2022-12-23",
}


@pytest.mark.parametrize(
    ("day", "expected"), [(day, kind) for kind, days in CLOSES.items() for day in days.split()]
)
def test_vx_closes_as_it_really_did(rulebook, day, expected):
    day = date.fromisoformat(day)
    closes = [
        f"{period.end:%H:%M}"
        for period in rulebook.hours("VX", day, day + timedelta(days=4))
        if period.end.date() == day and trading([period])
    ]
    assert (rulebook.is_business_day(day), max(closes, default=None)) == expected


def test_rule_402b_a_day_of_mourning_ends_and_settles_at_0830(rulebook):
    for root in ("VX", "VXM", "IBHY", "IEMD"):
        day = product_day(rulebook, root, "2025-01-09")
        assert trading(day.periods) == ["Wed 17:00-Thu 08:30 extended"]
        assert day.settlement_time.isoformat() == "2025-01-09T08:30:00-06:00"
    for root in ("VA", "UX"):
        day = product_day(rulebook, root, "2025-01-09")
        assert [period.phase for period in day.periods] == ["suspended"]
        assert day.settlement_time is None


@pytest.mark.parametrize(
    "day", ["2019-04-19", "2035-03-23", "2038-04-23", "2049-04-16", "2076-04-17"]
)
def test_good_friday_is_computed_by_rule(rulebook, day):
    assert good_friday(int(day[:4])).isoformat() == day
    assert not rulebook.is_business_day(day)


def test_the_holidays_of_2040_are_computed_by_rule(rulebook):
    days = (date(2040, 1, 1) + timedelta(days=offset) for offset in range(366))
    shut = [
        f"{day:%m-%d}" for day in days if day.weekday() < 5 and not rulebook.is_business_day(day)
    ]
    assert " ".join(shut) == "01-02 01-16 02-20 03-30 05-28 06-19 07-04 09-03 11-22 12-25"


def test_a_years_holidays_have_names_and_closing_times(rulebook):
    found = {
        f"{each.date:%m-%d}": (each.name, each.kind, each.closes and f"{each.closes:%H:%M}")
        for each in rulebook.holidays(2025)
    }
    assert " ".join(found) == (
        "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-03 07-04 09-01 11-27 11-28 12-24 12-25"
    )
    assert found["01-09"] == ("A day of mourning (President Jimmy Carter)", "mourning", "08:30")
    assert found["04-18"] == ("Good Friday", "closed", None)
    assert found["11-27"] == ("Thanksgiving", "holiday_session", "10:30")
    assert found["12-24"] == ("Christmas Eve", "early_close", "12:15")


def test_a_holiday_on_a_weekend_is_listed_where_it_is_observed(rulebook):
    assert rulebook.holiday("2026-07-03").name == "Independence Day (observed)"
    assert rulebook.holiday("2026-07-04") is None
    assert rulebook.holidays(2022)[0].name == "Martin Luther King, Jr. Day"
    assert rulebook.holidays(2018)[0].name == "Good Friday"
    assert rulebook.holidays(2099)[-1].name == "Christmas Day"


def test_a_notice_is_among_the_holidays(with_notices):
    storm = with_notices('[[closure]]\ndate = 2027-03-10\nname = "Storm"').holiday("2027-03-10")
    assert (storm.name, storm.kind, str(storm.business_day)) == ("Storm", "closed", "2027-03-11")
