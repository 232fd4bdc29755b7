"""Moves a scenario's clock and lets real time pass, so that a system gets to react."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from math import ceil
from typing import NamedTuple

from lasalle.client.errors import ignoring
from lasalle.client.exchange import AsyncExchange
from lasalle.client.records.gateway import FeedKind
from lasalle.client.records.testing import Refusal
from lasalle.scenarios.results import Mismatch
from lasalle.scenarios.system.presence import Habits, System
from lasalle_runtime.names import GATEWAY, MAX_LOST_PACKETS, ServiceName

# Real time is counted in looks, so that a busy machine stretches every wait alike.
LOOK_SECONDS = 0.05
# A system that polls twice a second calls in each stretch of this length.
POLL_SECONDS = 0.6


class Loss(NamedTuple):
    """Where packets are lost. None stands for every one."""

    feed: FeedKind | None
    unit: int | None


def looks(seconds: float) -> int:
    return ceil(round(seconds / LOOK_SECONDS, 6))


class Pace:
    """With no `quiet`, nothing waits."""

    def __init__(
        self, exchange: AsyncExchange, quiet: float | None = None, system: System | None = None
    ) -> None:
        self.system = system
        # The services that are in an outage.
        self.down: set[ServiceName] = set()
        # Where a step has had packets lost, and where those of the next step will be.
        self.losses: set[Loss] = set()
        self.coming_losses: list[Loss] = []
        # Called with the time at each stop of the clock.
        self.on_stop: Callable[[datetime], Awaitable[None]] | None = None
        self._exchange = exchange
        self._quiet = quiet
        self._earlier: Counter[Refusal] = Counter()

    async def pass_over_earlier_refusals(self) -> None:
        self._earlier = Counter(await self._exchange.refusals())

    async def refusals(self, firm: str) -> list[Refusal]:
        """Returns a firm's refusals since the scenario began."""
        refusals = await self._exchange.refusals(firm=firm)
        return list((Counter(refusals) - self._earlier).elements()) if self._earlier else refusals

    async def advance_to(self, time: datetime) -> None:
        await self._move(time, self.on_stop)
        await self.look()

    async def before_restriction(self) -> None:
        """Called before a step after which some orders may be refused."""

    async def after_action(self) -> None:
        if self._quiet is not None:
            await self._exchange.clock.wait_for_quiet(self._quiet)
        await self.look()

    async def finish(self) -> list[str]:
        """Called after the last step. Returns what the reader of the verdict should know."""
        await self.look()
        return []

    async def look(self) -> None:
        """Raises Mismatch if the system has failed."""
        if self.system:
            self.system.check_running(may_finish=True)

    async def step_market(self) -> None:
        """Has the market take a step, if there is one and it can."""
        with ignoring("no_market", "in_outage", "not_local"):
            await self._exchange.step_market()

    async def lose(self, loss: Loss, count: int) -> None:
        await self._exchange.lose_packets(loss.feed, loss.unit, count)
        self.losses.add(loss)

    @asynccontextmanager
    async def losing(self) -> AsyncIterator[None]:
        """Has the coming losses last for the length of a block."""
        losses, self.coming_losses = self.coming_losses, []
        for loss in losses:
            await self.lose(loss, MAX_LOST_PACKETS)
        try:
            yield
        finally:
            # A gateway that comes back has forgotten them.
            for loss in () if GATEWAY in self.down else losses:
                await self.lose(loss, 0)

    async def pause(self, seconds: float) -> None:
        for _ in range(looks(seconds)):
            await asyncio.sleep(LOOK_SECONDS)
            await self.look()

    async def retry(self, attempt: Callable[[], Awaitable[None]], seconds: float) -> None:
        """Repeats an attempt that raises Mismatch, for so many real seconds at most."""
        for _ in range(looks(seconds)):
            try:
                return await attempt()
            except Mismatch:
                pass
            await self.pause(LOOK_SECONDS)
        await attempt()

    async def wait_for_first_order(self, system: System, seconds: float) -> None:
        for number in range(looks(seconds) + 1):
            # A command may end just after its order, so its ending is read first.
            ending = system.ending
            if await system.has_sent_an_order():
                return
            await self._while_waiting(number)
            if ending:
                break
            await asyncio.sleep(LOOK_SECONDS)
        who = "the command" if system.process else system.firm
        refused = Counter(one.reason for one in await self.refusals(system.firm))
        what = "no order that was accepted" if refused else "no order"
        if ending:
            happened = f"{who} {ending}" + (f", having sent {what}" if system.has_run else "")
        else:
            happened = f"{who} sent {what} within {seconds:g} seconds"
            happened += "" if (await system.pulse()).calls else ", and made no call: it may hang"
        details = {"refused": spell_counts(refused)} if refused else {}
        raise Mismatch(f"a first order or quote from {system.firm}", happened, **details)

    async def learn_habits(self, system: System) -> None:
        """Notes whether the system keeps a stream open, and whether it calls unprompted."""
        steady = True
        for _ in range(2):
            calls = (await system.pulse()).calls
            await self.pause(POLL_SECONDS)
            steady = steady and (await system.pulse()).calls != calls
        system.habits = Habits(steady, keeps_streams=(await system.pulse()).streams > 0)

    async def _while_waiting(self, number: int) -> None:
        """Called at each look for the first order."""

    async def _move(
        self,
        time: datetime,
        at_boundary: Callable[[datetime], Awaitable[None]] | None,
        hold: float | None = None,
        products: Sequence[str] = (),
    ) -> None:
        reading = await self._exchange.clock.advance_to(
            time, quiet=self._quiet, at_boundary=at_boundary, hold=hold, products=products
        )
        await self._tell(reading.time)

    async def _tell(self, time: datetime) -> None:
        if self.on_stop:
            await self.on_stop(time)


def spell_counts(reasons: Counter[str]) -> str:
    return ", ".join(f"{count:,} as {reason}" for reason, count in reasons.most_common())
