"""The way in: a connection to one exchange."""

import asyncio
import itertools
from collections.abc import Generator
from typing import Any, Unpack

from lasalle.client import values
from lasalle.client.arguments import checks_arguments, named, unchecked
from lasalle.client.connection import Connection
from lasalle.client.desk import AsyncDesk, new_token
from lasalle.client.forks import is_inherited
from lasalle.client.network import Network
from lasalle.client.prior_prices import check_expiries
from lasalle.client.records import Seconds
from lasalle.client.records.risk import PortTerms
from lasalle.client.testing import AsyncTesting, reset_request
from lasalle.client.trader import AsyncTrader
from lasalle.files.settlements import SettlementFile
from lasalle.start_keys import StartKeys, read_keys

TIMEOUT_SECONDS = 30.0


@checks_arguments
class AsyncExchange(AsyncTesting):
    """Does whatever its token's role allows. `desk`, `firm` and faults need the Trade Desk's."""

    def __init__(self, connection: Connection, *, stream: bool) -> None:
        super().__init__(connection, stream=stream)
        self.desk = AsyncDesk(connection)
        self._stream = stream
        self._traders: list[AsyncTrader] = []
        self._opening = asyncio.Lock()

    async def firm(
        self, name: str, *, port: str = "", token: str = "", **terms: Unpack[PortTerms]
    ) -> AsyncTrader:
        """Opens a new port for a firm, which is first created, without limits, if need be.

        The port's token is a random one, unless it is given.
        """
        token = token or new_token()
        async with self._opening:
            known = await self.firms()
            if all(firm.name != name for firm in known.firms):
                await self.desk.create_firm(name, unlimited=True)
            taken = {each.id for each in known.ports}
            free = (str(number) for number in itertools.count(1) if f"{name}/{number}" not in taken)
            await self.desk.open_port(name, port or next(free), token, **terms)
        own = Connection(self._network, token)
        self._traders.append(AsyncTrader(own, stream=self._stream, desk=self._connection))
        return self._traders[-1]

    @unchecked
    async def reset(self, **keys: Unpack[StartKeys]) -> None:
        """Deletes the exchange, with its firms and tokens, and starts anew on the same addresses.

        The keys are those of `lasalle.testing.start`. One that is left out is as it was at the
        first start. This client goes on working, but its feeds and its firms' ports are closed.
        """
        start = read_keys(keys, "reset")
        await self._change("Reset", reset_request(start))
        traders, self._traders = self._traders, []
        await asyncio.gather(self._feeds.close(), *(trader.close() for trader in traders))
        await self._connection.refresh()
        if isinstance(start.settlements, SettlementFile):
            check_expiries(start.settlements, await self.daily_summary())

    async def close(self) -> None:
        """Closes the connection, and the ports that `firm` returned."""
        if is_inherited():
            return
        await asyncio.gather(super().close(), *(trader.close() for trader in self._traders))
        await self._network.close()


class Connecting:
    """Await it, or use it in `async with` to have the connection closed."""

    def __init__(self, connection: Connection, stream: bool) -> None:
        self._connection = connection
        self._stream = stream

    def __await__(self) -> Generator[Any, None, AsyncExchange]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> AsyncExchange:
        self._exchange = AsyncExchange(self._connection, stream=self._stream)
        try:
            await self._connection.open()
        except BaseException:
            await self._exchange.close()
            raise
        return self._exchange

    async def __aexit__(self, *_: object) -> None:
        await self._exchange.close()


def connect_async(
    address: str,
    token: str,
    *,
    root_certificates: bytes | None = None,
    timeout: Seconds | None = TIMEOUT_SECONDS,
    stream: bool = True,
) -> Connecting:
    """Connects to the exchange at `address`: its one address, or its session service's.

    `root_certificates` (PEM) turns on TLS; b"" trusts the usual authorities. Calls are sent again
    for `timeout` seconds before `Unavailable` is raised. Without `stream`, each command is a call
    of its own: slower, but closing then never triggers cancel on disconnect.
    """
    network = Network(
        named(values.text, "address", address),
        named(values.pem, "root_certificates", root_certificates),
        TIMEOUT_SECONDS if timeout is None else named(values.seconds, "timeout", timeout),
    )
    connection = Connection(network, named(values.text, "token", token))
    return Connecting(connection, named(values.flag, "stream", stream))
