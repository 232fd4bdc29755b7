"""Where a scenario is played: on a fresh exchange of its own, or on one that is running."""

from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass

from lasalle.client.codec import to_decimal
from lasalle.client.errors import ExchangeError
from lasalle.client.exchange import AsyncExchange, connect_async
from lasalle.files.text import FileError
from lasalle.market.crowd import MAKERS
from lasalle.scenarios.scenario import Scenario
from lasalle.scenarios.system.foretelling import spell_time
from lasalle.stack import StackOptions
from lasalle.stack.plan import Plan
from lasalle.stack.sandbox import opened
from lasalle_rulebook.times import to_ns

# The Trade Desk's client, and what the reader of the verdict should know about the exchange.
Ready = tuple[AsyncExchange, list[str]]


@dataclass(frozen=True)
class Fresh:
    kafka: str | None = None
    redis: str | None = None

    @asynccontextmanager
    async def ready_for(self, scenario: Scenario) -> AsyncIterator[Ready]:
        options = StackOptions(
            at=to_ns(scenario.start),
            kafka=self.kafka,
            redis=self.redis,
            notices=scenario.notices,
            seed=scenario.seed,
            allow_faults=True,
            gateways=scenario.gateways,
        )
        # A market needs the prices before it opens.
        plan = Plan(options, scenario.settlements if scenario.market else {}, scenario.market)
        async with AsyncExitStack() as exits:
            with _blamed_on(scenario):
                stack = (await exits.enter_async_context(opened(plan))).stack
            yield await exits.enter_async_context(stack.connect()), []


@dataclass(frozen=True)
class Running:
    address: str
    token: str
    reset: bool = False
    root_certificates: bytes | None = None
    # Whether a scenario's system is running there already, rather than started for it.
    has_system: bool = False

    @asynccontextmanager
    async def ready_for(self, scenario: Scenario) -> AsyncIterator[Ready]:
        connecting = connect_async(
            self.address, self.token, root_certificates=self.root_certificates
        )
        async with AsyncExitStack() as exits:
            with _blamed_on(scenario):
                exchange = await exits.enter_async_context(connecting)
                if (port := await exchange.port()).role != "trade_desk":
                    raise ValueError(f"the token is that of {port.id}; give the Trade Desk's.")
                await self._check_system(exchange, scenario)
                notes = await (_reset if self.reset else _catch_up)(exchange, scenario)
                if scenario.gateways:
                    await exchange.multicast()  # It is refused if no gateway runs.
                # Only a sandbox's own firms outlast a reset.
                await self._check_system(exchange, scenario)
            yield exchange, notes

    async def _check_system(self, exchange: AsyncExchange, scenario: Scenario) -> None:
        firm = scenario.system.firm if scenario.system and self.has_system else ""
        if firm and not await _has_firm(exchange, firm):
            raise ValueError(
                f"the exchange has no firm {firm} that a system could be running as. Name one "
                "that it has, or give the system's command after `--`."
            )


Venue = Fresh | Running


@contextmanager
def _blamed_on(scenario: Scenario) -> Iterator[None]:
    try:
        yield
    except (ExchangeError, ValueError) as error:
        raise FileError(scenario.path, f"cannot be played: {error}") from None


async def _has_firm(exchange: AsyncExchange, name: str) -> bool:
    return any(firm.name == name for firm in (await exchange.firms()).firms)


async def _reset(exchange: AsyncExchange, scenario: Scenario) -> list[str]:
    market = scenario.market
    path = [(one.time, one.symbol, to_decimal(one.price)) for one in market.path] if market else []
    keys = market and {"symbols": list(market.symbols), "months": market.months, "price_path": path}
    await exchange.reset(
        at=scenario.start,
        speed=0,
        seed=scenario.seed,
        settlements=scenario.settlements if market else {},
        notices=scenario.notices,
        market=keys or False,
        gateways=scenario.gateways or None,
    )
    return []


async def _catch_up(exchange: AsyncExchange, scenario: Scenario) -> list[str]:
    """Moves the clock on to the start, unless the exchange lacks the market that is wanted."""
    if scenario.market and scenario.market.path:
        raise ValueError("a running market cannot be given a price path. Add --reset.")
    if scenario.market and not await _has_firm(exchange, MAKERS):
        raise ValueError("the exchange has no market. Start it with --market, or add --reset.")
    clock = await exchange.clock.read()
    if scenario.drill and clock.mode != "manual":
        raise ValueError("a drill needs a clock that stands still. Stop it, or add --reset.")
    now = clock.time
    if now < scenario.start:
        # A system that is running already meets these boundaries too.
        await exchange.clock.advance_to(scenario.start, quiet=scenario.quiet)
    elif now > scenario.start:
        return [f"The clock was past the start, so the steps began on {spell_time(now)}."]
    return []
