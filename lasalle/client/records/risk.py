"""Firms, ports, limits and alerts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, NamedTuple, TypedDict

from lasalle.client.records import Price
from lasalle.client.records.orders import Prevention

Role = Literal["trader", "clearing_member", "trade_desk"]
CancelOnDisconnect = Literal["off", "day", "all"]
CancelOnEngineDisconnect = Literal["off", "none", "day", "all"]
PortKind = Literal["any", "order", "quote", "purge", "drop"]


@dataclass(frozen=True)
class Firm:
    name: str
    clearing_member: str
    efids: tuple[str, ...]


@dataclass(frozen=True)
class PortSettings:
    cancel_day_orders_at_segment_end: bool = False
    cancel_on_disconnect: CancelOnDisconnect = "off"
    cancel_on_reject: bool = False
    order_rate: int = 0
    quote_prevention: Prevention | None = None
    cancel_on_engine_disconnect: CancelOnEngineDisconnect = "off"
    silence_timeout_ms: int = 0
    drop_ports: Sequence[str] = ()
    drop_timeout_ms: int = 0
    cancel_on_drop_disconnect: CancelOnDisconnect = "off"


class PortTerms(TypedDict, total=False):
    """The keyword arguments of `open_port` and `firm`."""

    role: Role
    efid: str
    settings: PortSettings
    max_order_rate: int | None
    quote_port: bool
    kind: PortKind


@dataclass(frozen=True)
class BoeLogin:
    """What makes a port a session of Binary Order Entry."""

    unit: int
    session_id: str
    session_sub_id: str
    efids: tuple[str, ...]
    handling: str
    skip_carried_orders: bool


@dataclass(frozen=True)
class Port:
    id: str
    firm: str
    role: Role
    efid: str
    settings: PortSettings
    max_order_rate: int
    quote_port: bool
    revoked: bool
    kind: PortKind = "any"
    boe: BoeLogin | None = None


@dataclass(frozen=True)
class ComingNetLimits:
    """The net limits that replace the present ones when a Business Day begins."""

    business_day: date
    net_long: int | None = None
    net_short: int | None = None


@dataclass(frozen=True)
class Limits:
    """One party's limits (Rule 513A). When they are set, a None leaves that limit as it is."""

    product: str = ""
    efid: str = ""
    set_by: Role | None = None
    order_size: int | None = None
    net_long: int | None = None
    net_short: int | None = None
    price_check: Price | None = None
    market_check: Price | None = None
    execution_rate: int | None = None
    execution_interval_ms: int | None = None
    # Only ever read. `set_limits` makes them with `next_business_day`.
    coming: ComingNetLimits | None = None


@dataclass(frozen=True)
class FirmList:
    firms: tuple[Firm, ...]
    ports: tuple[Port, ...]
    limits: tuple[Limits, ...]


class Account(NamedTuple):
    """With no account named, it is every account of the firm that no person names."""

    firm: str
    account: str = ""


class Exemption(NamedTuple):
    product: str
    position_limit: int


@dataclass(frozen=True)
class Person:
    """Someone whose accounts are added together for position limits and reports."""

    name: str
    accounts: Sequence[Account]
    exemptions: Sequence[Exemption] = ()
    alert_only: bool = False


@dataclass(frozen=True)
class Alert:
    kind: str
    person: str
    firms: tuple[str, ...]
    subject: str
    level: int
    rule: str
    message: str
    time: datetime
    cleared: bool


@dataclass(frozen=True)
class LargeTrader:
    person: str
    product: str
    symbol: str
    long: int
    short: int
    volume: int
    reportable_position: bool
    reportable_volume: bool


@dataclass(frozen=True)
class LargeTraderList:
    business_day: date
    rows: tuple[LargeTrader, ...]
