"""Which days are Business Days, holidays and half days (Rule 402). Any year is computed by rule."""

from calendar import FRIDAY, SATURDAY, SUNDAY, monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lasalle_rulebook.yearly_days import YearlyDay, YearlyHoliday

DAY = timedelta(days=1)
WEEK = timedelta(days=7)

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": -1}


def last_of_month(year: int, month: int) -> date:
    return date(year, month, monthrange(year, month)[1])


@cache
def nth_weekday(year: int, month: int, weekday: int, nth: int) -> date:
    """The nth such weekday of the month, or the last if nth is -1."""
    start = last_of_month(year, month) - 6 * DAY if nth < 0 else date(year, month, 7 * nth - 6)
    return start + (weekday - start.weekday()) % 7 * DAY


def good_friday(year: int) -> date:
    """Two days before Easter, by Lichtenberg's form of Gauss's Easter formula."""
    century, golden = year // 100, year % 19
    solar = (3 * century + 3) // 4
    moon = (19 * golden + 15 + solar - (8 * century + 13) // 25) % 30
    full_moon = date(year, 3, 21) + (moon - (moon + golden // 11) // 29) * DAY
    easter = full_moon + ((SUNDAY - full_moon.weekday() - 1) % 7 + 1) * DAY
    return easter - (SUNDAY - FRIDAY) * DAY


@dataclass(frozen=True)
class SpecialDays:
    """The days that notices set apart from the yearly calendar, each with its name or ""."""

    closures: dict[date, str]
    early_closes: dict[date, str]
    mourning: dict[date, str]
    # Each Good Friday that has a holiday session, and the end of that session.
    good_friday_sessions: dict[date, time]


class Calendar:
    """The exchange's days."""

    def __init__(
        self, holidays: "list[YearlyHoliday]", half_days: "list[YearlyDay]", special: SpecialDays
    ) -> None:
        self.holidays = holidays
        self.half_days = half_days
        self.special = special
        self._holidays_of = cache(self._find_holidays)
        self._half_days_of = cache(self._find_half_days)

    def is_business_day(self, day: date) -> bool:
        return (
            day.weekday() < SATURDAY
            and day not in self._holidays_of(day.year)
            and day not in self.special.closures
        )

    def is_half_day(self, day: date) -> bool:
        """Whether a Business Day closes around noon."""
        return day in self._half_days_of(day.year) or day in self.special.early_closes

    def is_mourning(self, day: date) -> bool:
        """Whether a Business Day has no regular hours."""
        return day in self.special.mourning

    def holiday_session_close(self, day: date) -> time | None:
        """The end of the holiday trading session on this calendar day, if there is one."""
        if day in self.special.closures:
            return None
        holiday = self._holidays_of(day.year).get(day)
        usual = holiday.session_close if holiday else None
        return self.special.good_friday_sessions.get(day, usual)

    def name(self, day: date) -> str:
        """The name of a holiday, a day of mourning or a half day; "" for any other date."""
        special = self.special
        if day.weekday() >= SATURDAY:
            return ""
        if holiday := self._holidays_of(day.year).get(day):
            return holiday.name + ("" if day == _day_in(day.year, holiday) else " (observed)")
        if day in special.closures:
            return special.closures[day] or "A closure"
        if day in special.mourning:
            mourned = special.mourning[day]
            return f"A day of mourning ({mourned})" if mourned else "A day of mourning"
        if not self.is_business_day(day) or not self.is_half_day(day):
            return ""
        return special.early_closes.get(day) or self._half_days_of(day.year).get(day, "A half day")

    def after(self, day: date) -> date:
        """The first Business Day after this date."""
        return self.on_or_after(day + DAY)

    def before(self, day: date) -> date:
        """The last Business Day before this date."""
        return self.on_or_before(day - DAY)

    def on_or_after(self, day: date) -> date:
        while not self.is_business_day(day):
            day += DAY
        return day

    def on_or_before(self, day: date) -> date:
        while not self.is_business_day(day):
            day -= DAY
        return day

    def business_days(self, first: date, last: date) -> Iterator[date]:
        """The Business Days from first to last, both included."""
        day = self.on_or_after(first)
        while day <= last:
            yield day
            day = self.after(day)

    def _find_holidays(self, year: int) -> "dict[date, YearlyHoliday]":
        observed = {}
        for holiday in self.holidays:
            day = _day_in(year, holiday)
            if day.weekday() == SUNDAY:
                day += DAY
            elif day.weekday() == SATURDAY and holiday.kept_on_friday:
                day -= DAY
            if year >= holiday.first_year:
                observed[day] = holiday
        return observed

    def _find_half_days(self, year: int) -> dict[date, str]:
        return {
            _day_in(year, rule): rule.name for rule in self.half_days if year >= rule.first_year
        }


def _day_in(year: int, rule: "YearlyDay") -> date:
    if isinstance(rule.day, int):
        day = date(year, rule.month, rule.day)
    elif rule.day == "good friday":
        day = good_friday(year)
    else:
        ordinal, weekday = rule.day.split()
        day = nth_weekday(year, rule.month, _WEEKDAYS.index(weekday), _ORDINALS[ordinal])
    return day + rule.days_after * DAY
