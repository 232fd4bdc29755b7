"""Turns what has happened into a journal record."""

from __future__ import annotations

from lasalle_matching.engine import lifecycle, messages
from lasalle_matching.engine.codes import ACCEPTED, BUY, CANCELED, DAY, EXECUTED, SELL
from lasalle_matching.engine.state import State
from lasalle_matching.engine.step import OrderEvent, Step, TradeEvent
from lasalle_proto.v1 import matching_pb2 as api


def cut(state: State) -> None:
    """Closes the step as a record, unless nothing happened in it."""
    step = state.step
    record = step.record
    if not (step.order_events or step.trade_events or step.announced or record.ListFields()):
        return
    record.time = state.time
    order_events = record.order_events
    for event in step.order_events:
        _write_order_event(order_events.add(), event)
    for change in step.trade_events:
        _write_trade_event(record.trades.add(), change)
    for level in step.levels:
        side = BUY if level.side.highest_first else SELL
        record.levels.add(
            symbol=level.side.symbol, side=side, price=level.price, quantity=level.quantity
        )
    for instrument in step.tops:
        if instrument.top() != instrument.published_top:
            record.tops.append(messages.top(instrument))
    for instrument in step.announced.values():
        record.states.append(messages.instrument_state(instrument))
    state.records.append(record.SerializeToString())
    _note_for_snapshot(state)
    moved = step.moved
    next_step(state)
    for instrument in moved:
        lifecycle.mark_moved(state, instrument)


def next_step(state: State) -> None:
    step = state.step
    for level in step.levels:
        level.changed = False
    for instrument in step.tops:
        instrument.top_changed = False
        instrument.published_top = instrument.top()
    for instrument in step.moved:
        instrument.moved = False
    state.step = Step()


def _note_for_snapshot(state: State) -> None:
    if state.changed_orders is not None:
        for event in state.step.order_events:
            state.changed_orders[event.order.id] = event.order
        for change in state.step.trade_events:
            state.changed_trades[change.trade.id] = change.trade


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
    if order.market:
        message.market = True
    if order.quote:
        message.quote = True
    if event.waiting:
        message.waiting = True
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
    messages.write_trade(message, event.trade)
    message.price = event.price
    if event.action != EXECUTED:
        message.action = event.action
        message.previous_price = event.previous_price
        if event.clearing_price is not None:
            message.clearing_price = event.clearing_price
