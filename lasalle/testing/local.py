"""A test's exchange. It runs on the client's background thread, so the test may block."""

import atexit
from contextlib import AsyncExitStack
from typing import Unpack

from lasalle.client.background import wait
from lasalle.client.blocking import Exchange, blocking
from lasalle.client.connection import Connection
from lasalle.client.errors import Rejected
from lasalle.client.exchange import TIMEOUT_SECONDS, AsyncExchange
from lasalle.client.forks import is_inherited
from lasalle.client.network import Network
from lasalle.client.testing import Crashable
from lasalle.market import Market
from lasalle.stack import StackOptions
from lasalle.stack.plan import Plan
from lasalle.stack.sandbox import Sandbox, opened
from lasalle.start_keys import DEFAULT_TIME, Start, StartKeys, read_keys
from lasalle.testing.events import last_events
from lasalle.testing.wall_time import wall_time
from lasalle_rulebook.times import parse_time
from lasalle_runtime.errors import Refusal

# Those that have been started and not yet closed.
running: list["LocalExchange"] = []


class AsyncLocalExchange(AsyncExchange):
    """The Trade Desk's client of an exchange that runs in this process."""

    def __init__(self, sandbox: Sandbox, exits: AsyncExitStack) -> None:
        stack = sandbox.stack
        network = Network(stack.address, stack.root_certificates, TIMEOUT_SECONDS)
        super().__init__(Connection(network, stack.desk_token), stream=True)
        self.addresses = stack.addresses
        self._sandbox = sandbox
        self._stack = stack
        self._exits = exits

    @property
    def market(self) -> "AsyncLocalMarket":
        return AsyncLocalMarket(self._sandbox)

    async def crash(self, name: Crashable) -> None:
        """Kills a service and starts it again; or, for "redis", loses every snapshot."""
        # A connection of its own, since a test may have closed this one to see what follows.
        async with self._stack.connect() as desk:
            await desk.crash(name)


class _MarketListing:
    """What the sandbox's market trades. After a reset that is another market."""

    def __init__(self, sandbox: Sandbox) -> None:
        self._sandbox = sandbox
        self._market()

    @property
    def symbols(self) -> list[str]:
        """The contracts of the latest step."""
        return self._market().symbols

    @property
    def spreads(self) -> list[str]:
        """The spreads of the latest step."""
        return self._market().spreads

    @property
    def tas(self) -> list[str]:
        """The TAS contracts of the latest step."""
        return self._market().tas

    def _market(self) -> Market:
        if self._sandbox.market is None:
            raise AttributeError("There is no market: add market=True to the marker or to start.")
        return self._sandbox.market


class AsyncLocalMarket(_MarketListing):
    async def step(self, times: int = 1) -> None:
        """In each contract the makers renew their quotes, and a taker may trade."""
        try:
            await self._sandbox.step_market(times)
        except Refusal as refusal:
            why = refusal.rejection
            raise Rejected(why.reason, why.rule, why.message) from None


class BlockingMarket(_MarketListing):
    def __init__(self, sandbox: Sandbox) -> None:
        super().__init__(sandbox)
        self._twin = AsyncLocalMarket(sandbox)

    step = blocking(AsyncLocalMarket.step)


class LocalExchange(Exchange):
    """The Trade Desk's client of an exchange that runs in this process."""

    _twin: AsyncLocalExchange

    def __init__(self, twin: AsyncLocalExchange, *, owns_exchange: bool) -> None:
        super().__init__(twin)
        self.addresses = twin.addresses
        self._owns_exchange = owns_exchange
        running.append(self)
        atexit.register(self._stop)

    @property
    def market(self) -> BlockingMarket:
        return BlockingMarket(self._twin._sandbox)

    def close(self) -> None:
        """Closes the client and its firms' ports. If `start` made the exchange, it stops too."""
        if self._owns_exchange:
            self._stop()
        else:
            super().close()

    def last_events(self) -> str:
        """The last order events and refusals of every firm but the market's, one to a line."""
        if is_inherited():
            return "A forked process cannot read them."
        return wait(lambda: last_events(self._twin._stack.backend.log))

    def _stop(self) -> None:
        if self in running and not is_inherited():
            running.remove(self)
            atexit.unregister(self._stop)
            wait(self._twin._exits.aclose)


def start(
    *, kafka: str | None = None, redis: str | None = None, **keys: Unpack[StartKeys]
) -> LocalExchange:
    """Starts an exchange on free loopback ports, and returns its Trade Desk's client.

    It stops at the end of a `with` block, on `close`, or when the program ends. The keys are the
    pytest marker's. With `kafka` and `redis`, each service is a process on those servers.
    """
    return launch(read_keys(keys, "start"), kafka, redis, owns_exchange=True)


def launch(
    keys: Start, kafka: str | None, redis: str | None, *, owns_exchange: bool
) -> LocalExchange:
    options = StackOptions(
        at=parse_time(DEFAULT_TIME) if keys.at is None else keys.at,
        speed=keys.speed,
        notices=keys.notices,
        seed=keys.seed or 0,
        kafka=kafka,
        redis=redis,
        wall_time=wall_time,
        allow_faults=True,
        gateways=bool(keys.gateways),
    )
    plan = Plan(options, keys.settlements or {}, keys.market or None)

    async def starting() -> AsyncLocalExchange:
        async with AsyncExitStack() as on_failure:
            exits = await on_failure.enter_async_context(AsyncExitStack())
            exchange = AsyncLocalExchange(await exits.enter_async_context(opened(plan)), exits)
            exits.push_async_callback(exchange.close)
            await exchange._connection.open()
            on_failure.pop_all()
        return exchange

    return LocalExchange(wait(starting), owns_exchange=owns_exchange)
