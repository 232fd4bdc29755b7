"""One test's exchange. It runs on the client's background thread, so a test may block."""

import asyncio
from contextlib import AsyncExitStack

from lasalle.client.background import wait
from lasalle.client.blocking import Exchange, blocking
from lasalle.client.clock import AsyncClock
from lasalle.client.connection import Connection
from lasalle.client.errors import ExchangeError
from lasalle.client.exchange import TIMEOUT_SECONDS, AsyncExchange
from lasalle.client.forks import is_inherited
from lasalle.client.network import Network
from lasalle.client.records.calendar import ClockReading
from lasalle.files.settlements import load_settlements
from lasalle.files.text import FileError
from lasalle.market import Market
from lasalle.stack import Stack, running
from lasalle.testing.events import last_events
from lasalle.testing.marker import Plan
from lasalle_proto.v1.session_pb2 import AdvanceClockRequest
from lasalle_rulebook.times import from_ns, to_ns
from lasalle_runtime.errors import StartupError
from lasalle_runtime.event_loop import cancel

START_ERRORS = (ExchangeError, FileError, StartupError, ValueError)


class MarketClock(AsyncClock):
    """The market takes a step after each move, and at each turn of its price path on the way."""

    def __init__(self, connection: Connection, market: Market) -> None:
        super().__init__(connection)
        self._market = market

    async def _advance(self, request: AdvanceClockRequest) -> ClockReading:
        start = await self.read()
        if request.next_boundary:
            target = to_ns(start.next_boundary or start.time)
        else:
            target = request.time or to_ns(start.time) + request.by_nanoseconds
        # A running clock could pass a stop by itself, and its market needs none.
        if start.mode == "manual":
            for stop in self._market.turns(start.time, from_ns(target)):
                await super()._advance(AdvanceClockRequest(time=to_ns(stop)))
                await self._market.step()
                request = AdvanceClockRequest(time=target)
        reading = await super()._advance(request)
        await self._market.step()
        return reading


class AsyncLocalExchange(AsyncExchange):
    """The Trade Desk's client, with control over the services and the market."""

    def __init__(self, stack: Stack, exits: AsyncExitStack) -> None:
        network = Network(stack.address, stack.root_certificates, TIMEOUT_SECONDS)
        super().__init__(Connection(network, stack.desk_token), stream=True)
        self.addresses = stack.addresses
        self._stack = stack
        self._exits = exits
        self._market: Market | None = None

    @property
    def market(self) -> Market:
        if self._market is None:
            raise AttributeError("There is no market: add market=True to the exchange marker.")
        return self._market

    async def crash(self, name: str) -> None:
        """Kills a service and starts it again; or, for "redis", loses every snapshot."""
        await self._stack.crash(name)

    async def _set_up(self, plan: Plan) -> None:
        self._exits.push_async_callback(self.close)
        await self._connection.open()
        if plan.settlements:
            loaded = await load_settlements(self, plan.settlements)
            if not loaded.prices:
                skipped = ", ".join(loaded.skipped[:5])
                raise ValueError(f"No contract among the settlements is listed then: {skipped}.")
        if plan.market:
            self._market = await Market.open(self, plan.market, plan.stack.seed)
            self.clock = MarketClock(self._connection, self._market)
            stepping = asyncio.create_task(self._market.run(while_still=False))
            self._exits.push_async_callback(cancel, [stepping])


class BlockingMarket:
    def __init__(self, twin: Market) -> None:
        self._twin = twin

    step = blocking(Market.step)

    @property
    def symbols(self) -> list[str]:
        """The contracts of the latest step."""
        return self._twin.symbols


class LocalExchange(Exchange):
    """The Trade Desk's client, with control over the services and the market."""

    _twin: AsyncLocalExchange

    def __init__(self, twin: AsyncLocalExchange) -> None:
        super().__init__(twin)
        self.addresses = twin.addresses

    crash = blocking(AsyncLocalExchange.crash)

    @property
    def market(self) -> BlockingMarket:
        return BlockingMarket(self._twin.market)

    def _last_events(self) -> str:
        if is_inherited():
            return "A forked process cannot read them."
        return wait(lambda: last_events(self._twin._stack.backend.log))

    def _stop(self) -> None:
        if not is_inherited():
            wait(self._twin._exits.aclose)


def start(plan: Plan) -> LocalExchange:
    async def starting() -> AsyncLocalExchange:
        exits = AsyncExitStack()
        try:
            stack = await exits.enter_async_context(running(plan.stack))
            exchange = AsyncLocalExchange(stack, exits)
            await exchange._set_up(plan)
        except BaseException:
            await exits.aclose()
            raise
        return exchange

    return LocalExchange(wait(starting))
