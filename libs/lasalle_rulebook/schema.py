"""The keys of the rule data and of a notices file."""

from datetime import time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from lasalle_rulebook.expiries import EXPIRY_RULES
from lasalle_rulebook.model import FIRST_DAY, SHARDS
from lasalle_rulebook.prices import SCALE
from lasalle_rulebook.value_kinds import (
    Clock,
    Count,
    Day,
    Flag,
    LeastSize,
    Minutes,
    Month,
    OptionalClock,
    OptionalDay,
    Percent,
    Positive,
    Price,
    Root,
    Size,
    Table,
    Tables,
    Text,
    Width,
    YearMonth,
    whole_number,
)

# A cancel-only period and a restart must fit between a close and the next queuing period.
LATEST_CLOSE = time(16, 30)


def _expiry_rule(name: str) -> str:
    if name not in EXPIRY_RULES:
        raise ValueError("not an expiry rule")
    return name


class Notices(Table):
    """What a user's file may hold."""

    closure: Tables = Field(default=[])
    early_close: Tables = Field(default=[])
    good_friday_session: Tables = Field(default=[])
    mourning: Tables = Field(default=[])
    product: dict[str, Tables] = Field(
        default={}, description="tables each headed by [[product.ROOT]]"
    )


class BuiltIn(Notices):
    """What the built-in data holds besides."""

    exchange: Tables
    holiday: Tables
    half_day: Tables


class Notice(Table):
    """A day that departs from the yearly calendar."""

    date: Day
    name: Text = ""


class Revision(Table):
    """Values that hold from a date until a later revision changes them."""

    model_config = ConfigDict(extra="allow")

    start: Day = Field(alias="from")
    rule: Text


class ProductRevision(Revision):
    """A revision of a product. Its other keys are those of Terms."""

    like: Root = ""
    until: OptionalDay = None


class ExchangeTerms(Table):
    """The times that all products share (P&P XIX, Rule 405A)."""

    evening_open: Clock
    sunday_queuing: Clock
    weekday_queuing: Clock
    good_friday_close: Clock
    mourning_close: Clock
    sunday_restart: Clock
    weekday_restart: Clock
    # If above 0, it takes the place of those two times.
    restart_minutes: Minutes
    cancel_only_minutes: Minutes
    random_seconds: list[int]
    tas_random_seconds: list[int]
    random_after_every_suspension: Flag


class Terms(Table):
    """A product's values on one date: the fields of Product, its hours and its listing cycle."""

    name: Text
    kind: Literal["future", "tas", "option"] = Field(
        "future", description='"future", "tas" or "option"'
    )
    shard: Annotated[int, whole_number(0, SHARDS - 1)]
    underlying: Root = ""
    multiplier: Positive
    tick: Positive
    spread_tick: Width
    leg_tick: Positive
    block_tick: Positive
    min_price: Price
    max_price: Price
    market_orders: Literal["never", "regular", "always"] = Field(
        "never", description='"never", "regular" or "always"'
    )
    good_till: Flag = True
    max_order_size: LeastSize = 25_000
    upper_limit: Percent = 0
    lower_limit: Percent = 0
    ladder_step: Percent = 0
    price_check: Percent = 0
    market_check: Percent = 0
    threshold_width: Percent = 0
    no_bust_range: Percent = 0
    priced_in_variance: Flag = False
    block_minimum: Size = 0
    block_leg_minimum: Size = 0
    block_strip_minimum: Size = 0
    block_strips: Flag = True
    derived_blocks: Literal["never", "single", "any"] = Field(
        "never", description='"never", "single" or "any"'
    )
    ecrp: Flag = True
    cross_minimum: LeastSize = 1
    halt_minutes: Minutes = 15
    pool: Root = ""
    pool_weight: Positive = SCALE
    position_limit: Size = 0
    accountability: Size = 0
    reportable_position: Size = 200
    reportable_volume: Size = 50
    settlement_steps: list[Literal["vwap", "twap", "midpoint", "nearest", "index", "linked"]] = (
        Field(
            ["midpoint", "nearest"],
            description='a list from "vwap", "twap", "midpoint", "nearest", "index" and "linked"',
        )
    )
    settlement_window_seconds: Annotated[int, whole_number(0, 3600)] = 0
    vwap_minimum: Size = 0
    twap_width: Width = 0
    twap_width_percent: Percent = 0
    settlement_tick: Positive = 1
    final_tick: Positive = SCALE // 100
    refuses_quotes: Flag = False
    unchanged_quote_keeps_priority: Flag = False
    spread_opening_seconds: Annotated[int, whole_number(0, 3600)] = 0

    extended_hours: Literal["none", "overnight", "both"] = Field(
        "none", description='"none", "overnight" or "both" (overnight and afternoon)'
    )
    holiday_sessions: Flag = True
    regular_open: Clock = time(8, 30)
    regular_close: Clock = time(15)
    pause_minutes: Minutes = 0
    extended_close: Clock = time(16)
    early_close: Clock = time(12)
    settlement_time: OptionalClock = None
    early_settlement_time: OptionalClock = None

    expiry: Annotated[str, AfterValidator(_expiry_rule)] = Field(
        "third_friday", description="one of " + ", ".join(f'"{name}"' for name in EXPIRY_RULES)
    )
    trading_ends: Clock = LATEST_CLOSE
    trading_ends_day_before: Flag = False
    weeks: Count = 0
    serial_months: Count = 0
    cycle_months: Count = 0
    cycle: list[Month] = Field([3, 6, 9, 12], min_length=1, description="a list of months, 1 to 12")
    serial_skips_cycle: Flag = False
    cycle_first_year: Annotated[
        int, Field(ge=2018, le=2099, description="a year, 2018 to 2099")
    ] = FIRST_DAY.year
    cycle_year_step: Annotated[int, whole_number(1, 10)] = 1
    year_digits: Annotated[int, whole_number(1, 2)] = 1
    extra_months: list[YearMonth] = Field(
        [], max_length=24, description='a list of up to 24 months, each like "2020-10"'
    )
    last_expiry: OptionalDay = None
    accountability_from_friday: Size = 0
    accountability_from_day_before: Size = 0

    @model_validator(mode="after")
    def _agree(self) -> Self:
        """Values that are each allowed may still contradict one another."""
        steps = set(self.settlement_steps)
        expiry = EXPIRY_RULES[self.expiry]
        months = self.serial_months + self.cycle_months
        gap_minutes = _minutes(self.extended_close) - _minutes(self.regular_close)
        reach_months = self.serial_months + self.cycle_months * self.cycle_year_step * 12 // len(
            set(self.cycle)
        )
        checks = {
            "min_price must be below max_price": self.min_price < self.max_price,
            "min_price must be above 0, except in TAS": self.kind == "tas" or self.min_price > 0,
            "underlying must name a future, for TAS or a linked settlement": bool(self.underlying)
            or (self.kind != "tas" and "linked" not in steps),
            "settlement_window_seconds must be above 0, for a VWAP or TWAP": (
                self.settlement_window_seconds > 0 or not steps & {"vwap", "twap"}
            ),
            "early_close must be after regular_open and no later than regular_close": (
                self.regular_open < self.early_close <= self.regular_close
            ),
            f"regular_close and extended_close must be no later than {LATEST_CLOSE:%H:%M}": (
                max(self.regular_close, self.extended_close) <= LATEST_CLOSE
            ),
            "extended_close must be after regular_close and its pause_minutes": (
                self.extended_hours != "both" or gap_minutes > self.pause_minutes
            ),
            "settlement_time must be within regular hours": self._settles_by(
                self.settlement_time, self.regular_close
            ),
            "early_settlement_time must be within a half day's regular hours": self._settles_by(
                self.early_settlement_time, self.early_close
            ),
            "weeks, serial_months or cycle_months must be above 0": (
                self.kind != "future" or self.weeks + months > 0
            ),
            f'weeks must be 0, since expiry "{self.expiry}" has no weekly contracts': (
                not self.weeks or expiry.weekday is not None
            ),
            f'serial_months and cycle_months must be 0, since expiry "{self.expiry}" is weekly': (
                not months or expiry.in_month is not None
            ),
            f'extra_months must be empty, since expiry "{self.expiry}" is weekly': (
                not self.extra_months or expiry.in_month is not None
            ),
            "cycle must leave some month out, when serial_skips_cycle is true": (
                not self.serial_skips_cycle or len(set(self.cycle)) < 12
            ),
            "cycle_months must be fewer, or year_digits 2, so that no two symbols are the same": (
                reach_months < 12 * 10**self.year_digits
            ),
        }
        for problem, holds in checks.items():
            if not holds:
                raise ValueError(problem)
        return self

    def _settles_by(self, settlement: time | None, close: time) -> bool:
        return self.kind != "future" or not settlement or self.regular_open < settlement <= close


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute
