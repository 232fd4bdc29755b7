"""The console's way to the exchange. All users share its channels; each call has its own token."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass

from lasalle.client.connection import Connection
from lasalle.client.exchange import AsyncExchange
from lasalle.client.market import AsyncMarket
from lasalle.client.network import Network
from lasalle.console.watch import Watch
from lasalle_proto.v1.session_pb2 import GetDirectoryRequest

TIMEOUT_SECONDS = 10.0
MAX_WATCHES = 32


class Gateway:
    def __init__(
        self,
        address: str,
        root_certificates: bytes | None,
        certified_names: Mapping[str, str] | None = None,
    ) -> None:
        self._network = Network(address, root_certificates, TIMEOUT_SECONDS)
        self._network.certified_names.update(certified_names or {})
        # By token and product, with the one least recently read first.
        self._watches: dict[tuple[str, str], Watch] = {}

    async def visit(self, token: str) -> "Visit":
        """Raises at once if the exchange is down or does not know the token."""
        connection = Connection(self._network, token)
        await connection.open()
        # A Trade stream would trigger the port's cancel on disconnect when it ended.
        return Visit(AsyncExchange(connection, stream=False), connection, self)

    async def watch(self, connection: Connection, product: str) -> Watch:
        key = (connection.token, product)
        watch = self._watches.pop(key, None)
        if watch is None or watch.ended:
            watch = Watch(AsyncMarket(connection), product)
        self._watches[key] = watch
        if len(self._watches) > MAX_WATCHES:
            await self._watches.pop(next(iter(self._watches))).close()
        await watch.ready()
        return watch

    async def forget(self) -> None:
        """What answers after an outage may be a new exchange, with another journal."""
        watches, self._watches = self._watches, {}
        await asyncio.gather(*(watch.close() for watch in watches.values()))

    async def close(self) -> None:
        await self.forget()
        await self._network.close()


@dataclass(frozen=True)
class Visit:
    """One request's access to the exchange, which is exactly that of its token."""

    exchange: AsyncExchange
    _connection: Connection
    _gateway: Gateway

    async def watch(self, product: str) -> Watch:
        return await self._gateway.watch(self._connection, product)

    async def roots(self) -> list[str]:
        """Every product that the exchange has ever listed."""
        request = GetDirectoryRequest()
        directory = await self._connection.call(lambda to: to.session().GetDirectory, request)
        return [route.product for route in directory.routes]
