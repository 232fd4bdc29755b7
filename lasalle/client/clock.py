"""The exchange's clock and calendar."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import TypedDict, Unpack

from lasalle.client import values
from lasalle.client.arguments import BadArgument, checks_arguments, named, read_terms, unchecked
from lasalle.client.callbacks import call_back
from lasalle.client.codec import decode, optional_date, optional_time
from lasalle.client.connection import Connection
from lasalle.client.errors import Rejected, ignoring
from lasalle.client.feeds import ClockSource
from lasalle.client.opening import Feeds, Opening
from lasalle.client.records import Seconds
from lasalle.client.records.calendar import ClockReading, Contract, Moment, Period, ProductDay
from lasalle_proto.v1 import session_pb2 as pb
from lasalle_proto.v1.testing_pb2 import WaitForQuietRequest
from lasalle_rulebook.times import from_ns, parse_time


class Stops(TypedDict, total=False):
    """Where a move of the clock stops on its way, and what it waits for there."""

    # Stop at each boundary and halt's end, until no firm has sent a command for this long.
    quiet: Seconds | None
    # How much longer a firm that never rests may hold one stop.
    hold: Seconds | None
    # Is called with the time at each such stop, after the wait. It may be async.
    at_boundary: Callable[[datetime], object] | None
    # The products whose boundaries count; by default all.
    products: Sequence[str] | None


@checks_arguments
class AsyncClock:
    """Only the Trade Desk moves it. A move returns when everything due on the way has happened."""

    def __init__(self, connection: Connection, feeds: Feeds | None = None) -> None:
        self._connection = connection
        self._feeds = feeds or Feeds(connection)

    async def read(self) -> ClockReading:
        reply = await self._connection.call(lambda to: to.session().GetClock, pb.GetClockRequest())
        return decode(ClockReading, reply)

    async def now(self) -> datetime:
        return (await self.read()).time

    def stream(self, *, products: Sequence[str] = ()) -> Opening[ClockReading]:
        """The clock now, after each move or stop, and each real second while it runs.

        With `products`, each reading's next boundary is one of theirs.
        """
        return self._feeds.follow(ClockSource(products))

    async def advance_to(self, time: datetime | str, **stops: Unpack[Stops]) -> ClockReading:
        """Moves to a time. One without an offset is Chicago time."""
        return await self._advance(pb.AdvanceClockRequest(time=parse_time(time)), **stops)

    @unchecked
    async def advance_by(self, duration: timedelta | str, **stops: Unpack[Stops]) -> ClockReading:
        """Moves on by a timedelta, or by text like 90s, 10m, 1h30m or 2d."""
        nanoseconds = (
            named(values.duration, "duration", duration) // timedelta(microseconds=1) * 1000
        )
        return await self._advance(pb.AdvanceClockRequest(by_nanoseconds=nanoseconds), **stops)

    async def advance_to_next_boundary(self, **stops: Unpack[Stops]) -> ClockReading:
        """Moves to the next moment at which any product changes phase, settles or expires."""
        return await self._advance(pb.AdvanceClockRequest(next_boundary=True), **stops)

    async def wait_for_quiet(self, quiet: Seconds, *, hold: Seconds | None = None) -> None:
        """Waits as a move with `quiet` does at a stop, and leaves the clock alone."""
        request = WaitForQuietRequest(
            quiet_seconds=values.seconds(quiet),
            hold_seconds=None if hold is None else values.seconds(hold),
        )
        await self._connection.call(lambda to: to.testing().WaitForQuiet, request, slow=True)

    async def set_speed(self, speed: float) -> ClockReading:
        """Sets the exchange seconds in one real second. 0 stops the clock."""
        request = pb.SetClockSpeedRequest(request_id=self._connection.request_id(), speed=speed)
        reply = await self._connection.call(lambda to: to.session().SetClockSpeed, request)
        return decode(ClockReading, reply)

    async def accept_host_clock(self) -> ClockReading:
        """Says that the host's clock is right though it has jumped, so a real clock follows it."""
        request = pb.AcceptHostClockRequest(request_id=self._connection.request_id())
        reply = await self._connection.call(
            lambda to: to.session().AcceptHostClock, request, slow=True
        )
        return decode(ClockReading, reply)

    async def _advance(
        self, request: pb.AdvanceClockRequest, **given: Unpack[Stops]
    ) -> ClockReading:
        stops = read_terms(Stops, given, "A move of the clock")
        quiet, at_boundary = stops.get("quiet"), stops.get("at_boundary")
        if quiet is None and stops.get("hold") is not None:
            raise BadArgument("hold: it limits a wait, so give quiet too.")
        how = pb.AdvanceClockRequest(
            quiet_seconds=quiet,
            hold_seconds=stops.get("hold"),
            products=stops.get("products"),
            one_stop=at_boundary is not None,
        )
        if at_boundary is None:
            return decode(ClockReading, await self._move(request, how))
        # Each stop is a call of its own, and a running clock would go on between two.
        before = await self.read()
        if before.mode != "fast":
            return await self._move_by_stops(request, how, at_boundary)
        try:
            await self.set_speed(0)
            await self._move_by_stops(request, how, at_boundary)
        finally:
            after = await self.read()
            # The function may have chosen a speed itself.
            if after.mode == "manual":
                after = await self.set_speed(before.speed)
        return after

    async def _move_by_stops(
        self,
        request: pb.AdvanceClockRequest,
        how: pb.AdvanceClockRequest,
        at_boundary: Callable[[datetime], object],
    ) -> ClockReading:
        reply = await self._move(request, how)
        while reply.at_boundary:
            await call_back(at_boundary, decode(ClockReading, reply).time)
            if reply.time >= reply.moving_to:
                break
            # The function may have moved the clock itself.
            with ignoring("clock_backwards"):
                reply = await self._move(pb.AdvanceClockRequest(time=reply.moving_to), how)
                continue
            return await self.read()
        return decode(ClockReading, reply)

    async def _move(self, target: pb.AdvanceClockRequest, how: pb.AdvanceClockRequest) -> pb.Clock:
        target.MergeFrom(how)
        target.request_id = self._connection.request_id()
        return await self._connection.call(lambda to: to.session().AdvanceClock, target, slow=True)


@checks_arguments
class AsyncCalendar:
    """The timetable. Only `moment` knows of halts. Dates and times are the clock's unless given."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def hours(
        self, product: str, first: date | str, last: date | str | None = None
    ) -> list[Period]:
        """The periods of the Business Days in that range, without the random seconds."""
        request = pb.GetHoursRequest(
            product=product, first_date=optional_date(first), last_date=optional_date(last)
        )
        reply = await self._connection.call(lambda to: to.session().GetHours, request)
        return [decode(Period, period) for period in reply.periods]

    async def product_day(self, product: str, on: date | str | None = None) -> ProductDay:
        """A product's rules, periods and contracts on one Business Day."""
        request = pb.ListContractsRequest(product=product, date=optional_date(on))
        reply = await self._connection.call(lambda to: to.session().ListContracts, request)
        return decode(ProductDay, reply)

    async def contracts(self, product: str, on: date | str | None = None) -> list[Contract]:
        return list((await self.product_day(product, on)).contracts)

    async def front_month(self, product: str, at: datetime | str | None = None) -> Contract:
        """The first monthly contract whose trading has not ended."""
        moment = await AsyncClock(self._connection).now() if at is None else from_ns(parse_time(at))
        day = (await self.moment(product, moment)).business_day
        listed = await self.product_day(product, day)
        root = listed.product.root
        for contract in listed.contracts:
            if contract.symbol.partition("/")[0] == root and contract.trading_ends > moment:
                return contract
        raise Rejected("unknown_symbol", "", f"No monthly {root} contract trades on {day}.")

    async def moment(self, product: str, at: datetime | str | None = None) -> Moment:
        """Whether it is open, whether the date is a Business Day, and which one it belongs to."""
        request = pb.DescribeMomentRequest(product=product, time=optional_time(at))
        reply = await self._connection.call(lambda to: to.session().DescribeMoment, request)
        return decode(Moment, reply)
