"""MatchingService."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Iterator, Mapping
from functools import partial

from lasalle_matching import market_data
from lasalle_matching.engine.journal.to_messages import write_order
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_instrument
from lasalle_matching.engine.rules.modification_and_cancellation import find_order
from lasalle_matching.entry import OrderEntry
from lasalle_matching.refused import Refused
from lasalle_matching.shards import Shards
from lasalle_matching.streams import Streams
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.matching_pb2 import Command, Outcome
from lasalle_runtime.errors import invalid
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, TRADER, Caller
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.turns import each_in_turns, with_pauses

DEFAULT_DEPTH = 10
MAX_DEPTH = 1000
ITEMS_PER_MESSAGE = 500
# A refused bulk message can have 20 KB.
REFUSALS_PER_MESSAGE = 100

trader_command = rpc(TRADER, order_entry=True)
desk_command = rpc(TRADE_DESK, order_entry=True)


class MatchingApi:
    def __init__(
        self, shards: Shards, entry: OrderEntry, streams: Streams, refused: Mapping[int, Refused]
    ) -> None:
        self._refused = refused
        self._shards = shards
        self._entry = entry
        self._streams = streams

    @rpc(TRADER, TRADE_DESK, order_entry=True)
    def trade(
        self, messages: AsyncIterator[api.Commands], caller: Caller
    ) -> AsyncGenerator[bytes, None]:
        return self._entry.stream(messages, caller)

    @trader_command
    async def place_order(self, request: api.NewOrder, caller: Caller) -> Outcome:
        return await self._entry.send(Command(new_order=request), caller)

    @trader_command
    async def cancel_order(self, request: api.Cancel, caller: Caller) -> Outcome:
        return await self._entry.send(Command(cancel=request), caller)

    @trader_command
    async def replace_order(self, request: api.Replace, caller: Caller) -> Outcome:
        return await self._entry.send(Command(replace=request), caller)

    @trader_command
    async def send_quotes(self, request: api.BulkQuote, caller: Caller) -> Outcome:
        return await self._entry.send(Command(bulk_quote=request), caller)

    @trader_command
    async def cancel_all(self, request: api.MassCancel, caller: Caller) -> Outcome:
        return await self._entry.send(Command(mass_cancel=request), caller)

    @trader_command
    async def lift_lockout(self, request: api.Unlock, caller: Caller) -> Outcome:
        return await self._entry.send(Command(unlock=request), caller)

    @trader_command
    async def request_cross(self, request: api.Cross, caller: Caller) -> Outcome:
        return await self._entry.send(Command(cross=request), caller)

    @trader_command
    async def report_off_book(self, request: api.OffBookReport, caller: Caller) -> Outcome:
        return await self._entry.send(Command(off_book_report=request), caller)

    @trader_command
    async def accept_off_book(self, request: api.OffBookAcceptance, caller: Caller) -> Outcome:
        return await self._entry.send(Command(off_book_acceptance=request), caller)

    @desk_command
    async def correct_trade(self, request: api.Correction, caller: Caller) -> Outcome:
        return await self._entry.send(Command(correction=request), caller)

    @desk_command
    async def define_spread(self, request: api.SpreadDefinition, caller: Caller) -> Outcome:
        return await self._entry.send(Command(spread_definition=request), caller)

    @desk_command
    async def change_price_limits(self, request: api.PriceLimitChange, caller: Caller) -> Outcome:
        return await self._entry.send(Command(price_limit_change=request), caller)

    @rpc(*ANYONE)
    async def get_order(self, request: api.GetOrderRequest, caller: Caller) -> api.Order:
        firm = caller.acting_for(request.firm)

        def look(state: State, _: int) -> api.Order:
            owner = state.participants.firm(firm)
            order_id, client_id = request.order_id, request.client_order_id
            named = None if order_id else state.orders.look_up(owner, client_id)
            order = named or find_order(state, owner, order_id, client_id)
            return _described([order]).orders[0]

        return await self._shards.inspect(self._shards.of_order(request, firm), look)

    @rpc(*ANYONE)
    async def list_orders(
        self, request: api.ListOrdersRequest, caller: Caller
    ) -> AsyncGenerator[api.OrderList, None]:
        firm = caller.acting_for(request.firm)

        def view(state: State, _: int) -> Iterator[Order]:
            if request.include_ended:
                return state.orders.view()
            return state.orders.view_of_firm(state.participants.firm(firm))

        def describe(page: list[Order], state: State, _: int) -> api.OrderList:
            return _described(one for one in page if one.leaves or request.include_ended)

        for shard in self._shards.served():
            # The shard is held up for one page at a time, and never for the whole list.
            async for page in each_in_turns(_pages(await self._shards.inspect(shard, view), firm)):
                listed = await self._shards.inspect(shard, partial(describe, page))
                if listed.orders:
                    yield listed

    @rpc(*ANYONE)
    async def list_refusals(
        self, request: api.ListRefusalsRequest, caller: Caller
    ) -> AsyncGenerator[api.RefusalList, None]:
        firm = caller.looking_at(request.firm)
        for shard in self._shards.served():
            position = await self._shards.inspect(shard, lambda _, position: position)
            found = await self._refused[shard].of(firm, position)
            for start in range(0, len(found), REFUSALS_PER_MESSAGE):
                yield api.RefusalList(refusals=found[start : start + REFUSALS_PER_MESSAGE])

    @rpc(*ANYONE)
    async def get_book(self, request: api.GetBookRequest, caller: Caller) -> api.Book:
        if request.depth > MAX_DEPTH:
            raise invalid(f"The depth is at most {MAX_DEPTH}.")

        def look(state: State, _: int) -> api.Book:
            instrument = find_instrument(state.listings, request.symbol)
            return market_data.book(state, instrument, request.depth or DEFAULT_DEPTH)

        return await self._shards.inspect(self._shards.of_symbol(request.symbol), look)

    @rpc(*ANYONE)
    def stream_reports(
        self, request: api.StreamReportsRequest, caller: Caller
    ) -> AsyncGenerator[api.Reports, None]:
        return self._streams.reports(caller.port, caller.looking_at(request.firm), request.after)

    @rpc(*ANYONE)
    def stream_market_data(
        self, request: api.StreamMarketDataRequest, caller: Caller
    ) -> AsyncGenerator[api.MarketData, None]:
        return self._streams.market_data(request)


def _pages(orders: Iterable[Order], firm: str) -> Iterator[list[Order]]:
    """Yields a firm's orders, as many at a time as one message should hold with their fills."""
    page: list[Order] = []
    items = 0
    for order in with_pauses(orders):
        if order.terms.port.firm.name == firm:
            page.append(order)
            items += 1 + len(order.fills or ())
            if items >= ITEMS_PER_MESSAGE:
                yield page
                page, items = [], 0
    if page:
        yield page


def _described(found: Iterable[Order]) -> api.OrderList:
    """Returns orders as they now stand."""
    message = api.OrderList()
    for order in found:
        write_order(message.orders.add(), order)
    return message
