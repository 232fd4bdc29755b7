"""Books, trades and the messages of the report and market data streams."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from lasalle.client.records import Phase, Side
from lasalle.client.records.orders import Attribution, OrderEvent

MarketView = Literal["top", "depth", "orders"]


class Level(NamedTuple):
    price: Decimal
    quantity: int


@dataclass(frozen=True)
class InstrumentStatus:
    symbol: str
    phase: Phase
    lower_limit: Decimal | None
    upper_limit: Decimal | None
    awaiting_prices: bool


@dataclass(frozen=True)
class Book:
    """The best prices come first."""

    status: InstrumentStatus
    bids: tuple[Level, ...]
    asks: tuple[Level, ...]
    last_price: Decimal | None
    time: datetime
    business_day: date


@dataclass(frozen=True)
class Party:
    port: str
    order_id: int
    attribution: Attribution


@dataclass(frozen=True)
class Trade:
    trade_id: int
    match_id: int
    time: datetime
    symbol: str
    quantity: int
    price: Decimal
    condition: Literal[
        "regular", "opening", "spread", "spread_leg", "legged", "block", "derived_block", "ecrp"
    ]
    action: Literal["new", "busted", "adjusted", "restated"]
    buyer: Party | None
    seller: Party | None
    previous_price: Decimal
    clearing_price: Decimal | None
    # With a new trade, the side that took the other's order. An auction and a report have none.
    aggressor: Side | None = None


class Cursor(NamedTuple):
    """A place in one shard's journal."""

    shard: int
    sequence: int


@dataclass(frozen=True)
class Reports:
    """A firm's news of one moment. Keep `cursor` to resume from only if `more` is false."""

    cursor: Cursor
    more: bool
    time: datetime
    order_events: tuple[OrderEvent, ...]
    trades: tuple[Trade, ...]


@dataclass(frozen=True)
class Top:
    """An empty side has quantity 0."""

    symbol: str
    bid: Decimal
    bid_quantity: int
    ask: Decimal
    ask_quantity: int


@dataclass(frozen=True)
class LevelChange:
    symbol: str
    side: Side
    price: Decimal
    quantity: int


@dataclass(frozen=True)
class BookOrder:
    order_id: int
    symbol: str
    side: Side
    price: Decimal
    quantity: int
    queued: bool


@dataclass(frozen=True)
class MarketData:
    """What changed at one moment. Keep `cursor` to resume from only if `more` is false."""

    cursor: Cursor
    more: bool
    snapshot: bool
    time: datetime
    statuses: tuple[InstrumentStatus, ...]
    trades: tuple[Trade, ...]
    tops: tuple[Top, ...]
    levels: tuple[LevelChange, ...]
    orders: tuple[BookOrder, ...]
    # With a snapshot: resume from here to see what led up to it.
    earlier: Cursor | None = None
