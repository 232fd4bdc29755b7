"""The exchange's clock and calendar."""

from datetime import date, datetime, timedelta

from lasalle.client import values
from lasalle.client.arguments import checks_arguments, named, unchecked
from lasalle.client.codec import decode, optional_date, optional_time
from lasalle.client.connection import Connection
from lasalle.client.errors import Rejected
from lasalle.client.records.calendar import ClockReading, Contract, Moment, Period, ProductDay
from lasalle_proto.v1 import session_pb2 as pb
from lasalle_rulebook.times import from_ns, parse_time


@checks_arguments
class AsyncClock:
    """Only the Trade Desk moves it. A move returns when everything due on the way has happened."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def read(self) -> ClockReading:
        reply = await self._connection.call(lambda to: to.session().GetClock, pb.GetClockRequest())
        return decode(ClockReading, reply)

    async def now(self) -> datetime:
        return (await self.read()).time

    async def advance_to(self, time: datetime | str) -> ClockReading:
        """A time without an offset is Chicago time."""
        return await self._advance(pb.AdvanceClockRequest(time=parse_time(time)))

    @unchecked
    async def advance_by(self, duration: timedelta | str) -> ClockReading:
        """Takes a timedelta, or text like 90s, 10m, 1h30m or 2d."""
        nanoseconds = (
            named(values.duration, "duration", duration) // timedelta(microseconds=1) * 1000
        )
        return await self._advance(pb.AdvanceClockRequest(by_nanoseconds=nanoseconds))

    async def advance_to_next_boundary(self) -> ClockReading:
        """Moves to the next moment at which any product changes phase, settles or expires."""
        return await self._advance(pb.AdvanceClockRequest(next_boundary=True))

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

    async def _advance(self, request: pb.AdvanceClockRequest) -> ClockReading:
        request.request_id = self._connection.request_id()
        reply = await self._connection.call(
            lambda to: to.session().AdvanceClock, request, slow=True
        )
        return decode(ClockReading, reply)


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
