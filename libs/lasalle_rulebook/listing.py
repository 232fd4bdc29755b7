"""Which contracts are listed on a Business Day, and when each stops trading."""

from calendar import FRIDAY
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from itertools import islice

from lasalle_rulebook.dated import History, Rules
from lasalle_rulebook.expiries import EXPIRY_RULES
from lasalle_rulebook.holidays import DAY, WEEK
from lasalle_rulebook.model import Contract
from lasalle_rulebook.schedule import Schedule
from lasalle_rulebook.symbols import MONTH_CODES
from lasalle_rulebook.times import chicago_time

_CACHED_CONTRACTS = 4096


@dataclass(frozen=True, slots=True)
class _Future:
    contract: Contract
    # The day on which it was due to settle. A day of mourning delays only its final value.
    due: date


class Listings:
    """Every product's contracts on every Business Day."""

    def __init__(self, rules: Rules, schedule: Schedule) -> None:
        self._products = rules.products
        self._calendar = rules.calendar
        self._schedule = schedule
        self._future = lru_cache(_CACHED_CONTRACTS)(self._make_future)
        self._tas = lru_cache(_CACHED_CONTRACTS)(self._make_tas)

    def contracts(self, history: History, day: date) -> list[Contract]:
        """The outrights, by final settlement date."""
        terms = history.terms.on(day)
        if terms.kind == "option":
            return []
        if terms.kind == "tas":
            underlying = self._products[terms.underlying]
            futures = self._futures(underlying, day) if underlying.is_listed(day) else []
            return [self._tas(history, underlying.root, future) for future in futures]
        return [self._with_level(history, future, day) for future in self._futures(history, day)]

    def _futures(self, history: History, day: date) -> list[_Future]:
        terms = history.terms.on(day)
        rule = EXPIRY_RULES[terms.expiry]
        cycle = set(terms.cycle)
        skipped = cycle if terms.serial_skips_cycle else set()

        def live(nominals: Iterator[date], weekly: bool, wanted: int) -> dict[date, _Future]:
            made = (
                (nominal, self._future(history, terms.expiry, terms.year_digits, nominal, weekly))
                for nominal in nominals
            )
            unsettled = (n for n in made if n[1].contract.final_settlement_date >= day)
            return dict(islice(unsettled, wanted))

        # A holiday may have moved an expiry later, so the search starts well before the day.
        since = self._calendar.before(day) - WEEK
        weeks = live(rule.weeks(since), True, terms.weeks)
        months = (n for n in rule.months(since) if n.month not in skipped)
        serial = live(months, False, terms.serial_months)
        # Cycle months are counted beyond the serial ones, unless those leave them out.
        cycle_months = (
            nominal
            for nominal in rule.months(since)
            if nominal.month in cycle
            and nominal not in serial
            and nominal.year >= terms.cycle_first_year
            and (nominal.year - terms.cycle_first_year) % terms.cycle_year_step == 0
        )
        cyclic = live(cycle_months, False, terms.cycle_months)
        extra_months = (next(rule.months(month)) for month in terms.extra_months)
        extra = live(extra_months, False, len(terms.extra_months))
        return sorted(
            (
                each
                for each in (weeks | serial | cyclic | extra).values()
                if each.contract.final_settlement_date <= (terms.last_expiry or date.max)
            ),
            key=lambda each: each.contract.final_settlement_date,
        )

    def _make_future(
        self, history: History, expiry: str, year_digits: int, nominal: date, weekly: bool
    ) -> _Future:
        rule = EXPIRY_RULES[expiry]
        final = rule.final_date(self._calendar, nominal)
        week = f"{rule.week_number(self._calendar, nominal):02}" if weekly else ""
        named = final if weekly else nominal
        month = MONTH_CODES[named.month - 1] + str(named.year)[-year_digits:]
        terms = history.terms.on(final)
        due = rule.move(self._calendar, nominal)
        last_day = self._calendar.before(due) if terms.trading_ends_day_before else due
        ends = min(self._last_close(history, last_day), chicago_time(last_day, terms.trading_ends))
        return _Future(Contract(f"{history.root}{week}/{month}", final, ends), due)

    def _make_tas(self, history: History, future_root: str, listed: _Future) -> Contract:
        """It is listed as long as its future, but has ended by the final settlement date."""
        future = listed.contract
        return Contract(
            symbol=history.root + future.symbol.removeprefix(future_root),
            final_settlement_date=future.final_settlement_date,
            trading_ends=min(
                self._last_close(history, self._calendar.before(listed.due)), future.trading_ends
            ),
            underlying=future.symbol,
        )

    def _last_close(self, history: History, day: date) -> datetime:
        """The product's last close on or before the day. A retired product has no later one."""
        if history.until:
            day = min(day, self._calendar.before(history.until))
        while (close := self._schedule.close(history, day)) is None:
            day = self._calendar.before(day)
        return close

    def _with_level(self, history: History, listed: _Future, day: date) -> Contract:
        """An expiring contract has position accountability levels of its own (Rule 1202(d))."""
        terms = history.terms.on(day)
        future, due = listed.contract, listed.due
        friday = due - ((due.weekday() - FRIDAY - 1) % 7 + 1) * DAY
        if terms.accountability_from_day_before and day >= self._calendar.before(due):
            return replace(future, accountability=terms.accountability_from_day_before)
        if terms.accountability_from_friday and day >= friday:
            return replace(future, accountability=terms.accountability_from_friday)
        return future
