"""Exchanges for tests: `start`, the pytest plugin, and the types of its fixtures."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lasalle.testing.container import LaSalleContainer as LaSalleContainer
    from lasalle.testing.local import AsyncLocalExchange, LocalExchange, start

__all__ = ["AsyncLocalExchange", "LocalExchange", "start"]


def quiet_grpc() -> None:
    """Keeps gRPC, if it is not loaded yet, from logging each connection that a test breaks."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")


# Every pytest run imports this package, so gRPC is loaded only on first use.
if not TYPE_CHECKING:

    def __getattr__(name):
        # It is not in __all__, so that `import *` needs no testcontainers.
        if name == "LaSalleContainer":
            quiet_grpc()
            return import_module("lasalle.testing.container").LaSalleContainer
        if name in __all__:
            quiet_grpc()
            return getattr(import_module("lasalle.testing.local"), name)
        raise AttributeError(f"module 'lasalle.testing' has no attribute {name!r}")
