"""The periods of a Business Day (P&P XIX, and the hours tables of each product's chapter)."""

import hashlib
from calendar import SUNDAY
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from lasalle_rulebook.dated import History, Rules
from lasalle_rulebook.holidays import DAY
from lasalle_rulebook.model import FIRST_DAY, Period, Phase
from lasalle_rulebook.times import chicago_time

if TYPE_CHECKING:
    from lasalle_rulebook.schema import Terms

_MINUTE = timedelta(minutes=1)
# Most products share most of their times, and finding a zone's offset is the slow part.
_at = lru_cache(maxsize=1024)(chicago_time)

FIRST_MOMENT = chicago_time(FIRST_DAY - DAY, time())


@dataclass(frozen=True, slots=True)
class Segment:
    """A trading segment: a product's hours from an opening to the next suspension."""

    # The calendar day on which it closes.
    closing_date: date
    opens: datetime
    # Each phase after the opening, and its end.
    phases: tuple[tuple[Phase, datetime], ...]

    @property
    def closes(self) -> datetime:
        return self.phases[-1][1]


@dataclass(frozen=True, slots=True)
class Frame:
    """What all products share on one Business Day."""

    opens: datetime
    closes: datetime
    # By closing date, the end of each segment's cancel-only period.
    segment_ends: dict[date, datetime]


class Schedule:
    """Every product's hours on every Business Day."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._calendar = rules.calendar
        self.frame = cache(self._find_frame)
        self._holiday_sessions = cache(self._find_holiday_sessions)

    def start(self, day: date) -> datetime:
        previous = self._calendar.before(day)
        return self.end(previous) if previous >= FIRST_DAY else FIRST_MOMENT

    def end(self, day: date) -> datetime:
        return self.frame(day).segment_ends[day]

    def close(self, history: History, day: date) -> datetime | None:
        """The end of the product's trading hours, or None if it is shut all day."""
        segments = self._segments(history.terms.on(day), day)
        return segments[-1].closes if segments else None

    def settlement_time(self, history: History, day: date) -> datetime | None:
        """The Daily Settlement Time. Only futures have one, and only on a day that they trade."""
        terms = history.terms.on(day)
        if terms.kind != "future":
            return None
        if self._calendar.is_mourning(day):
            return self.close(history, day)
        if self._calendar.is_half_day(day):
            return _at(day, terms.early_settlement_time or terms.early_close)
        return _at(day, terms.settlement_time or terms.regular_close)

    def periods(self, history: History, day: date, seed: int | None = None) -> list[Period]:
        """The product's periods from the start of the Business Day to its end."""
        terms = history.terms.on(day)
        exchange = self._rules.exchange.on(day)
        ends: list[tuple[Phase, datetime]] = []
        for index, segment in enumerate(self._segments(terms, day)):
            queuing = self._queuing_start(terms, day, segment)
            ends.append((Phase.SUSPENDED, self._restart(day, queuing)))
            if seed is not None and (index == 0 or exchange.random_after_every_suspension):
                queuing += self._random_delay(seed, day, segment, tas=terms.kind == "tas")
            ends += [(Phase.RESTARTED, queuing), (Phase.QUEUING, segment.opens), *segment.phases]
            if exchange.cancel_only_minutes:
                ends.append((Phase.CANCEL_ONLY, self.frame(day).segment_ends[segment.closing_date]))
        ends.append((Phase.SUSPENDED, self.end(day)))

        periods = []
        start = self.start(day)
        for phase, end in ends:
            if end > start:
                periods.append(Period(phase, start, end, day))
                start = end
        return periods

    def _find_frame(self, day: date) -> Frame:
        segments = [
            segment
            for history in self._rules.products.values()
            if history.is_listed(day)
            for segment in self._segments(history.terms.on(day), day)
        ]
        cancel_only = self._rules.exchange.on(day).cancel_only_minutes * _MINUTE
        # Sorted so that the latest close on each date is the one that stays in the mapping.
        segments.sort(key=lambda segment: segment.closes)
        return Frame(
            opens=min(segment.opens for segment in segments),
            closes=segments[-1].closes,
            segment_ends={each.closing_date: each.closes + cancel_only for each in segments},
        )

    def _segments(self, terms: "Terms", day: date) -> list[Segment]:
        exchange = self._rules.exchange.on(day)
        mourning = self._calendar.is_mourning(day)
        if terms.extended_hours == "none":
            opens = _at(day, terms.regular_open)
            return [] if mourning else [Segment(day, opens, self._daytime(terms, day))]
        overnight = (
            Phase.EXTENDED,
            _at(day, exchange.mourning_close if mourning else terms.regular_open),
        )
        daytime = () if mourning else self._daytime(terms, day)
        last = Segment(day, _at(day - DAY, exchange.evening_open), (overnight, *daytime))
        return [*self._holiday_sessions(day), last] if terms.holiday_sessions else [last]

    def _daytime(self, terms: "Terms", day: date) -> tuple[tuple[Phase, datetime], ...]:
        if self._calendar.is_half_day(day):
            return ((Phase.REGULAR, _at(day, terms.early_close)),)
        close = _at(day, terms.regular_close)
        if terms.extended_hours != "both":
            return ((Phase.REGULAR, close),)
        return (
            (Phase.REGULAR, close),
            (Phase.QUEUING, close + terms.pause_minutes * _MINUTE),
            (Phase.EXTENDED, _at(day, terms.extended_close)),
        )

    def _find_holiday_sessions(self, day: date) -> tuple[Segment, ...]:
        """Those since the Business Day before, which count toward this one."""
        evening = self._rules.exchange.on(day).evening_open
        previous = self._calendar.before(day)
        between = (previous + offset * DAY for offset in range(1, (day - previous).days))
        return tuple(
            Segment(holiday, _at(holiday - DAY, evening), ((Phase.EXTENDED, _at(holiday, close)),))
            for holiday in between
            if (close := self._calendar.holiday_session_close(holiday))
        )

    def _queuing_start(self, terms: "Terms", day: date, segment: Segment) -> datetime:
        exchange = self._rules.exchange.on(day)
        eve = segment.closing_date - DAY
        if terms.extended_hours == "none":
            return _at(eve, exchange.evening_open)
        sunday = eve.weekday() == SUNDAY
        return _at(eve, exchange.sunday_queuing if sunday else exchange.weekday_queuing)

    def _restart(self, day: date, queuing: datetime) -> datetime:
        """When cancels are accepted again, ahead of this queuing period."""
        exchange = self._rules.exchange.on(day)
        if exchange.restart_minutes:
            return queuing - exchange.restart_minutes * _MINUTE
        sunday = queuing.weekday() == SUNDAY
        return _at(queuing.date(), exchange.sunday_restart if sunday else exchange.weekday_restart)

    def _random_delay(self, seed: int, day: date, segment: Segment, tas: bool) -> timedelta:
        """Rule 405A(a). A hash, so that no other question asked changes the answer."""
        exchange = self._rules.exchange.on(day)
        least, most = exchange.tas_random_seconds if tas else exchange.random_seconds
        digest = hashlib.sha256(f"{seed} {day} {segment.closing_date} {tas}".encode()).digest()
        milliseconds = int.from_bytes(digest[:8]) % ((most - least) * 1000)
        return timedelta(seconds=least, milliseconds=milliseconds)
