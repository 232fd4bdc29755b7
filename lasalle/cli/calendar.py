"""Hours, holidays and listings, straight from the rulebook."""

import time
from collections.abc import Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from lasalle.cli.options import Json, Notices, Product
from lasalle.cli.output import say, say_json, say_records, warn

if TYPE_CHECKING:
    from lasalle_rulebook import Rulebook

_HOLIDAY_HOURS = {
    "closed": "the exchange is closed",
    "holiday_session": "products with a holiday session trade until {:%H:%M}",
    "early_close": "all trading ends by {:%H:%M}",
    "mourning": "there are no regular hours, and all trading ends at {:%H:%M}",
}


def hours(
    product: Product,
    first: Annotated[str, typer.Argument(metavar="FROM", help="A date, such as 2026-09-08.")],
    last: Annotated[str | None, typer.Argument(metavar="[TO]", help="By default FROM.")] = None,
    notices: Notices = None,
    as_json: Json = False,
) -> None:
    """Show the periods of the Business Days in a range, in Chicago time. Needs no server.

    A holiday or a weekend alone gets its part of the next Business Day.
    """
    from lasalle_rulebook import Rulebook
    from lasalle_rulebook.times import parse_date

    rulebook = Rulebook(notices)
    periods = rulebook.hours(product, first, last)
    start, end = parse_date(first), parse_date(last or first)
    days = [start + timedelta(days=offset) for offset in range((end - start).days + 1)]
    if not periods:
        following = [] if as_json else rulebook.hours(product, rulebook.next_business_day(end))
        periods = [one for one in following if one.start.date() <= end and one.end.date() >= start]
        for day in days:
            (warn if as_json else say)(_explained(rulebook, day))
    elif not as_json:
        for day in filter(rulebook.holiday, days):
            warn(_explained(rulebook, day))
    _show(periods, "business_day phase start end", as_json)


def contracts(
    product: Product,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="A Business Day; by default today's.")
    ] = None,
    notices: Notices = None,
    as_json: Json = False,
    front_month: Annotated[
        bool,
        typer.Option(
            "--front-month",
            help="Only the first monthly contract that still trades. --on may then be a time.",
        ),
    ] = False,
) -> None:
    """Show the contracts listed on a Business Day. Needs no server."""
    from lasalle_rulebook import Rulebook
    from lasalle_rulebook.times import parse_date

    rulebook = Rulebook(notices)
    if front_month:
        listed = [rulebook.front_month(product, on or time.time_ns())]
    else:
        day = parse_date(on) if on else rulebook.business_day_of(time.time_ns())
        listed = rulebook.contracts(product, day)
        if not rulebook.is_business_day(day):
            warn(_explained(rulebook, day))
    _show(listed, "symbol final_settlement_date trading_ends", as_json)


def holidays(
    year: Annotated[
        int | None, typer.Argument(metavar="[YEAR]", help="By default this year.")
    ] = None,
    notices: Notices = None,
    as_json: Json = False,
) -> None:
    """Show a year's holidays, half days and days of mourning. Needs no server."""
    from lasalle_rulebook import Rulebook
    from lasalle_rulebook.times import from_ns

    days = Rulebook(notices).holidays(from_ns(time.time_ns()).year if year is None else year)
    _show(days, "date name kind closes business_day", as_json)


def _explained(rulebook: "Rulebook", day: date) -> str:
    """What sets a holiday or a day of the weekend apart."""
    if holiday := rulebook.holiday(day):
        text = f"{day}, {holiday.name}: {_HOLIDAY_HOURS[holiday.kind].format(holiday.closes)}."
    else:
        text = f"{day} is a {day:%A}."
    if not rulebook.is_business_day(day):
        text += f" It is no Business Day, and belongs to {rulebook.next_business_day(day)}."
    return text


def _show(records: Sequence[object], fields: str, as_json: bool) -> None:
    if as_json:
        say_json([{name: getattr(each, name) for name in fields.split()} for each in records])
    else:
        say_records(records, fields, as_json=False)
