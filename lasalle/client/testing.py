"""What the Trade Desk does in a test of another system: waits, faults and a fresh start."""

from collections.abc import Awaitable, Callable
from typing import Any, Literal, Self, TypeVar

from lasalle.client import values
from lasalle.client.arguments import checks_arguments, named, unchecked
from lasalle.client.callbacks import call_back
from lasalle.client.codec import decode, enum_number, to_units
from lasalle.client.gateway import check_unit
from lasalle.client.records import Seconds
from lasalle.client.records.gateway import BoeSession, FeedKind
from lasalle.client.records.testing import FirmActivity
from lasalle.client.timers import monotonic, sleep
from lasalle.client.trader import AsyncTrader
from lasalle.files.text import read_text
from lasalle.start_keys import Start
from lasalle_proto.v1 import gateway_pb2
from lasalle_proto.v1 import testing_pb2 as pb
from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import iso_time, to_ns
from lasalle_runtime.names import ServiceName

T = TypeVar("T")
# Programs may import it from here.
Service = ServiceName
Crashable = Literal[Service, "redis"]

LOOK_SECONDS = 0.02


class Outage:
    """Keeps a service down for as long as an `async with` block lasts."""

    def __init__(self, exchange: "AsyncTesting", service: ServiceName) -> None:
        self._exchange = exchange
        self._service = service

    async def __aenter__(self) -> Self:
        await self._exchange.start_outage(self._service)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._exchange.end_outage(self._service)


@checks_arguments
class AsyncTesting(AsyncTrader):
    """The faults are refused as `faults_not_allowed` unless the exchange was started for them."""

    async def wait_until(
        self, condition: Callable[[], T | Awaitable[T]], timeout: Seconds = 5.0
    ) -> T:
        """Calls the condition until it returns something true, and returns that.

        Raises TimeoutError after `timeout` real seconds. The exchange's clock is not moved.
        """
        seconds = values.seconds(timeout)
        deadline = monotonic() + seconds
        while True:
            # So that it is asked once more after the time is up, however long one call takes.
            is_last = monotonic() >= deadline
            if result := await call_back(condition):
                return result
            if is_last:
                raise TimeoutError(f"The condition was still {result!r} after {seconds:g} seconds.")
            await sleep(LOOK_SECONDS)

    async def activity(self) -> list[FirmActivity]:
        """What each firm that has called the exchange has open, and how much it has sent."""
        request = pb.GetActivityRequest()
        reply = await self._connection.call(lambda to: to.testing().GetActivity, request)
        return [decode(FirmActivity, firm) for firm in reply.firms]

    async def step_market(self, times: int = 1) -> None:
        """Has the simulated market's makers renew their quotes, and its takers trade."""
        times = named(lambda value: values.whole(range(2**32), value), "times", times)
        await self._change("StepMarket", pb.StepMarketRequest(times=times))

    def outage(self, service: ServiceName) -> Outage:
        """Keeps a service down until a `with` block ends."""
        return Outage(self, service)

    async def start_outage(self, service: ServiceName) -> None:
        """Kills a service without warning, and leaves it down."""
        await self._change("StartOutage", pb.ServiceRequest(service=service))

    async def end_outage(self, service: ServiceName) -> None:
        """Starts a service that is down, and returns once it has caught up."""
        await self._change("EndOutage", pb.ServiceRequest(service=service))

    async def crash(self, name: Crashable) -> None:
        """Kills a service and starts it again; or, for "redis", loses every snapshot."""
        await self._change("Crash", pb.ServiceRequest(service=name))

    async def disconnect(self, firm: str) -> None:
        """Ends a firm's streams and sessions, and returns once cancel on disconnect has acted."""
        await self._change("Disconnect", pb.DisconnectRequest(firm=firm))

    async def delay(self, firm: str, seconds: Seconds) -> None:
        """Makes every reply and stream message to a firm that late. 0 ends the delay."""
        await self._change("Delay", pb.DelayRequest(firm=firm, seconds=values.seconds(seconds)))

    async def refuse_next(self, firm: str, reason: str = "order_rate") -> None:
        """Has the firm's next order command refused for that reason. Each call adds one."""
        await self._change("RefuseNext", pb.RefuseNextRequest(firm=firm, reason=reason))

    @unchecked
    async def drop_session(self, session: BoeSession | str) -> None:
        """Closes one session's connection with no word. Name it, or its port as FIRM/NAME."""
        given = session.port_id if isinstance(session, BoeSession) else session
        port = named(values.text, "session", given)
        request = gateway_pb2.DropSessionRequest(
            request_id=self._connection.request_id(), port=port
        )
        await self._connection.call(lambda to: to.gateway().DropSession, request)

    async def lose_packets(
        self, feed: FeedKind | None = None, unit: int | None = None, count: int = 1
    ) -> None:
        """Has a feed's next sequenced packets not sent: by default one of each feed and unit."""
        if unit is not None:
            check_unit(unit)
        request = gateway_pb2.LosePacketsRequest(
            request_id=self._connection.request_id(),
            feed=enum_number(gateway_pb2.FeedKind.DESCRIPTOR, feed)
            if feed
            else gateway_pb2.FEED_KIND_UNSPECIFIED,
            unit=unit or 0,
            count=named(lambda value: values.whole(range(2**32), value), "count", count),
        )
        await self._connection.call(lambda to: to.gateway().LosePackets, request)

    async def _change(self, rpc: str, request: Any) -> None:
        request.request_id = self._connection.request_id()
        await self._connection.call(lambda to: getattr(to.testing(), rpc), request, slow=True)


def reset_request(keys: Start) -> pb.ResetRequest:
    """Returns the request for a reset with those keys."""
    if keys.notices:
        Rulebook(keys.notices)  # So that an error names the user's file.
    request = pb.ResetRequest(
        at="" if keys.at is None else iso_time(keys.at),
        speed=keys.speed,
        seed=keys.seed,
        gateways=keys.gateways,
        notices=None if keys.notices is None else read_text(keys.notices),
    )
    if keys.settlements is not None:
        request.settlements.SetInParent()
        for symbol, price in keys.settlements.items():
            name = f"settlements[{symbol!r}]"
            units = named(lambda value: to_units(values.exact(value)), name, price)
            request.settlements.prices[named(values.text, "settlements", symbol)] = units
    if keys.market is False:
        request.market.off = True
    elif keys.market:
        request.market.months = keys.market.months
        request.market.symbols.extend(keys.market.symbols)
        for time, symbol, price in keys.market.path:
            request.market.price_path.add(time=to_ns(time), symbol=symbol, price=price)
    return request
