"""A shard's state as a MatchingState, and back."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from typing import Final

from lasalle_matching.engine import inputs, lifecycle, messages, records
from lasalle_matching.engine.codes import BUY, SPREAD
from lasalle_matching.engine.fold import read_terms, read_trade, set_instrument_state, shared_reason
from lasalle_matching.engine.market import in_time_order
from lasalle_matching.engine.order import Fill, Order, Trade
from lasalle_matching.engine.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import SessionRecord
from lasalle_proto.v1.snapshot_pb2 import MatchingState, StoredOrder

# About a millisecond's work.
SLICE: Final = 400


def slices(state: State) -> Iterator[bytes]:
    """Orders and trades, a few at a time. Those that change meanwhile are written again."""
    orders = state.orders.values()
    trades = [trade for trade in state.tas_trades.values() if trade.time < state.day.start]
    trades.extend(state.trades)
    state.changed_orders = {}
    state.changed_trades = {}
    start = 0
    while start < max(len(orders), len(trades)):
        # Under load the slices grow, so that most of the work is never the repeats.
        end = start + max(SLICE, 2 * len(state.changed_orders or {}))
        yield _slice(orders[start:end], trades[start:end]) + _changes(state)
        start = end


def remainder(state: State) -> bytes:
    """All that the slices left out."""
    changed = _changes(state)
    state.changed_orders = None
    stored = MatchingState(
        time=state.time,
        previous_day=state.previous_day,
        day=state.day,
        session=SessionRecord(
            clock=state.clock, days=state.coming_days, halts=list(state.halts.values())
        ),
        risk=state.register.as_record(),
        pending=list(state.pending.values()),
        defined_spreads=list(state.listings.defined_spreads),
        last_order_id=state.last_order_id,
        last_trade_id=state.last_trade_id,
        last_reference=state.last_reference,
        last_priority=state.last_priority,
    )
    for (day, symbol), price in state.settlement_prices.items():
        stored.settlement.prices.add(business_day=day, symbol=symbol, price=price)
    for product, day in state.unpriced:
        stored.unpriced.add(product=product, business_day=day)
    for (firm, account, symbol), held in sorted(state.positions.items()):
        stored.positions.add(firm=firm, account=account, symbol=symbol, quantity=held)
    for symbol in sorted(state.listings.instruments):
        instrument = state.listings.instruments[symbol]
        if instrument.phase:
            stored.states.append(messages.instrument_state(instrument))
        if instrument.last_price is not None:
            stored.last_prices.add(symbol=symbol, price=instrument.last_price)
    _write_firms(stored, state)
    return changed + stored.SerializeToString()


def restore(state: State, encoded: bytes) -> None:
    # What is kept is copied, since a part of a message holds all of it in memory.
    stored = MatchingState.FromString(encoded)
    state.time = stored.time
    state.register.apply(deepcopy(stored.risk))
    for day in (stored.previous_day, stored.day):
        if day.date:
            inputs.begin_day(state, deepcopy(day))
    inputs.apply_session(state, deepcopy(stored.session))
    inputs.apply_settlement(state, stored.settlement)
    state.unpriced = [(one.product, one.business_day) for one in stored.unpriced]
    state.positions = {
        (one.firm, one.account, one.symbol): one.quantity for one in stored.positions
    }
    for symbol in stored.defined_spreads:
        state.listings.define(state.listings.recorded(symbol))
    for described in stored.states:
        set_instrument_state(state, described)
    for last in stored.last_prices:
        state.listings.recorded(last.symbol).last_price = last.price
    for waiting in stored.pending:
        inputs.apply_pending(state, deepcopy(waiting))
    state.last_order_id = stored.last_order_id
    state.last_trade_id = stored.last_trade_id
    state.last_reference = stored.last_reference
    state.last_priority = stored.last_priority
    _restore_firms(state, stored)
    _restore_orders(state, stored)
    _restore_trades(state, stored)
    inputs.recount(state)
    records.next_step(state)


def _changes(state: State) -> bytes:
    """Each slice takes those since the last, so that no long pause is left for the end."""
    changed = _slice(
        list((state.changed_orders or {}).values()), list(state.changed_trades.values())
    )
    state.changed_orders = {}
    state.changed_trades = {}
    return changed


def _slice(orders: list[Order], trades: list[Trade]) -> bytes:
    stored = MatchingState()
    for order in orders:
        one = stored.orders.add(
            priority=order.priority,
            book_price=order.price,
            ends_with_segment=order.ends_with_segment,
            ended_on=order.ended_on,
            named_on=order.named_on,
        )
        messages.write_order(one.order, order)
        if order.former_ids is not None:
            one.former_ids.extend(order.former_ids)
    for trade in trades:
        message = stored.trades.add(clearing_price=trade.clearing_price)
        messages.write_trade(message, trade)
        if trade.busted:
            stored.busted.append(trade.id)
    return stored.SerializeToString()


def _write_firms(stored: MatchingState, state: State) -> None:
    for firm in state.register.firms.values():
        stored.lockouts.extend(firm.lockouts)
        for efid in firm.efids.values():
            for product, trade_id in efid.rate_resets.items():
                reset = stored.lockouts.add(firm=firm.name, efid=efid.name, product=product)
                reset.lifted = True
                reset.after_trade_id = trade_id
    for port_id in sorted(state.register.ports):
        port = state.register.ports[port_id]
        if port.window_count or port.repeats.messages or port.repeats.older_messages:
            stored.ports.add(
                port=port.id,
                window_start=port.window_start,
                window_count=port.window_count,
                outcomes=port.repeats.messages,
                older_outcomes=port.repeats.older_messages,
            )


def _restore_firms(state: State, stored: MatchingState) -> None:
    for lockout in stored.lockouts:
        inputs.apply_lockout(state, deepcopy(lockout))
    for one in stored.ports:
        port = state.register.port(one.port)
        port.window_start = one.window_start
        port.window_count = one.window_count
        for message in one.older_outcomes:
            port.repeats.recall(message)
        port.repeats.age()
        for message in one.outcomes:
            port.repeats.recall(message)


def _restore_orders(state: State, stored: MatchingState) -> None:
    kept_days = (0, state.day_number, inputs.day_number(state.previous_day))
    latest = {one.order.order_id: index for index, one in enumerate(stored.orders)}
    copies = [stored.orders[latest[order_id]] for order_id in sorted(latest)]
    state.orders.keep([_read_order(state, one) for one in copies if one.ended_on in kept_days])
    open_orders = [order for order in state.orders.values() if order.leaves]
    for order in open_orders:
        lifecycle.hold_open(state, order)
    for order in in_time_order(open_orders):
        lifecycle.rest(state, order)
    # An id that has been used again belongs to the order that was named last.
    for order in sorted(state.orders.values(), key=lambda order: order.named_on):
        for client_id in [order.client_id, *(order.former_ids or [])]:
            if client_id:
                order.terms.port.firm.by_client_id[client_id] = order


def _read_order(state: State, stored: StoredOrder) -> Order:
    message = stored.order
    terms = read_terms(state, message.port, message.options)
    instrument = state.listings.recorded(message.symbol)
    order = Order(
        message.client_order_id,
        terms,
        state.register.controls(terms.efid, instrument.market),
        instrument,
        message.side == BUY,
        message.quantity,
        message.price,
        message.time_in_force,
    )
    order.id = message.order_id
    order.leaves = message.leaves
    order.filled = message.filled
    order.market = not message.HasField("price")
    order.quote = message.quote
    order.waiting = message.waiting
    order.price = stored.book_price
    order.priority = stored.priority
    order.ends_with_segment = stored.ends_with_segment
    order.ended_on = stored.ended_on
    order.named_on = stored.named_on
    order.former_ids = list(stored.former_ids) or None
    order.fills = [Fill(one.trade_id, one.quantity, one.price) for one in message.fills] or None
    if message.HasField("cancel_reason"):
        order.cancel_reason = shared_reason(message.cancel_reason)
    return order


def _restore_trades(state: State, stored: MatchingState) -> None:
    busted = set(stored.busted)
    latest: dict[int, api.Trade] = {one.trade_id: one for one in stored.trades}
    for trade_id in sorted(latest):
        message = latest[trade_id]
        if message.time < state.previous_day.start:
            continue
        trade = read_trade(state, message)
        trade.id = trade_id
        trade.match_id = message.match_id
        trade.time = message.time
        trade.busted = trade_id in busted
        if message.HasField("clearing_price"):
            trade.clearing_price = message.clearing_price
        if trade.time >= state.day.start:
            state.trades.append(trade)
        if trade.instrument.market.tas and trade.condition != SPREAD and not trade.busted:
            state.tas_trades[trade_id] = trade
