"""The settlement service's gRPC API."""

from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from functools import partial

from lasalle_proto.v1 import settlement_pb2
from lasalle_proto.v1.journal_pb2 import ClosedDay
from lasalle_proto.v1.settlement_pb2 import (
    DailySummary,
    GetDailySummaryRequest,
    GetPositionsRequest,
    GetPriceRequest,
    GetStatementRequest,
    LoadedPrices,
    LoadPriorPricesRequest,
    Positions,
    SetDailyPriceRequest,
    SetFinalValueRequest,
    SettlementPrice,
    Statement,
    TradeList,
)
from lasalle_rulebook.symbols import spellings
from lasalle_runtime.errors import Refusal, invalid
from lasalle_runtime.journal.batch import Request
from lasalle_runtime.journal.node import Host, M, Node
from lasalle_runtime.names import SETTLEMENT, SHARD_JOURNALS, SHARDS
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, Caller
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.serving.server import Service
from lasalle_runtime.turns import in_turns, with_pauses
from lasalle_settlement.archive import read_closed_day
from lasalle_settlement.core import SettlementCore
from lasalle_settlement.desk import checked_date
from lasalle_settlement.money import format_money, parse_money
from lasalle_settlement.trades import cleared_trades

MAX_PRICES = 10_000
MAX_SYMBOL_LENGTH = 64
TRADES_PER_MESSAGE = 1_000
# For a question that needs no firm's lines of a statement.
NO_FIRM = ""


def build(host: Host) -> Service:
    node = Node(host, SETTLEMENT, SettlementCore, inputs=SHARD_JOURNALS)
    descriptor = settlement_pb2.DESCRIPTOR.services_by_name["SettlementService"]
    return Service(descriptor, SettlementApi(host, node), [node])


class SettlementApi:
    def __init__(self, host: Host, node: Node[SettlementCore]) -> None:
        self._log = host.backend.log
        self._node = node

    @rpc(TRADE_DESK)
    async def load_prior_prices(
        self, request: LoadPriorPricesRequest, caller: Caller
    ) -> LoadedPrices:
        if len(request.prices) > MAX_PRICES:
            raise invalid(f"A load has at most {MAX_PRICES:,} prices.")
        for price in request.prices:
            _check_symbol(price.symbol)
        return await self._control(
            caller,
            request,
            lambda core: core.load_prior_prices(request.prices),
            LoadedPrices,
        )

    @rpc(TRADE_DESK)
    async def set_daily_price(
        self, request: SetDailyPriceRequest, caller: Caller
    ) -> SettlementPrice:
        _check_symbol(request.symbol)
        date = checked_date(request.business_day)
        return await self._control(
            caller,
            request,
            lambda core: core.set_daily_price(request.symbol, request.price, date),
            SettlementPrice,
        )

    @rpc(TRADE_DESK)
    async def set_final_value(
        self, request: SetFinalValueRequest, caller: Caller
    ) -> SettlementPrice:
        _check_symbol(request.symbol)
        return await self._control(
            caller,
            request,
            lambda core: core.set_final_value(request.symbol, request.value),
            SettlementPrice,
        )

    @rpc(*ANYONE)
    async def get_price(self, request: GetPriceRequest, caller: Caller) -> SettlementPrice:
        _check_symbol(request.symbol)
        find_latest = partial(SettlementCore.latest_price, symbol=request.symbol)
        if not request.business_day:
            return await self._node.query(find_latest)
        # The symbol means what it meant on that day.
        days, _ = await self._days(request.business_day, NO_FIRM)
        named = [
            contract
            for day in days
            for contract in day.contracts
            if request.symbol.strip().upper()
            in spellings(contract.symbol, contract.final_settlement_date)
        ]
        if named and named[-1].HasField("settlement"):
            return named[-1].settlement
        latest = await self._node.query(find_latest)
        message = f"{latest.symbol} has no settlement price for {days[0].business_day}."
        raise Refusal("unknown_price", message)

    @rpc(*ANYONE)
    async def get_daily_summary(
        self, request: GetDailySummaryRequest, caller: Caller
    ) -> DailySummary:
        days, _ = await self._days(request.business_day, NO_FIRM)
        contracts = [contract for day in days for contract in day.contracts]
        return DailySummary(business_day=days[0].business_day, contracts=contracts)

    @rpc(*ANYONE)
    async def get_positions(self, request: GetPositionsRequest, caller: Caller) -> Positions:
        firm = caller.looking_at(request.firm)
        return await self._node.query(lambda core: Positions(positions=core.positions(firm)))

    @rpc(*ANYONE)
    async def get_statement(self, request: GetStatementRequest, caller: Caller) -> Statement:
        firm = caller.looking_at(request.firm)
        days, complete = await self._days(request.business_day, firm)
        return await in_turns(partial(_statement, days, complete, firm))

    @rpc(*ANYONE)
    async def list_trades(
        self, request: GetStatementRequest, caller: Caller
    ) -> AsyncGenerator[TradeList, None]:
        firm = caller.looking_at(request.firm)
        days, _ = await self._days(request.business_day, firm)
        page = TradeList()
        for day in days:
            if any(firm in (None, line.firm) and (line.bought or line.sold) for line in day.lines):
                async with aclosing(cleared_trades(self._log, day, firm)) as trades:
                    async for trade in trades:
                        page.trades.append(trade)
                        if len(page.trades) == TRADES_PER_MESSAGE:
                            yield page
                            page = TradeList()
        if page.trades:
            yield page

    async def _control(
        self,
        caller: Caller,
        request: Request,
        change: Callable[[SettlementCore], M],
        reply: type[M],
    ) -> M:
        # Asked apart, since a refusal of the change itself would be the answer to every resend.
        await self._node.query(SettlementCore.require_started)
        return await self._node.control(caller.port, request, change, reply)

    async def _days(self, business_day: str, firm: str | None) -> tuple[list[ClosedDay], bool]:
        """Each shard's part of a Business Day, and whether trading has closed in all."""
        date = checked_date(business_day)
        view, archive = await self._node.query(lambda core: (core.view(date, firm), core.archive))
        days = []
        for shard in range(SHARDS):
            if shard in view.reports:
                days.append(view.reports[shard])
            # Looked up only now: a day that has just left memory has its place once journaled.
            elif place := archive.places.get((view.business_day, shard)):
                days.append(await read_closed_day(self._log, place))
        if not days:
            message = f"{date} is not a Business Day that this exchange has been through."
            raise Refusal("unknown_business_day", message)
        return days, view.complete


def _statement(days: list[ClosedDay], complete: bool, firm: str | None) -> Statement:
    """Returns one firm's statement, or everybody's, from each shard's part of a Business Day."""
    lines = [line for day in days for line in with_pauses(day.lines) if firm in (None, line.firm)]
    return Statement(
        business_day=days[0].business_day,
        complete=complete,
        cash=format_money(sum(parse_money(line.cash) for line in with_pauses(lines))),
        due=days[0].due,
        lines=sorted(lines, key=lambda line: (line.firm, line.account, line.symbol)),
    )


def _check_symbol(symbol: str) -> None:
    if not 0 < len(symbol) <= MAX_SYMBOL_LENGTH:
        raise invalid(f"A symbol has 1 to {MAX_SYMBOL_LENGTH} characters, like VX/Z6.")
