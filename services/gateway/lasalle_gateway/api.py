"""GatewayService."""

from collections.abc import Callable

from lasalle_gateway.core import GatewayCore
from lasalle_gateway.shell.feed_logins import login_of
from lasalle_gateway.shell.ports import FEEDS, Ports, Server
from lasalle_gateway.shell.shift import Shift
from lasalle_proto.v1 import gateway_pb2 as api
from lasalle_proto.v1.common_pb2 import Done
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.units import UNITS
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.event_loop import race
from lasalle_runtime.journal.node import Node
from lasalle_runtime.names import MAX_LOST_PACKETS
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, Caller
from lasalle_runtime.serving.once import Once
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.serving.testing import check_faults_allowed
from lasalle_runtime.settings import Settings

_KINDS = dict(zip(FEEDS, (api.FEED_KIND_PITCH, api.FEED_KIND_TOP), strict=True))


class GatewayApi:
    """`shift` gives the present one, or raises Unavailable."""

    def __init__(
        self, settings: Settings, node: Node[GatewayCore], ports: Ports, shift: Callable[[], Shift]
    ) -> None:
        self._settings = settings
        self._node = node
        self._ports = ports
        self._shift = shift
        self._once = Once()

    @rpc(*ANYONE)
    async def get_gateway(
        self, request: api.GetGatewayRequest, caller: Caller
    ) -> api.GatewayAddresses:
        await self._shift().catch_up()
        settings, numbers = self._settings, self._ports.numbers
        addresses = api.GatewayAddresses(
            host=settings.gateway_host,
            boe_port=numbers[Server("boe")],
            **login_of(settings.trade_desk_token, caller.port, request.login)._asdict(),
        )
        for (feed, unit), address in self._ports.feeds.items():
            addresses.feeds.add(
                feed=_KINDS[feed],
                unit=unit,
                interface=str(settings.feed_interface),
                gap_proxy_port=numbers[Server("gap", feed)],
                spin_server_port=numbers[Server("spin", feed, unit)],
                **address._asdict(),
            )
        return addresses

    @rpc(*ANYONE)
    async def catch_up(self, request: api.CatchUpRequest, caller: Caller) -> Done:
        await self._shift().catch_up()
        return Done()

    @rpc(TRADE_DESK)
    async def drop_session(self, request: api.DropSessionRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        if not await self._node.query(lambda core: request.port in core.sessions.by_port):
            raise Refusal("unknown_port", f"There is no session {quoted(request.port)}.")
        shift, term = self._shift(), self._node.term

        async def drop() -> None:
            if connection := shift.boe.by_port.get(request.port):
                connection.drop()
                await race(connection.has_left.wait(), term.ended.wait())

        return await self._once.do(request, caller, drop)

    @rpc(TRADE_DESK)
    async def lose_packets(self, request: api.LosePacketsRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        count = request.count if request.HasField("count") else 1
        if count > MAX_LOST_PACKETS:
            raise invalid(f"At most {MAX_LOST_PACKETS:,} packets can be lost at once.")
        if request.feed not in api.FeedKind.values() or request.unit not in (0, *UNITS):
            raise invalid(f"The feeds are pitch and top, and the units {UNITS[0]} to {UNITS[-1]}.")
        shift = self._shift()
        # What has happened already is not what the caller means to be lost.
        await shift.catch_up()

        async def lose() -> None:
            for (feed, unit), sender in shift.senders.items():
                if request.feed in (0, _KINDS[feed]) and request.unit in (0, unit):
                    sender.losses_due = count

        return await self._once.do(request, caller, lose)
