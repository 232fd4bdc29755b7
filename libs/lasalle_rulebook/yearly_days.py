"""The keys of a holiday and of a half day in the rule data."""

from lasalle_rulebook.model import FIRST_DAY
from lasalle_rulebook.value_kinds import Count, Flag, Month, OptionalClock, Table, Text


class YearlyDay(Table):
    """A day of every year: a number, a weekday such as "third monday", or "good friday"."""

    name: Text
    month: Month = 1
    day: int | str
    days_after: Count = 0
    first_year: int = FIRST_DAY.year


class YearlyHoliday(YearlyDay):
    """A holiday. One on a Sunday is kept on Monday, and one on a Saturday on Friday."""

    kept_on_friday: Flag = True
    # The end of its holiday trading session, if it has one.
    session_close: OptionalClock = None
