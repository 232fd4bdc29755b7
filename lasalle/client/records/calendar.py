"""Time, hours and listings."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from lasalle.client.records import Phase


@dataclass(frozen=True)
class ClockReading:
    mode: Literal["real", "manual", "fast"]
    time: datetime
    speed: float
    business_day: date
    next_boundary: datetime | None
    # What the clock of the session service's host says, if it has jumped and is not followed.
    host_time: datetime | None = None


@dataclass(frozen=True)
class Period:
    """A stretch of one phase. It includes its start and excludes its end."""

    business_day: date
    phase: Phase
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Moment:
    phase: Phase
    is_open: bool
    is_business_day: bool
    business_day: date


@dataclass(frozen=True)
class Contract:
    symbol: str
    final_settlement_date: date
    trading_ends: datetime
    accountability: int
    underlying: str


@dataclass(frozen=True)
class Product:
    """A product's rules on one Business Day. A zero limit or check does not apply."""

    root: str
    name: str
    rule: str
    kind: str
    shard: int
    underlying: str
    multiplier: Decimal
    tick: Decimal
    spread_tick: Decimal
    leg_tick: Decimal
    block_tick: Decimal
    min_price: Decimal
    max_price: Decimal
    market_orders: str
    good_till: bool
    max_order_size: int
    upper_limit: Decimal
    lower_limit: Decimal
    ladder_step: Decimal
    price_check: Decimal
    market_check: Decimal
    threshold_width: Decimal
    no_bust_range: Decimal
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
    pool_weight: Decimal
    position_limit: int
    accountability: int
    reportable_position: int
    reportable_volume: int
    settlement_steps: tuple[str, ...]
    settlement_window_seconds: int
    vwap_minimum: int
    twap_width: Decimal
    twap_width_percent: Decimal
    settlement_tick: Decimal
    final_tick: Decimal
    refuses_quotes: bool = False
    unchanged_quote_keeps_priority: bool = False
    spread_opening_seconds: int = 0


@dataclass(frozen=True)
class ProductDay:
    product: Product
    periods: tuple[Period, ...]
    contracts: tuple[Contract, ...]
    settlement_time: datetime | None
