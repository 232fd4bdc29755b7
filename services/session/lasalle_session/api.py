"""SessionService."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial

from lasalle_proto.v1 import session_pb2 as api
from lasalle_proto.v1.common_pb2 import Done, ProductDay
from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import SECOND, parse_date
from lasalle_runtime.errors import invalid, not_the_one_address
from lasalle_runtime.journal.batch import Request
from lasalle_runtime.journal.node import Node
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import RISK, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, Caller
from lasalle_runtime.serving.directory import Matchers
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.turns import each_in_turns, in_turns
from lasalle_session import timetables
from lasalle_session.core import SessionCore

MAX_HOURS_DAYS = 366
TICK_SECONDS = 1.0
# At a great speed the boundaries come faster than anybody could read them.
SHORTEST_TICK_SECONDS = 0.01


class SessionApi:
    def __init__(self, node: Node[SessionCore], rulebook: Rulebook, matchers: Matchers) -> None:
        self._node = node
        self._rulebook = rulebook
        self._matchers = matchers
        self._moving = asyncio.Lock()

    @rpc(*ANYONE)
    async def get_directory(
        self, request: api.GetDirectoryRequest, caller: Caller
    ) -> api.Directory:
        matchers = await self._matchers.addresses()
        peers = self._node.term.peers
        await peers.catch_up()
        roots = self._rulebook.roots()
        return api.Directory(
            risk=peers[RISK].address,
            settlement=peers[SETTLEMENT].address,
            shards=[peers[journal].address for journal in SHARD_JOURNALS],
            routes=[api.Route(product=root, shard=shard) for root, shard in roots.items()],
            matchers=matchers,
        )

    @rpc(*ANYONE)
    async def get_clock(self, request: api.GetClockRequest, caller: Caller) -> api.Clock:
        return await self._clock(request.products)

    @rpc(*ANYONE)
    async def stream_clock(
        self, request: api.GetClockRequest, caller: Caller
    ) -> AsyncGenerator[api.Clock, None]:
        term, sent = self._node.term, None
        while True:
            # So that the market data of a move comes before its reading.
            async with self._moving:
                position = term.state.position
            if (clock := await self._clock(request.products, term)) != sent:
                yield (sent := clock)
            if position == term.state.position and not term.over:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_seconds_to_next_tick(clock)):
                        await term.appended.wait()

    @rpc(TRADE_DESK)
    async def advance_clock(self, request: api.AdvanceClockRequest, caller: Caller) -> api.Clock:
        if request.HasField("quiet_seconds") and not request.destination_only:
            raise not_the_one_address()
        async with self._moving:
            # A repeat gets the first destination, and finishes a move that was cut short.
            plan = partial(SessionCore.destination, request=request)
            destination = await self._round(caller, request, plan)
            if request.destination_only:
                return destination
            step = partial(SessionCore.step_toward, target=destination.time)
            no_id = api.AdvanceClockRequest()
            while (clock := await self._round(caller, no_id, step)).time < destination.time:
                pass
            clock.moving_to, clock.at_boundary = destination.moving_to, destination.at_boundary
            return clock

    @rpc(TRADE_DESK)
    async def set_clock_speed(self, request: api.SetClockSpeedRequest, caller: Caller) -> api.Clock:
        async with self._moving:
            change = partial(SessionCore.set_speed, speed=request.speed)
            return await self._round(caller, request, change)

    @rpc(TRADE_DESK)
    async def accept_host_clock(
        self, request: api.AcceptHostClockRequest, caller: Caller
    ) -> api.Clock:
        async with self._moving:
            return await self._round(caller, request, SessionCore.accept_host_clock)

    @rpc(*ANYONE)
    async def get_hours(self, request: api.GetHoursRequest, caller: Caller) -> api.Hours:
        first = parse_date(request.first_date)
        last = parse_date(request.last_date or first)
        if last - first > timedelta(days=MAX_HOURS_DAYS):
            raise invalid(f"Ask for at most {MAX_HOURS_DAYS} days at a time.")
        hours = api.Hours()
        days = await in_turns(partial(self._rulebook.daily_hours, request.product, first, last))
        async for periods in each_in_turns(map(timetables.periods, days)):
            hours.periods.extend(periods)
        return hours

    @rpc(*ANYONE)
    async def list_contracts(self, request: api.ListContractsRequest, caller: Caller) -> ProductDay:
        asked = parse_date(request.date or (await self._clock()).business_day)
        day = timetables.on_or_after(self._rulebook, asked)
        root = self._rulebook.product(request.product, day).root
        products = (await in_turns(partial(self._rulebook.timetable, day))).products
        return timetables.product_day(next(one for one in products if one.product.root == root))

    @rpc(*ANYONE)
    async def describe_moment(
        self, request: api.DescribeMomentRequest, caller: Caller
    ) -> api.Moment:
        return await self._node.term.inspect(lambda state: state.core.describe_moment(request))

    @rpc(TRADE_DESK)
    async def halt(self, request: api.HaltRequest, caller: Caller) -> Done:
        change = partial(SessionCore.halt, request=request)
        return await self._node.control(caller.port, request, change, Done)

    @rpc(TRADE_DESK)
    async def resume(self, request: api.ResumeRequest, caller: Caller) -> Done:
        change = partial(SessionCore.resume, request=request)
        return await self._node.control(caller.port, request, change, Done)

    @rpc(TRADE_DESK)
    async def publish_index(self, request: api.PublishIndexRequest, caller: Caller) -> Done:
        change = partial(SessionCore.publish_index, request=request)
        return await self._node.control(caller.port, request, change, Done)

    async def _clock(
        self, products: Sequence[str] = (), term: Term[SessionCore] | None = None
    ) -> api.Clock:
        term = term or self._node.term
        return await term.inspect(lambda state: state.core.describe_clock(products=products))

    async def _round(
        self, caller: Caller, request: Request, change: Callable[[SessionCore], api.Clock]
    ) -> api.Clock:
        """Matching applies the change, settlement prices, and matching applies the prices."""
        peers = self._node.term.peers
        clock = await self._node.control(caller.port, request, change, api.Clock)
        for journal in SHARD_JOURNALS:
            await peers.have_read([SETTLEMENT], journal, peers[journal].awaited)
        await peers.have_read(SHARD_JOURNALS, SETTLEMENT, peers[SETTLEMENT].awaited)
        return clock


def _seconds_to_next_tick(clock: api.Clock) -> float | None:
    """Returns how long a stream of the clock may be silent, or None if the clock stands still."""
    if not clock.speed:
        return None
    to_boundary = (clock.next_boundary - clock.time) / SECOND / clock.speed or TICK_SECONDS
    return min(max(to_boundary, SHORTEST_TICK_SECONDS), TICK_SECONDS)
