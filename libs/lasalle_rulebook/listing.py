"""Which contracts are listed on a Business Day, and when each stops trading."""

from calendar import FRIDAY
from collections.abc import Iterator
from dataclasses import replace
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

    def _futures(self, history: History, day: date) -> list[Contract]:
        terms = history.terms.on(day)
        rule = EXPIRY_RULES[terms.expiry]
        cycle = set(terms.cycle)
        skipped = cycle if terms.serial_skips_cycle else set()

        def live(nominals: Iterator[date], weekly: bool, wanted: int) -> dict[date, Contract]:
            made = (
                (nominal, self._future(history, terms.expiry, terms.year_digits, nominal, weekly))
                for nominal in nominals
            )
            return dict(islice((n for n in made if n[1].final_settlement_date >= day), wanted))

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
        listed = [
            *weeks.values(),
            *serial.values(),
            *live(cycle_months, False, terms.cycle_months).values(),
        ]
        return sorted(
            (
                each
                for each in listed
                if each.final_settlement_date <= (terms.last_expiry or date.max)
            ),
            key=lambda contract: contract.final_settlement_date,
        )

    def _make_future(
        self, history: History, expiry: str, year_digits: int, nominal: date, weekly: bool
    ) -> Contract:
        rule = EXPIRY_RULES[expiry]
        final = rule.final_date(self._calendar, nominal)
        week = f"{rule.week_number(self._calendar, nominal):02}" if weekly else ""
        named = final if weekly else nominal
        month = MONTH_CODES[named.month - 1] + str(named.year)[-year_digits:]
        terms = history.terms.on(final)
        last_day = self._calendar.before(final) if terms.trading_ends_day_before else final
        ends = min(self._last_close(history, last_day), chicago_time(last_day, terms.trading_ends))
        return Contract(f"{history.root}{week}/{month}", final, ends)

    def _make_tas(self, history: History, future_root: str, future: Contract) -> Contract:
        """It is listed as long as its future, but has ended by the final settlement date."""
        final = future.final_settlement_date
        return Contract(
            symbol=history.root + future.symbol.removeprefix(future_root),
            final_settlement_date=final,
            trading_ends=min(
                self._last_close(history, self._calendar.before(final)), future.trading_ends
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

    def _with_level(self, history: History, future: Contract, day: date) -> Contract:
        """An expiring contract has position accountability levels of its own (Rule 1202(d))."""
        terms = history.terms.on(day)
        final = future.final_settlement_date
        friday = final - ((final.weekday() - FRIDAY - 1) % 7 + 1) * DAY
        if terms.accountability_from_day_before and day >= self._calendar.before(final):
            return replace(future, accountability=terms.accountability_from_day_before)
        if terms.accountability_from_friday and day >= friday:
            return replace(future, accountability=terms.accountability_from_friday)
        return future
