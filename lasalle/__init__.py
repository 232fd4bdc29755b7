"""A working model of Cboe Futures Exchange, with a clock that you control."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lasalle.client.blocking import Exchange, Feed, Trader, connect
    from lasalle.client.errors import ExchangeError, Rejected, Unavailable
    from lasalle.client.exchange import AsyncExchange, connect_async
    from lasalle.client.feeds import AsyncFeed
    from lasalle.client.records.calendar import (
        ClockReading,
        Contract,
        Moment,
        Period,
        Product,
        ProductDay,
    )
    from lasalle.client.records.gateway import BoeSession, FeedLogin, Multicast, SessionTerms
    from lasalle.client.records.market import (
        Book,
        BookOrder,
        Cursor,
        InstrumentStatus,
        Level,
        LevelChange,
        MarketData,
        Party,
        Reports,
        Top,
        Trade,
    )
    from lasalle.client.records.orders import (
        Attribution,
        Derivation,
        Fill,
        Leg,
        NewOrder,
        Order,
        OrderEvent,
        OrderOptions,
        OrderTerms,
        Outcome,
        Prevention,
        Quote,
        Rejection,
        RelatedPosition,
    )
    from lasalle.client.records.risk import (
        Account,
        Alert,
        BoeLogin,
        ComingNetLimits,
        Exemption,
        Firm,
        FirmList,
        LargeTrader,
        LargeTraderList,
        Limits,
        Person,
        Port,
        PortSettings,
        PortTerms,
    )
    from lasalle.client.records.settlement import (
        ContractSummary,
        DailySummary,
        LoadedPrices,
        Position,
        SettlementPrice,
        Statement,
        StatementLine,
    )
    from lasalle.client.trader import AsyncTrader

    __version__: str
    from lasalle.client.records.testing import FirmActivity, Refusal

__all__ = [
    "Account",
    "Alert",
    "AsyncExchange",
    "AsyncFeed",
    "AsyncTrader",
    "Attribution",
    "BoeLogin",
    "BoeSession",
    "Book",
    "BookOrder",
    "ClockReading",
    "ComingNetLimits",
    "Contract",
    "ContractSummary",
    "Cursor",
    "DailySummary",
    "Derivation",
    "Exchange",
    "ExchangeError",
    "Exemption",
    "Feed",
    "FeedLogin",
    "Fill",
    "Firm",
    "FirmActivity",
    "FirmList",
    "InstrumentStatus",
    "LargeTrader",
    "LargeTraderList",
    "Leg",
    "Level",
    "LevelChange",
    "Limits",
    "LoadedPrices",
    "MarketData",
    "Moment",
    "Multicast",
    "NewOrder",
    "Order",
    "OrderEvent",
    "OrderOptions",
    "OrderTerms",
    "Outcome",
    "Party",
    "Period",
    "Person",
    "Port",
    "PortSettings",
    "PortTerms",
    "Position",
    "Prevention",
    "Product",
    "ProductDay",
    "Quote",
    "Refusal",
    "Rejected",
    "Rejection",
    "RelatedPosition",
    "Reports",
    "SessionTerms",
    "SettlementPrice",
    "Statement",
    "StatementLine",
    "Top",
    "Trade",
    "Trader",
    "Unavailable",
    "connect",
    "connect_async",
]

# Every pytest run imports this package for its plugin, so gRPC is loaded only on first use.
_MODULES = (
    "errors",
    "records.orders",
    "records.market",
    "records.risk",
    "records.calendar",
    "records.settlement",
    "records.testing",
    "records.gateway",
    "blocking",
)


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("lasalle")
    except PackageNotFoundError:
        return "0+unknown"


if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            return _version()
        if name in __all__:
            modules = (import_module(f"lasalle.client.{module}") for module in _MODULES)
            return next(getattr(module, name) for module in modules if hasattr(module, name))
        raise AttributeError(f"module 'lasalle' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
