"""The ways in which a final settlement date is fixed. A product's data names one of them."""

from calendar import FRIDAY, THURSDAY, WEDNESDAY
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import count

from lasalle_rulebook.holidays import DAY, WEEK, Calendar, last_of_month, nth_weekday

# The VIX index measures this far ahead, to the expiry of the options that it is made from.
_VIX_HORIZON = 30 * DAY


@dataclass(frozen=True)
class ExpiryRule:
    """A contract has a nominal day, and holidays decide how far from it the contract settles."""

    description: str
    # The nominal day of a monthly contract, from its year and month.
    in_month: Callable[[int, int], date] | None
    # The weekday that is a weekly contract's nominal day.
    weekday: int | None
    move: Callable[[Calendar, date], date]

    def months(self, since: date) -> Iterator[date]:
        """The nominal days of the monthly contracts, from that of this date's month on."""
        if self.in_month:
            for months in count(since.year * 12 + since.month - 1):
                yield self.in_month(months // 12, months % 12 + 1)

    def weeks(self, since: date) -> Iterator[date]:
        """The nominal days of the weekly contracts. A week with a monthly one has none."""
        if self.weekday is not None:
            first = since + (self.weekday - since.weekday()) % 7 * DAY
            for nominal in (first + weeks * WEEK for weeks in count()):
                if not self.in_month or nominal != self.in_month(nominal.year, nominal.month):
                    yield nominal

    def final_date(self, calendar: Calendar, nominal: date) -> date:
        day = self.move(calendar, nominal)
        # A final value comes from markets that are shut on a day of mourning.
        while calendar.is_mourning(day):
            day = calendar.after(day)
        return day

    def week_number(self, calendar: Calendar, nominal: date) -> int:
        """Week 1 is the first whose contract could expire within the year (Rule 1202(b))."""
        year = min(nominal.year, self.final_date(calendar, nominal).year)
        first = nth_weekday(year, 1, nominal.weekday(), 1)
        while self.final_date(calendar, first).year < year:
            first += WEEK
        return (nominal - first) // WEEK + 1


def _third_friday(year: int, month: int) -> date:
    return nth_weekday(year, month, FRIDAY, 3)


def _third_wednesday(year: int, month: int) -> date:
    return nth_weekday(year, month, WEDNESDAY, 3)


@cache
def _vix_wednesday(year: int, month: int) -> date:
    return _third_friday(year + month // 12, month % 12 + 1) - _VIX_HORIZON


def _before_either_holiday(calendar: Calendar, wednesday: date) -> date:
    if calendar.is_business_day(wednesday) and calendar.is_business_day(wednesday + _VIX_HORIZON):
        return wednesday
    return calendar.before(wednesday)


EXPIRY_RULES = {
    "vix_wednesday": ExpiryRule(
        "The Wednesday 30 days before the next month's third Friday, or that of the numbered "
        "week. If it or the Friday 30 days on is a holiday, the Business Day before it.",
        _vix_wednesday,
        WEDNESDAY,
        _before_either_holiday,
    ),
    "third_friday": ExpiryRule(
        "The third Friday, or that of the numbered week. A holiday moves it earlier.",
        _third_friday,
        FRIDAY,
        Calendar.on_or_before,
    ),
    "last_friday": ExpiryRule(
        "The last Friday, or that of the numbered week. A holiday moves it earlier.",
        lambda year, month: nth_weekday(year, month, FRIDAY, -1),
        FRIDAY,
        Calendar.on_or_before,
    ),
    "first_business_day": ExpiryRule(
        "The first Business Day of the month.",
        lambda year, month: date(year, month, 1),
        None,
        Calendar.on_or_after,
    ),
    "last_business_day": ExpiryRule(
        "The last Business Day of the month.", last_of_month, None, Calendar.on_or_before
    ),
    "third_wednesday": ExpiryRule(
        "The third Wednesday. A holiday moves it later.",
        _third_wednesday,
        None,
        Calendar.on_or_after,
    ),
    "monday_before_third_wednesday": ExpiryRule(
        "The Monday of the week of the third Wednesday. A holiday moves it later.",
        lambda year, month: _third_wednesday(year, month) - 2 * DAY,
        None,
        Calendar.on_or_after,
    ),
    "two_days_before_third_friday": ExpiryRule(
        "Two Business Days before the third Friday, or before that of the numbered week.",
        _third_friday,
        FRIDAY,
        lambda calendar, friday: calendar.before(calendar.before(friday)),
    ),
    "thursday": ExpiryRule(
        "The Thursday of the numbered week. A holiday moves it later.",
        None,
        THURSDAY,
        Calendar.on_or_after,
    ),
}
