"""A working model of Cboe Futures Exchange, with a clock that you control."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lasalle.client.blocking import Exchange, Feed, Trader, connect
    from lasalle.client.errors import ExchangeError, Rejected, Unavailable
    from lasalle.client.exchange import AsyncExchange, connect_async
    from lasalle.client.feeds import AsyncFeed
    from lasalle.client.records.market import Cursor
    from lasalle.client.records.orders import (
        Attribution,
        Derivation,
        Leg,
        NewOrder,
        Order,
        Outcome,
        Prevention,
        Quote,
        RelatedPosition,
    )
    from lasalle.client.records.risk import Account, Exemption, Limits, Person, PortSettings
    from lasalle.client.trader import AsyncTrader

__all__ = [
    "Account",
    "AsyncExchange",
    "AsyncFeed",
    "AsyncTrader",
    "Attribution",
    "Cursor",
    "Derivation",
    "Exchange",
    "ExchangeError",
    "Exemption",
    "Feed",
    "Leg",
    "Limits",
    "NewOrder",
    "Order",
    "Outcome",
    "Person",
    "PortSettings",
    "Prevention",
    "Quote",
    "Rejected",
    "RelatedPosition",
    "Trader",
    "Unavailable",
    "connect",
    "connect_async",
]

# Every pytest run imports this package for its plugin, so gRPC is loaded only on first use.
_MODULES = ("errors", "records.orders", "records.market", "records.risk", "blocking")

if not TYPE_CHECKING:

    def __getattr__(name):
        if name in __all__:
            modules = (import_module(f"lasalle.client.{module}") for module in _MODULES)
            return next(getattr(module, name) for module in modules if hasattr(module, name))
        raise AttributeError(f"module 'lasalle' has no attribute {name!r}")

    def __dir__():
        return __all__
