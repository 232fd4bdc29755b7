"""What the rulebook answers with. A type mirrors any message of its name in common.proto."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from typing import Literal

# A field called date hides the type in its class.
_Date = date

SHARDS = 4
# The first Business Day of CFE's current trading system.
FIRST_DAY = date(2018, 2, 26)
LAST_DAY = date(2099, 12, 31)


class Phase(StrEnum):
    """A state of the market in one instrument (P&P XIX)."""

    SUSPENDED = "suspended"
    RESTARTED = "restarted"
    QUEUING = "queuing"
    EXTENDED = "extended"
    REGULAR = "regular"
    CANCEL_ONLY = "cancel_only"
    HALTED = "halted"
    EXPIRED = "expired"


TRADING = (Phase.REGULAR, Phase.EXTENDED)


@dataclass(frozen=True, slots=True)
class Period:
    """A stretch of one phase. It includes its start and excludes its end."""

    phase: Phase
    start: datetime
    end: datetime
    business_day: date


@dataclass(frozen=True, slots=True)
class Holiday:
    """A weekday on which the exchange is closed, or has shorter hours."""

    date: _Date
    name: str
    kind: Literal["closed", "holiday_session", "early_close", "mourning"]
    # The last close of any product in that day's session; None if the exchange is closed.
    closes: datetime | None
    # The date itself if it closes early or is a day of mourning, or else the next Business Day.
    business_day: _Date


@dataclass(frozen=True, slots=True)
class Contract:
    """One expiry of a product."""

    symbol: str
    final_settlement_date: date
    trading_ends: datetime
    # The level in this contract alone on this Business Day, in contracts of the pool; 0 if none.
    accountability: int = 0
    # For a TAS contract, the future that it clears as.
    underlying: str = ""


@dataclass(frozen=True, slots=True)
class Product:
    """A product's rules on one Business Day.

    Prices, percentages, the multiplier and the pool weight are integers of 0.0001. A zero limit
    or check does not apply.
    """

    root: str
    name: str
    rule: str
    kind: str
    shard: int
    underlying: str
    multiplier: int
    tick: int
    spread_tick: int
    leg_tick: int
    block_tick: int
    min_price: int
    max_price: int
    market_orders: str
    good_till: bool
    max_order_size: int
    upper_limit: int
    lower_limit: int
    ladder_step: int
    price_check: int
    market_check: int
    threshold_width: int
    no_bust_range: int
    priced_in_variance: bool
    block_minimum: int
    block_leg_minimum: int
    block_strip_minimum: int
    block_strips: bool
    derived_blocks: str
    ecrp: bool
    cross_minimum: int
    halt_minutes: int
    pool: str
    pool_weight: int
    position_limit: int
    accountability: int
    reportable_position: int
    reportable_volume: int
    settlement_steps: tuple[str, ...]
    settlement_window_seconds: int
    vwap_minimum: int
    twap_width: int
    twap_width_percent: int
    settlement_tick: int
    final_tick: int
    refuses_quotes: bool = False
    unchanged_quote_keeps_priority: bool = False
    spread_opening_seconds: int = 0


@dataclass(frozen=True, slots=True)
class ProductDay:
    """One product on one Business Day. Its periods cover the whole day."""

    product: Product
    periods: tuple[Period, ...]
    contracts: tuple[Contract, ...]
    # None if the product has no daily settlement on this day.
    settlement_time: datetime | None


@dataclass(frozen=True, slots=True)
class BusinessDay:
    """The timetable of one Business Day, with any holiday session that belongs to it."""

    date: _Date
    previous_date: _Date
    next_date: _Date
    # A day starts where the one before it ends, after its last cancel-only period.
    start: datetime
    end: datetime
    # The first opening and the last close of any product.
    opens: datetime
    closes: datetime
    # No weekend or holiday lies between the prior settlement and this day (Rule 2002(k)).
    follows_settlement: bool
    closes_early: bool
    products: tuple[ProductDay, ...]
