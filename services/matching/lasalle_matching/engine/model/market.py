"""A product's market on one Business Day: its contract specifications and its hours."""

from __future__ import annotations

from lasalle_matching.engine.model.constants import (
    CANCEL_ONLY,
    EXPIRED,
    EXTENDED,
    QUEUING,
    REGULAR,
    SUSPENDED,
)
from lasalle_proto.v1.common_pb2 import Period, Product, ProductDay
from lasalle_rulebook.units import unit_of


def is_trading(phase: int) -> bool:
    return phase in (REGULAR, EXTENDED)


def takes_orders(phase: int) -> bool:
    return phase in (REGULAR, EXTENDED, QUEUING)


def takes_cancels(phase: int) -> bool:
    return phase != SUSPENDED and phase != EXPIRED


class Segment:
    """Trading hours from an opening to the next suspension."""

    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.end = end
        self.ends_in_cancel_only = False


class Market:
    """One product. `Listings` has its contracts."""

    def __init__(self, root: str) -> None:
        self.root = root
        self.unit = unit_of(root)
        self.rules = Product()
        self.periods: list[Period] = []
        self.segments: list[Segment] = []
        self.settlement_time = 0
        # The future that its trades clear as.
        self.clears_as: Market = self
        # Rules that every order reads, where the compiled code can reach them fast.
        self.tas = False
        self.ladder = False
        self.has_price_limits = False
        self.weight = 0
        self.position_limit = 0

    def begin(self, day: ProductDay) -> None:
        """Takes on a new Business Day's rules and hours."""
        self.rules = day.product
        self.periods = list(day.periods)
        self.settlement_time = day.settlement_time
        self.tas = self.rules.kind == "tas"
        self.ladder = self.rules.ladder_step > 0
        self.has_price_limits = self.rules.upper_limit > 0
        self.weight = self.rules.pool_weight
        self.segments = _segments(self.periods)

    def clear_hours(self) -> None:
        self.periods = []
        self.segments = []
        self.settlement_time = 0

    def rule(self) -> str:
        """Returns the rule that has its contract specifications, such as "Rule 1202".

        It names no paragraph, since the chapters letter theirs differently.
        """
        return f"Rule {self.rules.rule}"

    def period_at(self, time: int) -> Period:
        """Returns the scheduled period that a moment is in, or else a suspended one."""
        for period in self.periods:
            if period.start <= time < period.end:
                return period
        return Period(phase=SUSPENDED)

    def hours_at(self, time: int) -> int:
        """Returns the kind of trading hours that a moment is in or is queuing for, or else 0."""
        if takes_orders(self.period_at(time).phase):
            for period in self.periods:
                if period.end > time and is_trading(period.phase):
                    return period.phase
        return 0

    def segment_at(self, time: int) -> Segment:
        """Returns the segment that a moment is in or comes before, or else an empty one."""
        for segment in self.segments:
            if time < segment.end:
                return segment
        return Segment(time, time)

    def closes(self) -> int:
        """Returns the time at which the day's trading ends, or 0 if it has none."""
        return self.segments[-1].end if self.segments else 0


def _segments(periods: list[Period]) -> list[Segment]:
    """Joins trading periods into segments. Queuing between two does not part them."""
    segments: list[Segment] = []
    suspended = True
    for period in periods:
        if is_trading(period.phase):
            if suspended:
                segments.append(Segment(period.start, period.end))
            segments[-1].end = period.end
            suspended = False
        elif period.phase != QUEUING:
            if not suspended:
                segments[-1].ends_in_cancel_only = period.phase == CANCEL_ONLY
            suspended = True
    return segments
