"""Recovery from the journal: applies what a record says happened, and decides nothing."""

from __future__ import annotations

from copy import deepcopy

from lasalle_matching.engine.changes import (
    business_day,
    instruments,
    limit_use,
    lockouts,
    order_lifecycle,
    other_services,
    pending_requests,
    trades,
)
from lasalle_matching.engine.journal import from_messages, records
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import (
    ACCEPTED,
    ADJUSTED,
    AMENDED,
    BUSTED,
    CANCELED,
    EXECUTED,
    FILLED,
    ID_STEP,
    REPRICED,
    TRIGGERED,
)
from lasalle_matching.engine.model.order_book import Fill, Order
from lasalle_matching.engine.model.recent_outcomes import Reply, fingerprints
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import CorrectedLastPrice, MatchingRecord


def fold(state: State, encoded: bytes) -> None:
    """Makes the changes of one serialized MatchingRecord again."""
    # What is kept is copied, since a part of a message holds all of it in memory.
    record = MatchingRecord.FromString(encoded)
    state.time = record.time
    if record.HasField("session"):
        other_services.apply_session(state, deepcopy(record.session))
    if record.HasField("risk"):
        other_services.apply_risk(state, deepcopy(record.risk))
    if record.HasField("settlement"):
        other_services.apply_settlement(state, record.settlement)
    if record.HasField("began"):
        business_day.begin(state, deepcopy(record.began))
    for product in record.settlement_due:
        business_day.await_settlement(state, product)
    for sent in record.commands:
        port = state.participants.port(sent.port)
        limit_use.set_order_rate_window(port, sent.window_start, sent.window_count)
        port.recent_outcomes.remember_stored(Reply(sent.outcomes, fingerprints(sent.commands)))
    for symbol in record.defined_spreads:
        instruments.define_spread(state, state.listings.recorded(symbol))
    for event in record.order_events:
        _fold_order_event(state, event)
        pace.step()
    for trade in record.trades:
        _fold_trade(state, trade)
    for corrected in record.last_prices:
        _fold_last_price(state, corrected)
    for described in record.states:
        from_messages.apply_instrument_state(state, described)
    for lockout in record.lockouts:
        lockouts.apply_lockout(state, deepcopy(lockout))
    for waiting in record.pending:
        pending_requests.apply(state, deepcopy(waiting))
    records.discard(state)


def _fold_order_event(state: State, event: api.OrderEvent) -> None:
    kind = event.kind
    if kind == ACCEPTED:
        order = from_messages.read_order(state, event)
        order.market = event.market
        state.last_order_id = event.order_id - ID_STEP
        order_lifecycle.accept(state, order)
    else:
        order = state.orders[event.order_id]
        _fold_change(state, order, kind, event)
    # Nothing matches in a fold, so it can rest at once; the events that follow take it out.
    if order.leaves and order.level is None and not order.market:
        order_lifecycle.rest(state, order)


def _fold_change(state: State, order: Order, kind: int, event: api.OrderEvent) -> None:
    """Applies any event of an order's life after its acceptance."""
    if kind == FILLED:
        fill = event.fill
        order_lifecycle.fill(state, order, Fill(fill.trade_id, fill.quantity, fill.price))
    elif kind == CANCELED:
        order_lifecycle.cancel(state, order, from_messages.read_cancel_reason(event))
    elif kind == REPRICED:
        order_lifecycle.reprice(state, order, event.price)
    elif kind == TRIGGERED:
        order_lifecycle.trigger(state, order)
    else:
        new_terms = event.HasField("options")
        terms = from_messages.read_terms(state, event) if new_terms else order.terms
        changed = event.HasField("ends_with_segment")
        ends = event.ends_with_segment if changed else order.ends_with_segment
        client_id = event.client_order_id
        if event.market:
            order_lifecycle.make_market_order(order)
        order_lifecycle.replace(
            state, order, client_id, event.quantity, event.price, terms, kind == AMENDED, ends
        )


def _fold_trade(state: State, message: api.Trade) -> None:
    action = message.action
    if action == EXECUTED:
        state.last_trade_id = message.trade_id - ID_STEP
        trades.execute(state, from_messages.read_trade(state, message), message.match_id)
        return
    trade = state.trade(message.trade_id) or state.tas_trades[message.trade_id]
    if action == BUSTED:
        trades.bust(state, trade)
    elif action == ADJUSTED:
        trades.adjust(state, trade, message.price)
    else:
        trades.restate(state, trade, message.clearing_price)


def _fold_last_price(state: State, corrected: CorrectedLastPrice) -> None:
    """Applies a corrected last price, unless a later trade of the same record has replaced it."""
    instrument = state.listings.recorded(corrected.symbol)
    for trade in reversed(state.trades):
        if trade.id <= corrected.after_trade_id:
            break
        if trade.instrument is instrument and trade.is_in_book():
            return
    price = corrected.price if corrected.HasField("price") else None
    instruments.correct_last_price(state, instrument, price)
