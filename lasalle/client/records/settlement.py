"""Settlement prices, positions and cash."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class SettlementPrice:
    """`method` is the step that gave the price, and `basis` says what it worked from."""

    symbol: str
    product: str
    final_settlement_date: date
    business_day: date
    price: Decimal
    method: str
    basis: str


@dataclass(frozen=True)
class LoadedPrices:
    """`skipped` has the symbols that are not listed now."""

    prices: tuple[SettlementPrice, ...]
    skipped: tuple[str, ...]


@dataclass(frozen=True)
class ContractSummary:
    symbol: str
    product: str
    final_settlement_date: date
    settlement: SettlementPrice | None
    prior_price: Decimal | None
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    volume: int
    ecrp_volume: int
    open_interest: int


@dataclass(frozen=True)
class DailySummary:
    business_day: date
    contracts: tuple[ContractSummary, ...]


@dataclass(frozen=True)
class Position:
    firm: str
    account: str
    symbol: str
    quantity: int


@dataclass(frozen=True)
class StatementLine:
    firm: str
    account: str
    symbol: str
    opening: int
    bought: int
    sold: int
    closing: int
    mark: Decimal | None
    cash: Decimal
    pending: bool


@dataclass(frozen=True)
class Statement:
    """Cash is positive if the firm receives it. It is final once `complete` is true."""

    business_day: date
    complete: bool
    cash: Decimal
    due: date
    lines: tuple[StatementLine, ...]
