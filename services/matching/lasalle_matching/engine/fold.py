"""Recovery: applies what a record says happened, and decides nothing."""

from __future__ import annotations

from copy import deepcopy
from functools import lru_cache

from lasalle_matching.engine import inputs, lifecycle, records, trades
from lasalle_matching.engine.codes import (
    ACCEPTED,
    ADJUSTED,
    AMENDED,
    BUSTED,
    BUY,
    CANCELED,
    DAY,
    EXECUTED,
    FILLED,
    ID_STEP,
    REPRICED,
    TRIGGERED,
    UNLIMITED,
)
from lasalle_matching.engine.order import Fill, Order, Terms, Trade
from lasalle_matching.engine.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_proto.v1.journal_pb2 import (
    InstrumentState,
    MatchingRecord,
)


def fold(state: State, encoded: bytes) -> None:
    # What is kept is copied, since a part of a message holds all of it in memory.
    record = MatchingRecord.FromString(encoded)
    state.time = record.time
    if record.HasField("session"):
        inputs.apply_session(state, deepcopy(record.session))
    if record.HasField("risk"):
        inputs.apply_risk(state, deepcopy(record.risk))
    if record.HasField("settlement"):
        inputs.apply_settlement(state, record.settlement)
    if record.HasField("began"):
        inputs.begin_day(state, deepcopy(record.began))
    for product in record.settlement_due:
        state.unpriced.append((product, state.day.date))
    for sent in record.commands:
        port = state.register.port(sent.port)
        port.window_start = sent.window_start
        port.window_count = sent.window_count
        port.repeats.recall(sent.outcomes)
    for symbol in record.defined_spreads:
        state.listings.define(state.listings.recorded(symbol))
    for event in record.order_events:
        _fold_order_event(state, event)
    for trade in record.trades:
        _fold_trade(state, trade)
    for described in record.states:
        set_instrument_state(state, described)
    for lockout in record.lockouts:
        inputs.apply_lockout(state, deepcopy(lockout))
    for waiting in record.pending:
        inputs.apply_pending(state, deepcopy(waiting))
    records.next_step(state)


def set_instrument_state(state: State, message: InstrumentState) -> None:
    status = message.status
    instrument = state.listings.recorded(status.symbol)
    instrument.phase = status.phase
    instrument.awaiting_prices = status.awaiting_prices
    instrument.lower_limit = status.lower_limit if status.HasField("lower_limit") else -UNLIMITED
    instrument.upper_limit = status.upper_limit if status.HasField("upper_limit") else UNLIMITED
    instrument.first_price = message.first_price if message.HasField("first_price") else None
    instrument.at_limit_since = message.at_limit_since
    has_lower = message.HasField("lower_override")
    has_upper = message.HasField("upper_override")
    instrument.lower_override = message.lower_override if has_lower else None
    instrument.upper_override = message.upper_override if has_upper else None


def read_terms(state: State, port: str, options: api.OrderOptions) -> Terms:
    return state.register.ports[port].terms(options.SerializeToString(), options.attribution.efid)


def read_trade(state: State, message: api.Trade) -> Trade:
    buyer = message.buyer
    seller = message.seller
    return Trade(
        state.listings.recorded(message.symbol),
        message.quantity,
        message.price,
        message.condition,
        _read_party(state, buyer),
        buyer.order_id,
        _read_party(state, seller),
        seller.order_id,
    )


def _read_party(state: State, party: api.Party) -> Terms | None:
    port = party.port
    if not port:
        return None
    return state.register.ports[port].party_terms(party.attribution)


def _fold_order_event(state: State, event: api.OrderEvent) -> None:
    kind = event.kind
    if kind == ACCEPTED:
        _fold_accepted(state, event)
        return
    order = state.orders[event.order_id]
    if kind == FILLED:
        fill = event.fill
        lifecycle.fill(state, order, Fill(fill.trade_id, fill.quantity, fill.price))
    elif kind == CANCELED:
        asked = not event.HasField("cancel_reason")
        lifecycle.cancel(state, order, None if asked else shared_reason(event.cancel_reason))
    elif kind == REPRICED:
        lifecycle.reprice(state, order, event.price)
    elif kind == TRIGGERED:
        lifecycle.trigger(state, order)
    else:
        same_terms = not event.HasField("options")
        terms = order.terms if same_terms else read_terms(state, event.port, event.options)
        lifecycle.replace(
            state, order, event.client_order_id, event.quantity, event.price, terms, kind == AMENDED
        )
    if order.leaves and order.level is None and not order.market:
        lifecycle.rest(state, order)


def _fold_accepted(state: State, event: api.OrderEvent) -> None:
    if event.HasField("options"):
        terms = read_terms(state, event.port, event.options)
    else:
        terms = state.register.ports[event.port].terms(b"", "")
    instrument = state.listings.recorded(event.symbol)
    order = Order(
        event.client_order_id,
        terms,
        state.register.controls(terms.efid, instrument.market),
        instrument,
        event.side == BUY,
        event.quantity,
        event.price,
        event.time_in_force or DAY,
    )
    order.market = event.market
    order.quote = event.quote
    state.last_order_id = event.order_id - ID_STEP
    lifecycle.accept(state, order)
    # Nothing matches in a fold, so it can rest at once; the events that follow take it out.
    if not order.market:
        lifecycle.rest(state, order)


def _fold_trade(state: State, message: api.Trade) -> None:
    action = message.action
    if action == EXECUTED:
        state.last_trade_id = message.trade_id - ID_STEP
        trades.execute(state, read_trade(state, message), message.match_id)
        return
    trade = trades.find_trade(state, message.trade_id) or state.tas_trades[message.trade_id]
    if action == BUSTED:
        trades.bust(state, trade)
    elif action == ADJUSTED:
        trades.adjust(state, trade, message.price)
    else:
        trades.restate(state, trade, message.clearing_price)


def shared_reason(reason: Rejection) -> Rejection:
    return _parse_reason(reason.SerializeToString())


@lru_cache(maxsize=256)
def _parse_reason(encoded: bytes) -> Rejection:
    return Rejection.FromString(encoded)
