"""Orders, quotes and what becomes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple, TypedDict

from lasalle.client.records import Price, Side

TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok"]
OrderStatus = Literal["open", "filled", "canceled"]
PreventionMode = Literal["newest", "oldest", "both"]
PreventionLevel = Literal["firm", "efid", "group", "none"]


@dataclass(frozen=True)
class Rejection:
    """Why the exchange refused or canceled something."""

    reason: str
    rule: str
    message: str
    # No rule was broken: the Trade Desk asked for it with `refuse_next`.
    forced: bool = False
    # With "locked_out", if the lockout is of one product.
    product: str = ""

    def __str__(self) -> str:
        rule = f" ({self.rule})" if self.rule else ""
        return f"{self.reason}{rule}: {self.message}"


@dataclass(frozen=True)
class Prevention:
    """Match trade prevention (Rule 406B). The level "none" turns off the port's setting."""

    mode: PreventionMode | None
    level: PreventionLevel = "firm"
    group: str = ""


@dataclass(frozen=True)
class Attribution:
    """Rule 403's fields."""

    efid: str = ""
    account: str = ""
    operator: str = ""
    origin: str = ""
    cti: int = 0
    manual: bool = False
    # Mass cancels and lockouts through the gateway may name it.
    custom_group: int = 0
    # No rule looks at the rest, which CFE's own protocols carry.
    open_close: str = ""
    cmta: int = 0
    clearing_account: str = ""
    frequent_trader: str = ""
    handling: str = ""
    country: str = ""


class OrderTerms(TypedDict, total=False):
    """The keyword arguments of `buy` and `sell`."""

    client_order_id: str
    time_in_force: TimeInForce
    stop_price: Price | None
    until: datetime | date | str | None
    minimum_quantity: int
    prevention: Prevention | None
    attribution: Attribution | None


class NewOrder(NamedTuple):
    """An order to send. Without a price it is a market order."""

    symbol: str
    side: Side
    quantity: int
    price: Price | None = None
    client_order_id: str = ""
    time_in_force: TimeInForce = "day"
    stop_price: Price | None = None
    until: datetime | date | str | None = None
    minimum_quantity: int = 0
    prevention: Prevention | None = None
    attribution: Attribution | None = None


class Quote(NamedTuple):
    """Replaces the port's last quote on that side. Quantity 0 cancels it."""

    symbol: str
    side: Side
    quantity: int
    price: Price = 0
    client_order_id: str = ""
    size_modifier: bool = False


class Leg(NamedTuple):
    """Part of a Block Trade or an ECRP. The buyer sells a leg with a negative quantity."""

    symbol: str
    quantity: int
    price: Price


@dataclass(frozen=True)
class RelatedPosition:
    """The other half of an ECRP, in words (Rule 414(k))."""

    identity: str
    quantity: str
    price: str


@dataclass(frozen=True)
class Derivation:
    """How a derived Block Trade was priced (Rule 415(s))."""

    hedge_product: str
    hedge_start: datetime | str
    hedge_end: datetime | str
    hedge_method: str
    price_formula: str


class Fill(NamedTuple):
    trade_id: int
    quantity: int
    price: Decimal


class Outcome(NamedTuple):
    """An order as it stood after one command, with the fills that this command made."""

    order_id: int
    status: OrderStatus
    leaves: int
    filled: int
    fills: Sequence[Fill]
    cancel_reason: Rejection | None


@dataclass(frozen=True)
class OrderOptions:
    stop_price: Decimal | None
    until: datetime | None
    minimum_quantity: int
    prevention: Prevention | None
    attribution: Attribution | None


@dataclass(frozen=True)
class Order:
    order_id: int
    client_order_id: str
    port: str
    symbol: str
    side: Side
    quantity: int
    price: Decimal | None
    time_in_force: TimeInForce
    options: OrderOptions
    status: OrderStatus
    filled: int
    leaves: int
    fills: tuple[Fill, ...]
    cancel_reason: Rejection | None
    quote: bool
    waiting: bool


# An order goes by what an earlier call returned, its order id, or its client order id.
OrderName = Outcome | Order | int | str


@dataclass(frozen=True)
class OrderEvent:
    kind: Literal["accepted", "filled", "canceled", "replaced", "amended", "triggered", "repriced"]
    order_id: int
    client_order_id: str
    port: str
    symbol: str
    side: Side
    price: Decimal
    quantity: int
    leaves: int
    fill: Fill | None
    cancel_reason: Rejection | None
    time_in_force: TimeInForce
    options: OrderOptions | None
    market: bool
    quote: bool
    waiting: bool
    ends_with_segment: bool | None = None
