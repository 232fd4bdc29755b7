"""The gRPC API of the risk service."""

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from lasalle_proto.v1 import risk_pb2 as api
from lasalle_proto.v1.common_pb2 import Done
from lasalle_proto.v1.journal_pb2 import RiskRecord
from lasalle_risk import coming_limits, firms, limits, ports, sessions
from lasalle_risk.alerts import visible
from lasalle_risk.core import RiskCore
from lasalle_risk.feed import Feed
from lasalle_risk.large_traders import large_traders
from lasalle_risk.participants import Participants
from lasalle_rulebook import Rulebook
from lasalle_runtime.errors import forbidden
from lasalle_runtime.journal.batch import Request
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import RISK, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, TRADER, Caller, hash_token
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.serving.server import Service
from lasalle_runtime.settings import MIN_TOKEN_LENGTH


def build(host: Host) -> Service:
    settings = host.settings
    roots = Rulebook(settings.notices).roots()
    node = Node(host, RISK, lambda: RiskCore(roots), inputs=[*SHARD_JOURNALS, SETTLEMENT])
    tokens = ports.TokenRules(
        min_length=1 if settings.sandbox else MIN_TOKEN_LENGTH,
        desk_hash=hash_token(settings.trade_desk_token),
    )
    descriptor = api.DESCRIPTOR.services_by_name["RiskService"]
    return Service(descriptor, RiskApi(node, tokens, sandbox=settings.sandbox), [node])


class RiskApi:
    _feed: Feed

    def __init__(self, node: Node[RiskCore], tokens: ports.TokenRules, *, sandbox: bool) -> None:
        self._sandbox = sandbox
        self._node = node
        self._tokens = tokens
        node.on_term = self._begin_term

    @rpc(TRADE_DESK)
    async def create_firm(self, request: api.CreateFirmRequest, caller: Caller) -> api.Firm:
        def create(core: RiskCore) -> api.Firm:
            return core.publish(firms.create_firm(core.participants, request)).firms[0]

        return await self._node.control(caller.port, request, create, api.Firm)

    @rpc(*ANYONE)
    async def list_firms(self, request: api.ListFirmsRequest, caller: Caller) -> api.FirmList:
        def look(core: RiskCore) -> api.FirmList:
            seen = core.participants.seen_by(caller)
            for one in seen.limits:
                coming_limits.bring_in(one, core.days.today)
            return seen

        return await self._node.query(look)

    @rpc(*ANYONE)
    async def get_port(self, request: api.GetPortRequest, caller: Caller) -> api.Port:
        return await self._node.query(lambda core: core.participants.port(caller.port))

    @rpc(TRADE_DESK)
    async def open_port(self, request: api.OpenPortRequest, caller: Caller) -> api.Port:
        def open_it(core: RiskCore) -> api.Port:
            return core.publish(ports.open_port(core.participants, request, self._tokens)).ports[0]

        return await self._node.control(caller.port, request, open_it, api.Port)

    @rpc(TRADER, TRADE_DESK)
    async def open_boe_session(
        self, request: api.OpenBoeSessionRequest, caller: Caller
    ) -> api.Port:
        # In a sandbox everybody knows the Trade Desk's token, so a firm gains nothing by this.
        if caller.role != TRADE_DESK and not self._sandbox:
            raise forbidden("Outside a sandbox, only the Trade Desk may call OpenBoeSession.")
        firm = caller.acting_for(request.firm)

        def open_it(core: RiskCore) -> api.Port:
            known, sandbox = core.participants, self._sandbox
            record = sessions.open_boe_session(known, request, firm, sandbox=sandbox)
            return core.publish(record).ports[0]

        return await self._node.control(caller.port, request, open_it, api.Port)

    @rpc(*ANYONE)
    async def configure_port(self, request: api.ConfigurePortRequest, caller: Caller) -> api.Port:
        def configure(core: RiskCore) -> api.Port:
            return core.publish(ports.configure_port(core.participants, request, caller)).ports[0]

        return await self._node.control(caller.port, request, configure, api.Port)

    @rpc(TRADE_DESK)
    async def revoke_port(self, request: api.RevokePortRequest, caller: Caller) -> Done:
        return await self._publish(
            caller,
            request,
            lambda participants: ports.revoke_port(participants, request.port),
        )

    @rpc(*ANYONE)
    async def set_limits(self, request: api.SetLimitsRequest, caller: Caller) -> Done:
        def change(core: RiskCore) -> Done:
            core.publish(limits.set_limits(core.participants, request, caller, core.days))
            return Done()

        return await self._node.control(caller.port, request, change, Done)

    @rpc(*ANYONE)
    async def kill(self, request: api.KillRequest, caller: Caller) -> Done:
        return await self._publish(
            caller,
            request,
            lambda participants: limits.kill(participants, request, caller),
        )

    @rpc(*ANYONE)
    async def reset_kill(self, request: api.ResetKillRequest, caller: Caller) -> Done:
        return await self._publish(
            caller,
            request,
            lambda participants: limits.reset_kill(participants, request, caller),
        )

    @rpc(TRADE_DESK)
    async def set_person(self, request: api.SetPersonRequest, caller: Caller) -> Done:
        return await self._publish(
            caller,
            request,
            lambda participants: firms.set_person(participants, request.person),
        )

    @rpc(*ANYONE)
    async def list_alerts(self, request: api.ListAlertsRequest, caller: Caller) -> api.AlertList:
        firm = caller.looking_at(request.firm)
        alerts = await self._node.query(lambda core: core.board.alerts())
        return api.AlertList(alerts=visible(alerts, firm))

    @rpc(*ANYONE)
    async def stream_alerts(
        self, request: api.ListAlertsRequest, caller: Caller
    ) -> AsyncGenerator[api.AlertList, None]:
        firm = caller.looking_at(request.firm)
        # Asked as a query, so that the feed has all that the caller can know of.
        feed = await self._node.query(lambda _: self._feed)
        async with aclosing(feed.stream(firm)) as messages:
            async for message in messages:
                yield message

    @rpc(TRADE_DESK)
    async def list_large_traders(
        self, request: api.ListLargeTradersRequest, caller: Caller
    ) -> api.LargeTraderList:
        return await self._node.query(
            lambda core: large_traders(core.participants, list(core.watches.values()))
        )

    def _begin_term(self, term: Term[RiskCore]) -> None:
        self._feed = Feed(term)

    async def _publish(
        self, caller: Caller, request: Request, record: Callable[[Participants], RiskRecord]
    ) -> Done:
        def change(core: RiskCore) -> Done:
            core.publish(record(core.participants))
            return Done()

        return await self._node.control(caller.port, request, change, Done)
