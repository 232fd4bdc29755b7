"""A firm's orders, positions, cash and risk controls.

`firm` is the caller's own unless named. A clearing member or the Trade Desk may name another.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from itertools import chain

from lasalle.client.arguments import checks_arguments
from lasalle.client.codec import decode, encode, optional_date
from lasalle.client.commands import name_order
from lasalle.client.errors import Rejected, ignoring
from lasalle.client.feeds import AlertSource, ReportSource
from lasalle.client.market import AsyncMarket
from lasalle.client.names import contract_named, unknown_account
from lasalle.client.opening import Opening
from lasalle.client.records.market import Cursor, Reports, Trade
from lasalle.client.records.orders import Order, OrderName
from lasalle.client.records.risk import Alert, FirmList, Limits, Port, PortSettings
from lasalle.client.records.settlement import Position, Statement
from lasalle.client.records.testing import Refusal
from lasalle_proto.v1 import matching_pb2, risk_pb2, settlement_pb2
from lasalle_rulebook.symbols import root_of
from lasalle_rulebook.times import to_ns

# No closure is so long, so a gap of this many days is the time before the exchange began.
LONGEST_CLOSURE_DAYS = 30


@checks_arguments
class AsyncBackOffice(AsyncMarket):
    async def order(self, order: OrderName, *, symbol: str = "", firm: str = "") -> Order:
        """An open order, or one that ended on this Business Day or the one before."""
        request = matching_pb2.GetOrderRequest(symbol=symbol, firm=firm)
        name_order(request, order)
        found = await self._find_order(request)
        # Only the symbol's product helps to find the order, so a slip in the rest would pass.
        if ":" not in symbol and symbol.upper() not in ("", found.symbol, *self._network.roots):
            await self._contract(symbol)
        return found

    async def orders(self, *, include_ended: bool = False, firm: str = "") -> list[Order]:
        request = matching_pb2.ListOrdersRequest(firm=firm, include_ended=include_ended)
        found = [await self._orders_in(shards[0], request) for shards in self._network.processes()]
        return [order for orders in found for order in orders]

    async def refusals(self, *, firm: str = "") -> list[Refusal]:
        """The firm's refused order commands, oldest first. By default the Trade Desk gets all."""
        request = matching_pb2.ListRefusalsRequest(firm=firm)
        found = [
            await self._refusals_in(shards[0], request) for shards in self._network.processes()
        ]
        return sorted(chain.from_iterable(found), key=lambda refusal: to_ns(refusal.time))

    def reports(self, *, after: Iterable[Cursor] = (), firm: str = "") -> Opening[Reports]:
        """The firm's order events and trades. A shard that `after` does not name starts now."""
        return self._feeds.follow(ReportSource(firm, after))

    async def positions(self, *, firm: str = "") -> list[Position]:
        request = settlement_pb2.GetPositionsRequest(firm=firm)
        reply = await self._connection.call(lambda to: to.settlement().GetPositions, request)
        return [decode(Position, position) for position in reply.positions]

    async def position(self, symbol: str, *, account: str | None = None, firm: str = "") -> int:
        """The firm's net position in one contract, in one account or in all."""
        held = [
            position
            for position in await self.positions(firm=firm or await self._own_firm())
            if account in (None, position.account)
        ]
        if account and not held:
            await self._check_account(account, firm)
        if all(position.symbol != symbol for position in held):
            symbol = await self._contract(symbol)
        return sum(position.quantity for position in held if position.symbol == symbol)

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

    async def set_limits(
        self, limits: Limits, *, firm: str = "", next_business_day: bool = False
    ) -> None:
        """Sets limits at once, or net limits from the next Business Day (Rule 513A(c)(vi))."""
        request = risk_pb2.SetLimitsRequest(
            request_id=self._connection.request_id(),
            firm=firm,
            limits=encode(risk_pb2.Limits, replace(limits, coming=None)),
            next_business_day=next_business_day,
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

    def alert_feed(self, *, firm: str = "") -> Opening[Alert]:
        """The alerts standing now, then each that is raised, changed or cleared."""
        return self._feeds.follow(AlertSource(firm))

    async def _own_firm(self) -> str:
        if firm := (await self.port()).firm:
            return firm
        raise Rejected("invalid_request", "", "The Trade Desk belongs to no firm, so name one.")

    async def _contract(self, symbol: str) -> str:
        """Returns the exchange's spelling of a contract that is listed or has expired."""
        root, today = root_of(symbol, self._network.roots), (await self.clock.read()).business_day
        return (await contract_named(self.calendar, symbol, root, today)).symbol

    async def _check_account(self, account: str, firm: str) -> None:
        """Raises unless an order that the exchange still has, or any statement, names it."""
        orders = await self.orders(include_ended=True, firm=firm)
        known = {each.options.attribution.account for each in orders if each.options.attribution}
        day = latest = (await self.clock.read()).business_day
        while account not in known:
            if (latest - day).days > LONGEST_CLOSURE_DAYS:
                raise unknown_account(account, known)
            with ignoring("unknown_business_day"):
                known.update(line.account for line in (await self.statement(day, firm=firm)).lines)
                latest = day
            day -= timedelta(days=1)

    def _shard_of_order(self, order_id: int, client_order_id: str, symbol: str) -> int | None:
        return self._network.shard_of_id(order_id) if order_id else self._network.shard_of(symbol)

    async def _find_order(self, request: matching_pb2.GetOrderRequest) -> Order:
        shard = self._shard_of_order(request.order_id, request.client_order_id, request.symbol)
        everywhere = [shards[0] for shards in self._network.processes()]
        *others, last = everywhere if shard is None else [shard]
        for shard in others:
            with ignoring("unknown_order"):
                return await self._order_in(shard, request)
        return await self._order_in(last, request)

    async def _order_in(self, shard: int, request: matching_pb2.GetOrderRequest) -> Order:
        reply = await self._connection.call(lambda to: to.matching(shard).GetOrder, request)
        return decode(Order, reply)

    async def _orders_in(self, shard: int, request: matching_pb2.ListOrdersRequest) -> list[Order]:
        pages = await self._connection.collect(lambda to: to.matching(shard).ListOrders, request)
        return [decode(Order, order) for page in pages for order in page.orders]

    async def _refusals_in(
        self, shard: int, request: matching_pb2.ListRefusalsRequest
    ) -> list[Refusal]:
        pages = await self._connection.collect(lambda to: to.matching(shard).ListRefusals, request)
        return [decode(Refusal, refusal) for page in pages for refusal in page.refusals]
