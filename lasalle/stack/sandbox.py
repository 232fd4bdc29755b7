"""A local exchange with its prices and its market, whose services the Trade Desk can stop."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, contextmanager, nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path

from lasalle.client.errors import ExchangeError
from lasalle.client.exchange import AsyncExchange
from lasalle.client.prior_prices import load_settlements
from lasalle.files.text import FileError
from lasalle.market import Market
from lasalle.stack.escort import MarketEscort
from lasalle.stack.plan import Plan
from lasalle.stack.stack import Stack, running, settings_of
from lasalle_proto.v1.testing_pb2 import ResetRequest
from lasalle_rulebook import Rulebook
from lasalle_runtime.errors import Refusal, StartupError, invalid
from lasalle_runtime.event_loop import cancel, race
from lasalle_session.service import first_clock

START_ERRORS = (ExchangeError, FileError, StartupError, ValueError)

Furnish = Callable[[AsyncExchange], Awaitable[None]]


class Sandbox:
    """With `lively`, its market steps each second even while the clock stands still."""

    def __init__(self, stack: Stack, plan: Plan, *, lively: bool = False) -> None:
        self.stack = stack
        self.market: Market | None = None
        # Called with the Trade Desk's client after each reset, to make the firms that it lost.
        self.furnish: Furnish | None = None
        self._plan = plan
        self._lively = lively
        self._escort: MarketEscort | None = None
        # What belongs to the present exchange, and ends with a reset.
        self._exits = AsyncExitStack()
        self._supervising = asyncio.Lock()
        self._notices: tempfile.TemporaryDirectory[str] | None = None
        self._resets = count()
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def set_up(self, plan: Plan) -> AsyncExchange:
        """Loads the prices and opens the market. Returns the Trade Desk's client that did."""
        stack = self.stack
        exchange = await self._exits.enter_async_context(stack.connect())
        if plan.settlements:
            loaded = await load_settlements(exchange, plan.settlements)
            if not loaded.prices:
                skipped = ", ".join(loaded.skipped[:5])
                raise ValueError(f"No contract among the settlements is listed then: {skipped}.")
        if plan.market:
            self.market = await Market.open(exchange, plan.market, plan.stack.seed)
            self._escort = MarketEscort(self.market, stack.faults)

            async def is_due() -> bool:
                return self._lively or (await exchange.clock.read()).mode != "manual"

            stepping = asyncio.create_task(self._escort.run(is_due))
            stepping.add_done_callback(self._note_failure)
            self._exits.push_async_callback(cancel, [stepping])
        stack.serve_tests(self, self._escort)
        return exchange

    async def wait(self) -> None:
        """Raises when a service or the market dies, or a reset leaves no exchange."""
        await race(self.stack.wait(), asyncio.shield(self._failure))

    async def aclose(self) -> None:
        await self.stack.end_tests()
        await self._tear_down()
        if self._notices:
            self._notices.cleanup()

    async def step_market(self, times: int) -> None:
        for _ in range(times):
            async with self._supervising:
                if not (self.market and self._escort):
                    message = "There is no market. Start or reset the exchange with one."
                    raise Refusal("no_market", message)
                if self._escort.is_cut_off:
                    raise Refusal("in_outage", "The market cannot act during this outage.")
                await self._escort.step()

    async def start_outage(self, service: str) -> None:
        async with self._supervising, self._escort.acting if self._escort else nullcontext():
            with _as_refusals():
                await self.stack.start_outage(service)

    async def end_outage(self, service: str) -> None:
        async with self._supervising:
            with _as_refusals():
                await self.stack.end_outage(service)
            if self._escort:
                await self._escort.catch_up(everywhere=True)

    async def crash(self, service: str) -> None:
        async with self._supervising:
            with _as_refusals():
                await self.stack.crash(service)

    async def reset(self, request: ResetRequest) -> None:
        async with self._supervising:
            try:
                plan = self._plan.changed_by(request, self._notices_file())
                await _try_out(plan)
            except START_ERRORS as error:
                raise invalid(f"The exchange was not reset. {error}") from None
            try:
                await self._tear_down()
                await self.stack.start_afresh(plan.stack)
                exchange = await self.set_up(plan)
                if self.furnish:
                    await self.furnish(exchange)
            except START_ERRORS as error:
                failure = StartupError(f"The reset left no working exchange. {error}")
                self._fail(failure)
                raise Refusal("internal", str(failure)) from None

    async def _tear_down(self) -> None:
        self.market = self._escort = None
        await self._exits.aclose()

    def _notices_file(self) -> Path:
        """Returns a new place for a reset's notices, since the running services may read theirs."""
        self._notices = self._notices or tempfile.TemporaryDirectory()
        return Path(self._notices.name) / f"notices-{next(self._resets)}.toml"

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        if not self._failure.done():
            self._failure.set_exception(error)


@asynccontextmanager
async def opened(plan: Plan) -> AsyncIterator[Sandbox]:
    """An exchange with its prices loaded and its market open, which is stopped at the end."""
    async with running(plan.stack) as stack, aclosing(Sandbox(stack, plan)) as sandbox:
        await sandbox.set_up(plan)
        yield sandbox


async def _try_out(plan: Plan) -> None:
    """Raises what a start with the plan would, before the exchange that is running is deleted."""
    trial = replace(
        plan.stack,
        data=None,
        kafka=None,
        redis=None,
        namespace=None,
        host="127.0.0.1",
        port=0,
        gateways=False,
    )
    if plan.settlements or (plan.market and (plan.market.symbols or plan.market.path)):
        async with opened(replace(plan, stack=trial)):
            pass
    else:
        settings = settings_of(trial)
        first_clock(settings, Rulebook(settings.notices))


@contextmanager
def _as_refusals() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise invalid(str(error)) from None
    except StartupError as error:
        raise Refusal("internal", str(error)) from None
