"""Recovery from a snapshot: rebuilds a shard's state from a MatchingState."""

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
)
from lasalle_matching.engine.journal import from_messages, records
from lasalle_matching.engine.model.constants import SPREAD
from lasalle_matching.engine.model.order_book import Fill, Order, in_time_order
from lasalle_matching.engine.model.recent_outcomes import Reply
from lasalle_matching.engine.model.state import State
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.snapshot_pb2 import MatchingState, StoredOrder


def restore(state: State, encoded: bytes) -> bool:
    """Fills a new state from a snapshot's slices and its remainder, joined.

    Returns False, having filled nothing, for a snapshot of the first release. It lacks positions
    and prices that today's rules need, and that only the journal has.
    """
    # What is kept is copied, since a part of a message holds all of it in memory.
    stored = MatchingState.FromString(encoded)
    if not stored.all_positions:
        return False
    state.time = stored.time
    state.participants.apply(deepcopy(stored.risk))
    for day in (stored.previous_day, stored.day):
        if day.date:
            business_day.begin(state, deepcopy(day))
    other_services.apply_session(state, deepcopy(stored.session))
    other_services.apply_settlement(state, stored.settlement)
    state.unpriced = [(one.product, one.business_day) for one in stored.unpriced]
    state.positions = {
        (one.firm, one.account, one.symbol): one.quantity for one in stored.positions
    }
    for symbol in stored.defined_spreads:
        instruments.define_spread(state, state.listings.recorded(symbol))
    for described in stored.states:
        from_messages.apply_instrument_state(state, described)
    for waiting in stored.pending:
        pending_requests.apply(state, deepcopy(waiting))
    state.last_order_id = stored.last_order_id
    state.last_trade_id = stored.last_trade_id
    state.last_reference = stored.last_reference
    state.last_priority = stored.last_priority
    for lockout in stored.lockouts:
        lockouts.apply_lockout(state, deepcopy(lockout))
    _restore_ports(state, stored)
    _restore_orders(state, stored)
    _restore_trades(state, stored)
    _restore_last_prices(state, stored)
    limit_use.recount(state)
    records.discard(state)
    return True


def _restore_ports(state: State, stored: MatchingState) -> None:
    """Gives each port back its count against its order rate, and its recent outcomes."""
    for one in stored.ports:
        port = state.participants.port(one.port)
        limit_use.set_order_rate_window(port, one.window_start, one.window_count)
        recent = port.recent_outcomes
        for message, known in zip(one.older_outcomes, one.older_fingerprints, strict=True):
            recent.remember_stored(Reply(message, known))
        recent.age()
        for message, known in zip(one.outcomes, one.fingerprints, strict=True):
            recent.remember_stored(Reply(message, known))


def _restore_orders(state: State, stored: MatchingState) -> None:
    """Files the last copy of each order, and puts the open ones back in their queues."""
    kept_days = (0, state.day_number, business_day.day_number(state.previous_day))
    latest = {one.order.order_id: index for index, one in enumerate(stored.orders)}
    copies = [stored.orders[latest[order_id]] for order_id in sorted(latest)]
    state.orders.keep([_read_order(state, one) for one in copies if one.ended_on in kept_days])
    open_orders = [order for order in state.orders.values() if order.leaves]
    for order in open_orders:
        order_lifecycle.hold_open(state, order)
    for order in in_time_order(open_orders):
        order_lifecycle.rest(state, order)
    # An id that has been used again belongs to the order that was named last.
    for order in sorted(state.orders.values(), key=lambda order: order.named_on):
        for client_id in order.client_ids():
            state.orders.add_client_id(order, client_id)


def _read_order(state: State, stored: StoredOrder) -> Order:
    """Returns a stored order as it stood, but in no queue and counted against no limit."""
    message = stored.order
    order = from_messages.read_order(state, message)
    order.id = message.order_id
    order.leaves = message.leaves
    order.filled = message.filled
    order.market = not message.HasField("price")
    order.waiting = message.waiting
    order.price = stored.book_price
    order.priority = stored.priority
    order.ends_with_segment = stored.ends_with_segment
    order.ended_on = stored.ended_on
    order.named_on = stored.named_on
    order.former_ids = list(stored.former_ids) or None
    order.fills = [Fill(one.trade_id, one.quantity, one.price) for one in message.fills] or None
    order.cancel_reason = from_messages.read_cancel_reason(message)
    return order


def _restore_trades(state: State, stored: MatchingState) -> None:
    """Files the last copy of each of today's trades, and of TAS trades of the day before."""
    busted = set(stored.busted)
    latest: dict[int, api.Trade] = {one.trade_id: one for one in stored.trades}
    for trade_id in sorted(latest):
        message = latest[trade_id]
        if message.time < state.previous_day.start:
            continue
        trade = from_messages.read_trade(state, message)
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


def _restore_last_prices(state: State, stored: MatchingState) -> None:
    """Gives each instrument its last price, and the one that it had as the day began."""
    for last in stored.last_prices:
        state.listings.recorded(last.symbol).last_price = last.price
    for last in stored.earlier_last_prices:
        state.listings.recorded(last.symbol).earlier_last_price = last.price
