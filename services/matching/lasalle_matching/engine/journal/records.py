"""Turns what has happened into a journal record."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.journal import to_messages
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import (
    ACCEPTED,
    BUY,
    CANCELED,
    DAY,
    EXECUTED,
    SELL,
    SPREAD_LEG,
)
from lasalle_matching.engine.model.firms import Port
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.unrecorded_events import (
    OrderEvent,
    TopChange,
    TradeEvent,
    UnrecordedEvents,
)
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord

# It goes up in each release that decides any input otherwise, so that an audit can allow for that.
RULES_EDITION: Final = 2
# This many events are serialized at once.
PIECE_EVENTS: Final = 4000


def add_commands(
    state: State, port: Port, commands: bytes, outcomes: bytes, event_counts: list[int]
) -> None:
    """Puts a port's serialized Commands and Outcomes into the next record."""
    state.unrecorded.record.commands.add(
        port=port.id,
        commands=commands,
        outcomes=outcomes,
        window_start=port.window_start,
        window_count=port.window_count,
        event_counts=event_counts,
    )


def cut(state: State) -> None:
    """Makes one record of all the unrecorded events, unless there are none."""
    events = state.unrecorded
    record = events.record
    if not (events.order_events or events.trade_events or events.announced or record.ListFields()):
        return
    record.time = state.time
    record.rules_edition = RULES_EDITION
    record.rested_after.extend(events.rested_after)
    pieces = _write_events(events)
    for level in events.levels:
        pace.step()
        side = BUY if level.side.highest_first else SELL
        record.levels.add(
            symbol=level.side.symbol, side=side, price=level.price, quantity=level.quantity
        )
    events.note_tops()
    for top_change in events.top_changes.values():
        _write_top(record, top_change)
    for instrument in events.announced.values():
        record.states.append(to_messages.instrument_state(instrument))
    pieces.append(record.SerializeToString())
    state.records.append(b"".join(pieces))
    _note_for_snapshot(state)
    _begin_next(state)


def discard(state: State) -> None:
    """Drops the unrecorded events and what they would set off, which recovery has read already."""
    state.knock_on.clear()
    state.unrecorded.note_tops()
    _begin_next(state)


def _write_events(events: UnrecordedEvents) -> list[bytes]:
    """Writes the order and trade events into the record.

    Of very many, the first are returned as serialized pieces, which protobuf joins to the record.
    """
    pieces: list[bytes] = []
    orders = events.order_events
    for start in range(0, len(orders), PIECE_EVENTS):
        piece = events.record if start + PIECE_EVENTS >= len(orders) else MatchingRecord()
        order_events = piece.order_events
        for event in orders[start : start + PIECE_EVENTS]:
            _write_order_event(order_events.add(), event)
            pace.step()
        if piece is not events.record:
            pieces.append(piece.SerializeToString())
    trades = events.trade_events
    for start in range(0, len(trades), PIECE_EVENTS):
        piece = events.record if start + PIECE_EVENTS >= len(trades) else MatchingRecord()
        for change in trades[start : start + PIECE_EVENTS]:
            _write_trade_event(piece.trades.add(), change)
            if change.trade.condition == SPREAD_LEG:
                events.record.legs_in_range = True
            pace.step()
        if piece is not events.record:
            pieces.append(piece.SerializeToString())
    return pieces


def _begin_next(state: State) -> None:
    """Counts every change so far as published, and starts on an empty record."""
    events = state.unrecorded
    for level in events.levels:
        level.changed = False
    for change in events.top_changes.values():
        change.instrument.published_top = change.instrument.top()
    state.unrecorded = UnrecordedEvents()


def _note_for_snapshot(state: State) -> None:
    """Tells a snapshot that is under way which orders and trades it must write again."""
    if state.changed_orders is not None:
        for event in state.unrecorded.order_events:
            state.changed_orders[event.order.id] = event.order
            pace.step()
        for change in state.unrecorded.trade_events:
            state.changed_trades[change.trade.id] = change.trade


def _write_top(record: MatchingRecord, change: TopChange) -> None:
    """Writes an instrument's new top, and a two-sided market that no record would else show."""
    instrument = change.instrument
    top = instrument.top()
    if top != instrument.published_top:
        record.tops.append(to_messages.top(instrument))
        is_two_sided = top[1] > 0 and top[3] > 0
        record.within_width.append(
            is_two_sided and instrument.within_threshold_width(top[0], top[2])
        )
    passed = change.two_sided
    if passed[1] and passed != top and not instrument.is_spread:
        bid, bid_quantity, ask, ask_quantity = passed
        record.passed_markets.add(
            symbol=instrument.symbol,
            bid=bid,
            bid_quantity=bid_quantity,
            ask=ask,
            ask_quantity=ask_quantity,
        )


def _write_order_event(message: api.OrderEvent, event: OrderEvent) -> None:
    order = event.order
    message.kind = event.kind
    message.order_id = order.id
    message.port = order.terms.port.id
    message.symbol = order.instrument.symbol
    message.side = BUY if order.buy else SELL
    message.price = event.price
    message.quantity = event.quantity
    if event.leaves:
        message.leaves = event.leaves
    if event.client_id:
        message.client_order_id = event.client_id
    if event.market:
        message.market = True
    if order.quote:
        message.quote = True
    if event.waiting:
        message.waiting = True
    if event.ends_with_segment is not None:
        message.ends_with_segment = event.ends_with_segment
    if event.fill is not None:
        fill = message.fill
        fill.trade_id = event.fill.trade_id
        fill.quantity = event.fill.quantity
        fill.price = event.fill.price
    if event.kind == ACCEPTED and order.time_in_force != DAY:
        message.time_in_force = order.time_in_force
    if event.terms is not None and (event.terms.encoded or event.kind != ACCEPTED):
        message.options.CopyFrom(event.terms.options)
    if event.kind == CANCELED and order.cancel_reason is not None:
        message.cancel_reason.CopyFrom(order.cancel_reason)


def _write_trade_event(message: api.Trade, event: TradeEvent) -> None:
    to_messages.write_trade(message, event.trade)
    message.price = event.price
    if event.action == EXECUTED:
        message.aggressor = event.trade.aggressor
    else:
        message.action = event.action
        message.previous_price = event.previous_price
        if event.clearing_price is not None:
            message.clearing_price = event.clearing_price
