"""A firm's orders, positions, cash and risk controls.

`firm` is the caller's own unless named. A clearing member or the Trade Desk may name another.
"""

from collections.abc import Iterable
from datetime import date

from lasalle.client.codec import decode, encode, optional_date
from lasalle.client.commands import name_order
from lasalle.client.errors import Rejected
from lasalle.client.feeds import AlertSource, AsyncFeed, ReportSource
from lasalle.client.market import AsyncMarket
from lasalle.client.records.market import Cursor, Reports, Trade
from lasalle.client.records.orders import Order, OrderName
from lasalle.client.records.risk import Alert, FirmList, Limits, Port, PortSettings
from lasalle.client.records.settlement import Position, Statement
from lasalle_proto.v1 import matching_pb2, risk_pb2, settlement_pb2


class AsyncBackOffice(AsyncMarket):
    async def order(self, order: OrderName, *, symbol: str = "", firm: str = "") -> Order:
        """An open order, or one that ended on this Business Day or the one before."""
        request = matching_pb2.GetOrderRequest(symbol=symbol, firm=firm)
        name_order(request, order)
        shard = self._shard_of_order(request.order_id, request.client_order_id, symbol)
        everywhere = [shards[0] for shards in self._network.processes()]
        *others, last = everywhere if shard is None else [shard]
        for shard in others:
            try:
                return await self._order_in(shard, request)
            except Rejected as refusal:
                if refusal.reason != "unknown_order":
                    raise
        return await self._order_in(last, request)

    async def orders(self, *, include_ended: bool = False, firm: str = "") -> list[Order]:
        request = matching_pb2.ListOrdersRequest(firm=firm, include_ended=include_ended)
        found = [await self._orders_in(shards[0], request) for shards in self._network.processes()]
        return [order for orders in found for order in orders]

    async def reports(self, *, after: Iterable[Cursor] = (), firm: str = "") -> AsyncFeed[Reports]:
        """The firm's order events and trades. A shard that `after` does not name starts now."""
        return await self._follow(ReportSource(firm, after))

    async def positions(self, *, firm: str = "") -> list[Position]:
        request = settlement_pb2.GetPositionsRequest(firm=firm)
        reply = await self._connection.call(lambda to: to.settlement().GetPositions, request)
        return [decode(Position, position) for position in reply.positions]

    async def statement(
        self, business_day: date | str | None = None, *, firm: str = ""
    ) -> Statement:
        """Positions and cash of a Business Day; by default the latest that has opened."""
        day = optional_date(business_day)
        request = settlement_pb2.GetStatementRequest(firm=firm, business_day=day)
        reply = await self._connection.call(lambda to: to.settlement().GetStatement, request)
        return decode(Statement, reply)

    async def trades(
        self, business_day: date | str | None = None, *, firm: str = ""
    ) -> list[Trade]:
        """A Business Day's trades as they clear: adjusted, restated, and without those busted."""
        day = optional_date(business_day)
        request = settlement_pb2.GetStatementRequest(firm=firm, business_day=day)
        pages = await self._connection.collect(lambda to: to.settlement().ListTrades, request)
        return [decode(Trade, trade) for page in pages for trade in page.trades]

    async def port(self) -> Port:
        """The port that this token opens."""
        reply = await self._connection.call(lambda to: to.risk().GetPort, risk_pb2.GetPortRequest())
        return decode(Port, reply)

    async def configure_port(self, settings: PortSettings, *, port: str = "") -> Port:
        """Replaces all settings of this port, or of the one named as FIRM/NAME."""
        request = risk_pb2.ConfigurePortRequest(
            request_id=self._connection.request_id(),
            port=port,
            settings=encode(risk_pb2.PortSettings, settings),
        )
        return decode(
            Port, await self._connection.call(lambda to: to.risk().ConfigurePort, request)
        )

    async def firms(self) -> FirmList:
        """The firms that the caller may see, with their ports and limits."""
        request = risk_pb2.ListFirmsRequest()
        return decode(
            FirmList, await self._connection.call(lambda to: to.risk().ListFirms, request)
        )

    async def set_limits(self, limits: Limits, *, firm: str = "") -> None:
        request = risk_pb2.SetLimitsRequest(
            request_id=self._connection.request_id(),
            firm=firm,
            limits=encode(risk_pb2.Limits, limits),
        )
        await self._connection.call(lambda to: to.risk().SetLimits, request)

    async def kill(self, *, block: bool = False, efid: str = "", firm: str = "") -> None:
        """Cancels every order (Rule 513A(l)). `block` also refuses new ones."""
        request = risk_pb2.KillRequest(
            request_id=self._connection.request_id(), firm=firm, efid=efid, block=block
        )
        await self._connection.call(lambda to: to.risk().Kill, request)

    async def reset_kill(self, *, efid: str = "", firm: str = "") -> None:
        """Lifts the block that the same party set."""
        request = risk_pb2.ResetKillRequest(
            request_id=self._connection.request_id(), firm=firm, efid=efid
        )
        await self._connection.call(lambda to: to.risk().ResetKill, request)

    async def alerts(self, *, firm: str = "") -> list[Alert]:
        request = risk_pb2.ListAlertsRequest(firm=firm)
        reply = await self._connection.call(lambda to: to.risk().ListAlerts, request)
        return [decode(Alert, alert) for alert in reply.alerts]

    async def alert_feed(self, *, firm: str = "") -> AsyncFeed[Alert]:
        """The alerts standing now, then each that is raised, changed or cleared."""
        return await self._follow(AlertSource(firm))

    def _shard_of_order(self, order_id: int, client_order_id: str, symbol: str) -> int | None:
        return self._network.shard_of_id(order_id) if order_id else self._network.shard_of(symbol)

    async def _order_in(self, shard: int, request: matching_pb2.GetOrderRequest) -> Order:
        reply = await self._connection.call(lambda to: to.matching(shard).GetOrder, request)
        return decode(Order, reply)

    async def _orders_in(self, shard: int, request: matching_pb2.ListOrdersRequest) -> list[Order]:
        pages = await self._connection.collect(lambda to: to.matching(shard).ListOrders, request)
        return [decode(Order, order) for page in pages for order in page.orders]
