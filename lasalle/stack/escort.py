"""Steps a local exchange's market: on each move of the clock, and by itself each second."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

from lasalle.client.errors import Rejected, Unavailable
from lasalle.market import Market
from lasalle.market.crowd import MAKERS, TAKERS
from lasalle_rulebook.times import SECOND, from_ns, to_ns
from lasalle_runtime.faults import Faults
from lasalle_runtime.names import RISK

STEP_SECONDS = 1.0

logger = logging.getLogger(__name__)


class MarketEscort:
    firms: Collection[str] = (MAKERS, TAKERS)

    def __init__(self, market: Market, faults: Faults) -> None:
        # Held during each step, so that an outage can begin between two.
        self.acting = asyncio.Lock()
        self._market = market
        self._faults = faults
        self._pauses = 0

    @property
    def is_cut_off(self) -> bool:
        """Whether a service that the market needs is in an outage."""
        return bool(self._faults.down - {RISK})

    def turns(self, after: int, until: int) -> list[int]:
        times = map(to_ns, self._market.turns(from_ns(after), from_ns(until + SECOND)))
        return [time for time in times if after < time <= until]

    async def step(self) -> None:
        await self._act(self._market.step)

    async def catch_up(self, *, everywhere: bool = False) -> None:
        await self._act(partial(self._market.catch_up, everywhere=everywhere))

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1

    async def run(self, is_due: Callable[[], Awaitable[bool]]) -> None:
        """Takes a step in each second in which one is due, for ever."""

        async def step_if_due() -> None:
            if await is_due() and not self._pauses:
                await self._market.step()

        while True:
            await asyncio.sleep(STEP_SECONDS)
            await self._act(step_if_due)

    async def _act(self, action: Callable[[], Awaitable[None]]) -> None:
        """Has the market act. Nobody asked for that, so a failure is only logged."""
        async with self.acting:
            try:
                if not self.is_cut_off:
                    await action()
            except (Rejected, Unavailable) as error:
                logger.info("The market missed a step: %s", error)
