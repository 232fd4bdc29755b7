"""The pytest plugin, and the types of its fixtures."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lasalle.testing.local import AsyncLocalExchange, LocalExchange

__all__ = ["AsyncLocalExchange", "LocalExchange"]

# Every pytest run imports this package, so gRPC is loaded only on first use.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name in __all__:
            return getattr(import_module("lasalle.testing.local"), name)
        raise AttributeError(f"module 'lasalle.testing' has no attribute {name!r}")
