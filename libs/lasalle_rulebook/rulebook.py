"""The questions that the rulebook answers."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path

from lasalle_rulebook.dated import History
from lasalle_rulebook.errors import RulebookError, quoted
from lasalle_rulebook.holidays import DAY
from lasalle_rulebook.listing import Listings
from lasalle_rulebook.model import (
    FIRST_DAY,
    LAST_DAY,
    TRADING,
    BusinessDay,
    Contract,
    Holiday,
    Period,
    Phase,
    Product,
    ProductDay,
)
from lasalle_rulebook.schedule import FIRST_MOMENT, Schedule
from lasalle_rulebook.symbol_hints import Listed, contract_hint, root_hint
from lasalle_rulebook.symbols import root_of, spellings
from lasalle_rulebook.times import chicago_time, from_ns, parse_date, parse_time


class Rulebook:
    """CFE's products, hours and listings on any date, with a user's notices applied.

    A root may be in any letter case. A date is a `date`, ISO text, or midnight in any zone.
    A moment is a `datetime`, ISO text or nanoseconds, in Chicago time unless it says otherwise.
    """

    def __init__(self, notices: Path | str | None = None) -> None:
        # Imported here, so that code which only reads prices and times does not load pydantic.
        from lasalle_rulebook.loading import load

        rules = load(None if notices is None else Path(notices))
        self._products = rules.products
        self._calendar = rules.calendar
        self._schedule = Schedule(rules)
        self._listings = Listings(rules, self._schedule)

    def roots(self) -> dict[str, int]:
        """Every product, past and present, with its shard."""
        return {root: each.product.values[0].shard for root, each in self._products.items()}

    def product(self, root: str, on: date | str) -> Product:
        """The product's rules on that Business Day, or on the next if the date is not one."""
        day = self._calendar.on_or_after(_day(on))
        return self._listed(root, day).product.on(day)

    def contracts(self, root: str, on: date | str) -> list[Contract]:
        """The outrights listed on that Business Day, or on the next, by final settlement date."""
        day = self._calendar.on_or_after(_day(on))
        return self._listings.contracts(self._listed(root, day), day)

    def contract(self, symbol: str, on: date | str) -> Contract:
        """A listed outright, by any spelling of its symbol."""
        root = root_of(symbol, self._products)
        if root is None:
            raise RulebookError(
                f"{quoted(symbol)} is not a contract of any product; write a symbol like VX/Z6."
            )
        if self.product(root, on).kind == "option":
            raise RulebookError(f"Options on futures, such as {root}, are not yet tradeable.")
        listed = self.contracts(root, on)
        for contract in listed:
            typed = spellings(contract.symbol, contract.final_settlement_date.isoformat())
            if symbol.strip().upper() in typed:
                return contract
        shelf = [
            (root, Listed(one.symbol, one.final_settlement_date.isoformat())) for one in listed
        ]
        hint = contract_hint(symbol, _day(on), shelf)
        raise RulebookError(f"{quoted(symbol)} is not a contract listed on {_day(on)}.{hint}")

    def front_month(self, root: str, when: datetime | date | str | int) -> Contract:
        """The first monthly contract whose trading has not ended. A bare date is its midnight."""
        moment = _moment(when)
        product = self.product(root, day := self.business_day_of(moment))
        for contract in self.contracts(root, day):
            if contract.symbol.startswith(f"{product.root}/") and moment < contract.trading_ends:
                return contract
        raise RulebookError(f"{product.root} has no monthly contract that trades on {day}.")

    def holidays(self, year: int) -> list[Holiday]:
        """A year's holidays as observed, with its half days and days of mourning, by date."""
        if year not in range(FIRST_DAY.year, LAST_DAY.year + 1):
            raise RulebookError(
                f"The year must be a number from {FIRST_DAY.year} to {LAST_DAY.year}, "
                f"not {quoted(year)}."
            )
        first, last = max(date(year, 1, 1), FIRST_DAY), date(year, 12, 31)
        days = (first + offset * DAY for offset in range((last - first).days + 1))
        return [holiday for day in days if (holiday := self.holiday(day))]

    def holiday(self, day: date | str) -> Holiday | None:
        """The entry of `holidays` for this date, or None for a full Business Day or a weekend."""
        day = _day(day)
        if not (name := self._calendar.name(day)):
            return None
        if self._calendar.is_business_day(day):
            closes = self._schedule.frame(day).closes
            if self._calendar.is_mourning(day):
                return Holiday(day, name, "mourning", closes, day)
            return Holiday(day, name, "early_close", closes, day)
        following = self._calendar.after(day)
        if close := self._calendar.holiday_session_close(day):
            return Holiday(day, name, "holiday_session", chicago_time(day, close), following)
        return Holiday(day, name, "closed", None, following)

    def next_business_day(self, day: date | str) -> date:
        """The first Business Day after this date."""
        return self._calendar.after(_day(day))

    def hours(self, root: str, first: date | str, last: date | str | None = None) -> list[Period]:
        """The periods of the Business Days from first to last, without the random seconds."""
        return [period for day in self.daily_hours(root, first, last) for period in day]

    def daily_hours(
        self, root: str, first: date | str, last: date | str | None = None
    ) -> Iterator[Sequence[Period]]:
        """Returns the same periods day by day. Each day is worked out when it is asked for."""
        history = self._history(root)
        start = _day(first)
        end = start if last is None else _day(last)
        if end < start:
            raise RulebookError(f"The range ends on {end}, before it starts on {start}.")
        days = list(self._calendar.business_days(start, end))
        listed = [day for day in days if history.is_listed(day)]
        if days and not listed:
            raise self._not_listed(history, days[0])
        return (self._schedule.periods(history, day) for day in listed)

    def phase(self, root: str, moment: datetime | str | int) -> Phase:
        """The product's scheduled phase, without the random seconds."""
        when = _moment(moment)
        day = self.business_day_of(when)
        periods = self._schedule.periods(self._listed(root, day), day)
        return next(period.phase for period in periods if when < period.end)

    def is_open(self, root: str, moment: datetime | str | int) -> bool:
        """Whether the product is in its trading hours, regular or extended."""
        listed = self._history(root).is_listed(self.business_day_of(moment))
        return listed and self.phase(root, moment) in TRADING

    def is_business_day(self, day: date | str) -> bool:
        """Whether the date has a settlement of its own. A holiday with a session does not."""
        return self._calendar.is_business_day(_day(day))

    def business_day_of(self, moment: datetime | str | int) -> date:
        """The Business Day to which the moment belongs: the first that has not yet ended."""
        when = _moment(moment)
        if when < FIRST_MOMENT:
            raise _out_of_range(when.date())
        day = self._calendar.on_or_after(when.date())
        return _day(day if when < self._schedule.end(day) else self._calendar.after(day))

    def timetable(self, day: date | str, seed: int | None = None) -> BusinessDay:
        """All of a Business Day. With a seed, queuing starts late by its random seconds."""
        day = _day(day)
        previous, following = self._calendar.before(day), self._calendar.after(day)
        if not self._calendar.is_business_day(day):
            name = self._calendar.name(day) or f"{day:%A}"
            raise RulebookError(f"{name}, {day} is not a Business Day; the next is {following}.")
        frame = self._schedule.frame(day)
        return BusinessDay(
            date=day,
            previous_date=previous,
            next_date=following,
            start=self._schedule.start(day),
            end=self._schedule.end(day),
            opens=frame.opens,
            closes=frame.closes,
            follows_settlement=previous == day - DAY,
            closes_early=self._calendar.is_half_day(day) or self._calendar.is_mourning(day),
            products=tuple(
                ProductDay(
                    product=history.product.on(day),
                    periods=tuple(self._schedule.periods(history, day, seed)),
                    contracts=tuple(self._listings.contracts(history, day)),
                    settlement_time=self._schedule.settlement_time(history, day),
                )
                for history in self._products.values()
                if history.is_listed(day)
            ),
        )

    def _history(self, root: str) -> History:
        history = self._products.get(root.strip().upper())
        if history is None:
            raise RulebookError(
                f"{quoted(root)} is not a product; the products are {', '.join(self._products)}."
                + root_hint(root, self._products)
            )
        return history

    def _listed(self, root: str, day: date) -> History:
        history = self._history(root)
        if not history.is_listed(day):
            raise self._not_listed(history, day)
        return history

    def _not_listed(self, history: History, day: date) -> RulebookError:
        if history.until and day >= history.until:
            span = f"its last Business Day was {self._calendar.before(history.until)}"
        else:
            span = f"its first Business Day is {self._calendar.on_or_after(history.first)}"
        return RulebookError(f"{history.root} is not listed on {day}; {span}.")


def _day(value: date | str) -> date:
    day = parse_date(value)
    if not FIRST_DAY <= day <= LAST_DAY:
        raise _out_of_range(day)
    return day


def _moment(value: datetime | date | str | int) -> datetime:
    moment = from_ns(value if isinstance(value, int) else parse_time(value))
    if moment.date() > LAST_DAY:
        raise _out_of_range(moment.date())
    return moment


def _out_of_range(day: date) -> RulebookError:
    return RulebookError(
        f"{day} is outside the rulebook, which runs from {FIRST_DAY}, the first Business Day of "
        f"CFE's current trading system, to {LAST_DAY}."
    )
