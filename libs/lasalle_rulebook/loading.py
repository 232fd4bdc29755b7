"""Builds the rules from the built-in data and a user's notices."""

from calendar import SATURDAY
from datetime import date
from functools import cache
from importlib.resources import files
from pathlib import Path

from lasalle_rulebook.dated import Dated, Rules
from lasalle_rulebook.errors import RulebookError
from lasalle_rulebook.holidays import Calendar, SpecialDays, good_friday
from lasalle_rulebook.reading import check, read_file, read_text
from lasalle_rulebook.revisions import Resolved, Values, add_products, overlay
from lasalle_rulebook.schema import (
    BuiltIn,
    ExchangeTerms,
    Notice,
    Notices,
    Revision,
)
from lasalle_rulebook.yearly_days import YearlyDay, YearlyHoliday


@cache
def built_in_data() -> BuiltIn:
    """The package's own TOML files, as written."""
    values: Values = {}
    for name in ("calendar.toml", "products.toml"):
        values |= read_text((files(__package__) / "data" / name).read_text(encoding="utf-8"))
    return check(BuiltIn, values)


@cache
def _built_in_products() -> dict[str, Resolved]:
    return add_products({}, built_in_data().product)


def load(notices_path: Path | None) -> Rules:
    """The built-in rules, under the notices in this file if there is one."""
    if notices_path is None:
        return _rules(Notices())
    try:
        return _rules(check(Notices, read_file(notices_path)))
    except RulebookError as error:
        raise RulebookError(f"{notices_path}: {error}") from None


def _rules(notices: Notices) -> Rules:
    revisions = [check(Revision, entry) for entry in built_in_data().exchange]
    exchange = Dated({day: check(ExchangeTerms, each) for day, each in overlay(revisions).items()})
    products = add_products(_built_in_products(), notices.product)
    return Rules(
        exchange,
        _calendar(notices, exchange),
        {root: each.history for root, each in products.items()},
    )


def _calendar(notices: Notices, exchange: Dated[ExchangeTerms]) -> Calendar:
    built_in = built_in_data()

    def dates(key: str, *sources: Notices) -> dict[date, str]:
        entries = (entry for source in sources for entry in getattr(source, key))
        checked = (check(Notice, entry, f"[[{key}]]") for entry in entries)
        return {notice.date: notice.name for notice in checked}

    closures = dates("closure", built_in, notices)
    mourning = dates("mourning", built_in, notices)
    calendar = Calendar(
        [check(YearlyHoliday, entry) for entry in built_in.holiday],
        [check(YearlyDay, entry) for entry in built_in.half_day],
        SpecialDays(
            closures=closures,
            early_closes=dates("early_close", built_in, notices),
            mourning={day: name for day, name in mourning.items() if day not in closures},
            good_friday_sessions={
                day: exchange.on(day).good_friday_close
                for day in dates("good_friday_session", built_in, notices)
            },
        ),
    )
    for day in sorted(closures):
        if day.weekday() >= SATURDAY:
            raise _wrong_date("closure", day, "a day from Monday to Friday")
    for key in ("early_close", "mourning"):
        for day in sorted(dates(key, notices)):
            if not calendar.is_business_day(day):
                raise _wrong_date(key, day, f"a Business Day, such as {calendar.after(day)}")
    for day in sorted(calendar.special.good_friday_sessions):
        if day != good_friday(day.year):
            raise _wrong_date(
                "good_friday_session", day, f"a Good Friday, such as {good_friday(day.year)}"
            )
    return calendar


def _wrong_date(key: str, day: date, allowed: str) -> RulebookError:
    return RulebookError(f"in [[{key}]], date must be {allowed}, not {day}.")
