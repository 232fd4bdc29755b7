"""GTD orders whose `until` is a bare date, which means the product's close on that date."""

import asyncio
from collections import deque
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar

from lasalle.client.clock import AsyncCalendar
from lasalle.client.commands import Dated
from lasalle.client.connection import Connection
from lasalle.client.errors import ignoring
from lasalle.client.forks import check_process
from lasalle.client.line import Read
from lasalle.client.records import TRADING
from lasalle.client.records.calendar import Period
from lasalle.client.routing import Router
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_rulebook.model import FIRST_DAY, LAST_DAY
from lasalle_rulebook.symbols import root_of
from lasalle_rulebook.times import chicago_time, to_ns

T = TypeVar("T")

# A holiday's hours belong to a later Business Day, and a closure may last for days.
_MARGIN = timedelta(days=30)


async def close_of(calendar: AsyncCalendar, product: str, day: date) -> datetime:
    """The product's last close on that calendar date, or else before it."""
    last_moment = chicago_time(day, time(23, 59, 59))
    periods: list[Period] = []
    # The exchange refuses to give the hours of a product that is not listed around then.
    with ignoring("invalid_request"):
        first, last = max(day - _MARGIN, FIRST_DAY), min(day + _MARGIN, LAST_DAY)
        periods = await calendar.hours(product, first, last)
    closes = (
        period.end
        for period, following in zip_longest(periods, periods[1:])
        if period.phase in TRADING and (following is None or following.phase not in TRADING)
    )
    # With no close, the order is either refused or ends with its contract.
    return max((close for close in closes if close <= last_moment), default=last_moment)


class _Held(NamedTuple):
    command: pb.Command
    shard: int | None
    read: Read[Any]
    dated: Sequence[Dated]
    future: asyncio.Future[Any]


class Outbox:
    """Hands commands to a router in order, so that none overtakes one that awaits its close."""

    def __init__(self, connection: Connection, router: Router) -> None:
        self._network = connection.network
        self._calendar = AsyncCalendar(connection)
        self._router = router
        self._held: deque[_Held] = deque()
        self._releasing: asyncio.Task[None] | None = None

    def send(
        self, command: pb.Command, shard: int | None, read: Read[T], dated: Sequence[Dated] = ()
    ) -> asyncio.Future[T]:
        if not dated and not self._held:
            return self._router.send(command, shard, read)
        check_process()
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._held.append(_Held(command, shard, read, dated, future))
        if len(self._held) == 1:
            self._releasing = asyncio.create_task(self._release())
        return future

    async def close(self) -> None:
        if self._releasing:
            await asyncio.wait([self._releasing])
        await self._router.close()

    async def _release(self) -> None:
        # The orders that wait together share each answer, or each failure.
        closes: dict[tuple[str, date], asyncio.Task[datetime]] = {}
        while self._held:
            command, shard, read, dated, future = self._held[0]
            try:
                for order, day in dated:
                    key = (root_of(order.symbol, self._network.roots) or "", day)
                    if key not in closes:
                        closes[key] = asyncio.create_task(close_of(self._calendar, *key))
                    order.options.until = to_ns(await closes[key])
                self._router.send(command, shard, read).add_done_callback(partial(_copy, future))
            except Exception as error:
                if not future.done():
                    future.set_exception(error)
            self._held.popleft()


def _copy(target: asyncio.Future[T], source: asyncio.Future[T]) -> None:
    if source.cancelled():
        target.cancel()
    elif (error := source.exception()) and not target.done():
        target.set_exception(error)
    elif not target.done():
        target.set_result(source.result())
