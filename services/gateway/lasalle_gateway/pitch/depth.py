"""Turns a record's order events and trades into PITCH's order messages and TOP's trades."""

from collections import deque
from collections.abc import Mapping

from lasalle_gateway.pitch.board import Board, condition_code
from lasalle_gateway.pitch.codec import CENT, MESSAGES, is_short
from lasalle_gateway.pitch.unit import BID, OFFER, Resting, Unit, delete_order
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_runtime.turns import pause

FILLED = api.ORDER_EVENT_KIND_FILLED
CANCELED = api.ORDER_EVENT_KIND_CANCELED
AMENDED = api.ORDER_EVENT_KIND_AMENDED
REPLACED = api.ORDER_EVENT_KIND_REPLACED
REPRICED = api.ORDER_EVENT_KIND_REPRICED
_INCOMING = (api.ORDER_EVENT_KIND_ACCEPTED, api.ORDER_EVENT_KIND_TRIGGERED, REPLACED)
# From this edition of the engine's rules, a record says when each incoming order rested.
_EDITION_WITH_RESTS = 2

_MODIFY = ("TimeOffset", "OrderId", "Quantity", "Price")
_REDUCE = ("TimeOffset", "OrderId", "CanceledQuantity")
_TRADE = ("TimeOffset", "Quantity", "Symbol", "Price", "ExecutionId", "TradeCondition")
_modify_short = MESSAGES["ModifyOrderShort"].writer(*_MODIFY)
_modify_long = MESSAGES["ModifyOrderLong"].writer(*_MODIFY)
_reduce_short = MESSAGES["ReduceSizeShort"].writer(*_REDUCE)
_reduce_long = MESSAGES["ReduceSizeLong"].writer(*_REDUCE)
_trade_short = MESSAGES["TradeShort"].writer(*_TRADE, SideIndicator="B")
_trade_long = MESSAGES["TradeLong"].writer(*_TRADE, SideIndicator="B")
_top_trade = MESSAGES["TopTrade"].writer(*_TRADE, "TotalVolume")
_executed = MESSAGES["OrderExecuted"].writer(
    "TimeOffset", "OrderId", "ExecutedQuantity", "ExecutionId", "TradeCondition"
)
_trade_break = MESSAGES["TradeBreak"].writer("TimeOffset", "ExecutionId")
_begin = MESSAGES["TransactionBegin"].writer("TimeOffset")
_end = MESSAGES["TransactionEnd"].writer("TimeOffset")


class Depth:
    """One record. The messages of one event, such as a sweep, gather until it is over."""

    def __init__(
        self, record: MatchingRecord, boards: Mapping[str, Board], units: Mapping[int, Unit]
    ) -> None:
        self._record = record
        self._boards = boards
        self._units = units
        self._trades = deque(record.trades)
        self._printed = 0
        # The latest event of an order that is trading, and is not yet in the book.
        self._incoming: api.OrderEvent | None = None
        self._incoming_id = 0
        # The event under way: its unit, where its messages start, and whether it has a trade.
        self._unit: Unit | None = None
        self._start = 0
        self._has_trade = False

    def publish(self, events: list[api.OrderEvent]) -> None:
        rested = set(self._record.rested_after)
        if self._record.rules_edition < _EDITION_WITH_RESTS:
            rested = {n for n, one in enumerate(events, 1) if one.kind in _INCOMING}
        boards, units = self._boards, self._units
        for count, event in enumerate(events, 1):
            kind = event.kind
            if kind == FILLED:
                self._fill(event)
            elif not event.waiting and (board := boards.get(event.symbol)) is not None:
                unit = units[board.unit]
                if kind in _INCOMING:
                    self._enter(unit, board, event, rests=count in rested)
                    continue
                self._change(unit, board, kind, event)
            if self._incoming_id and count in rested:
                self._rest_incoming()
            if not count & 63:
                pause()
        self._print_through(2**64)
        self._end_event()

    def _enter(self, unit: Unit, board: Board, event: api.OrderEvent, *, rests: bool) -> None:
        """Deals with an order that has just been accepted, replaced or triggered."""
        if self._unit:
            self._end_event()
        self._incoming_id = 0
        if rests:
            self._queue(unit, board, event)
        else:
            self._begin_event(unit)
            self._remove(unit, event.order_id)
            self._incoming, self._incoming_id = event, event.order_id

    def _change(self, unit: Unit, board: Board, kind: int, event: api.OrderEvent) -> None:
        """Deals with a cancel, a smaller quantity, or a spread order's adjusted price."""
        order_id = event.order_id
        if self._unit and not self._incoming_id:
            self._end_event()
        if order_id == self._incoming_id:
            self._incoming_id = 0
        if kind == CANCELED:
            self._remove(unit, order_id)
        elif kind == REPRICED:
            self._queue(unit, board, event)
        elif (order := unit.orders.get(order_id)) is not None and event.leaves < order[3]:
            self._reduce(unit, order_id, order, order[3] - event.leaves)

    def _fill(self, event: api.OrderEvent) -> None:
        if (trade_id := event.fill.trade_id) > self._printed:
            self._print_through(trade_id)
        if self._incoming_id and event.order_id == self._incoming_id:
            self._incoming = event
            self._incoming_id = self._incoming_id if event.leaves else 0

    def _rest_incoming(self) -> None:
        assert self._incoming is not None
        board, self._incoming_id = self._boards[self._incoming.symbol], 0
        self._queue(self._units[board.unit], board, self._incoming)
        self._end_event()

    def _queue(self, unit: Unit, board: Board, event: api.OrderEvent) -> None:
        """Puts an order at the back of its queue, whether or not it was in the book."""
        order_id, price, quantity = event.order_id, event.price, event.leaves
        was_there = unit.orders.pop(order_id, None) is not None
        side = BID if event.side == api.SIDE_BUY else OFFER
        unit.orders[order_id] = order = (board, side, price, quantity)
        if not board.is_shown:
            return
        if not board.is_defined:
            unit.name(board)
        if not was_there:
            unit.depth.append(unit.add(order_id, order))
            return
        unit.count(order)
        if is_short(price, quantity):
            unit.depth.append(_modify_short(unit.offset, order_id, quantity, price // CENT))
        else:
            unit.depth.append(_modify_long(unit.offset, order_id, quantity, price))

    def _remove(self, unit: Unit, order_id: int) -> None:
        if (order := unit.orders.pop(order_id, None)) is not None and order[0].is_shown:
            unit.depth.append(delete_order(unit.offset, order_id))

    def _reduce(self, unit: Unit, order_id: int, order: Resting, by: int) -> None:
        if by >= order[3]:
            return self._remove(unit, order_id)
        unit.orders[order_id] = (*order[:3], order[3] - by)
        if order[0].is_shown:
            reduce = _reduce_short if is_short(0, by) else _reduce_long
            unit.depth.append(reduce(unit.offset, order_id, by))

    def _print_through(self, last: int) -> None:
        """Prints the trades up to one, with the legs that no fill will call for."""
        trades, self._printed = self._trades, last
        while trades:
            trade = trades[0]
            trade_id, action, condition = trade.trade_id, trade.action, trade.condition
            is_its_leg = condition == api.TRADE_CONDITION_SPREAD_LEG and trade.match_id == last
            if trade_id > last and not action and not is_its_leg:
                return
            trades.popleft()
            board = self._boards.get(trade.symbol)
            if board is not None and action != api.TRADE_ACTION_RESTATED:
                unit = self._units[board.unit]
                unit.name(board)
                if action:
                    self._correct(unit, board, trade)
                else:
                    self._execute(unit, board, trade, condition)
            if trade_id == last and not action and condition != api.TRADE_CONDITION_SPREAD:
                return
            pause()

    def _execute(self, unit: Unit, board: Board, trade: api.Trade, condition: int) -> None:
        """Prints a trade once: on the one shown order that traded at its price, or else alone."""
        trade_id, price, quantity = trade.trade_id, trade.price, trade.quantity
        is_new_report = condition >= api.TRADE_CONDITION_BLOCK and trade.match_id == trade_id
        if unit is not self._unit or is_new_report:
            self._begin_event(unit)
        self._has_trade = True
        resting = [
            (order_id, order)
            for order_id in (trade.buyer.order_id, trade.seller.order_id)
            if (order := unit.orders.get(order_id)) is not None and order[0] is board
        ]
        code = condition_code(condition)
        if len(resting) == 1 and resting[0][1][2] == price and board.is_shown:
            ((order_id, order),) = resting
            unit.depth.append(_executed(unit.offset, order_id, quantity, trade_id, code))
            if quantity < order[3]:
                unit.orders[order_id] = (board, order[1], price, order[3] - quantity)
            else:
                del unit.orders[order_id]
        else:
            unit.depth.append(_print(unit.offset, board, trade, code))
            for order_id, order in resting:
                self._reduce(unit, order_id, order, quantity)
        board.trades[trade_id] = (price, quantity, condition)
        board.volume += quantity
        unit.top.append(
            _top_trade(unit.offset, quantity, board.id, price, trade_id, code, board.volume)
        )

    def _correct(self, unit: Unit, board: Board, trade: api.Trade) -> None:
        """Breaks a trade, and prints it again if it has only been given another price."""
        self._end_event()
        trade_id, quantity, offset = trade.trade_id, trade.quantity, unit.offset
        is_bust = trade.action == api.TRADE_ACTION_BUSTED
        was, volume = trade.price if is_bust else trade.previous_price, board.volume - quantity
        unit.depth.append(_trade_break(offset, trade_id))
        unit.top.append(_top_trade(offset, quantity, board.id, was, trade_id, b"X", volume))
        if is_bust:
            board.trades.pop(trade_id, None)
            board.volume = volume
        else:
            code, price = condition_code(trade.condition), trade.price
            board.trades[trade_id] = (price, quantity, trade.condition)
            unit.depth.append(_print(offset, board, trade, code))
            unit.top.append(
                _top_trade(offset, quantity, board.id, price, trade_id, code, board.volume)
            )

    def _begin_event(self, unit: Unit) -> None:
        self._end_event()
        self._unit, self._start = unit, len(unit.depth)

    def _end_event(self) -> None:
        """Encloses the event's messages in a transaction, if they are several and have a trade."""
        unit = self._unit
        if unit and self._has_trade and len(unit.depth) > self._start + 1:
            unit.depth.insert(self._start, _begin(unit.offset))
            unit.depth.append(_end(unit.offset))
        self._unit, self._has_trade = None, False


def _print(offset: int, board: Board, trade: api.Trade, code: bytes) -> bytes:
    """Returns the Trade message of an execution that changes no shown order."""
    quantity, price = trade.quantity, trade.price
    if is_short(price, quantity) and trade.condition != api.TRADE_CONDITION_ECRP:
        return _trade_short(offset, quantity, board.id, price // CENT, trade.trade_id, code)
    return _trade_long(offset, quantity, board.id, price, trade.trade_id, code)
