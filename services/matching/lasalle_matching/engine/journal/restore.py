"""Recovery from a snapshot: rebuilds a shard's state from a MatchingState, in short steps."""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from typing import Final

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
from lasalle_matching.engine.journal.stored_replies import work_of
from lasalle_matching.engine.journal.stored_slices import GROUP, SliceContents, read_replies
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import ID_STEP, SPREAD
from lasalle_matching.engine.model.order_book import Order, in_time_order
from lasalle_matching.engine.model.recent_outcomes import RecentOutcomes, Reply
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1.snapshot_pb2 import MatchingState, StoredPort

# A step of this much work on replies takes about as long as one on a group of orders.
REPLIES_WORK: Final = 400


def restore(state: State, remainder: MatchingState, slices: list[bytes]) -> Iterator[None]:
    """Fills a new state from a snapshot, and yields after each step. It uses up the slices."""
    _restore_remainder(state, remainder)
    contents = SliceContents(state)
    contents.add(remainder)
    while slices:
        yield None
        contents.add(MatchingState.FromString(slices.pop()))
    for port in remainder.ports:
        yield from _restore_port(state, port, contents)
    # This counts the positions. Each trade and order is counted as it is filed.
    limit_use.recount(state)
    for group in sorted(contents.trades):
        _file_trades(state, contents.trades.pop(group))
        yield None
    for efid in list(state.participants.efids.values()):
        limit_use.reload_limits(state, efid)
        yield None
    by_priority: dict[int, list[Order]] = {}
    for group in sorted(contents.orders):
        _file_orders(state, contents, group, by_priority)
        yield None
    for group in sorted(by_priority):
        _rest_orders(state, by_priority.pop(group))
        yield None
    records.discard(state)


def _restore_remainder(state: State, stored: MatchingState) -> None:
    """Restores all but the orders, the trades and the ports' outcomes."""
    # What is kept is copied, since a part of a message holds all of it in memory.
    state.time = stored.time
    state.participants.apply(deepcopy(stored.risk))
    for day in (stored.previous_day, stored.day):
        if day.date:
            business_day.begin(state, deepcopy(day))
    other_services.apply_session(state, deepcopy(stored.session))
    other_services.apply_settlement(state, stored.settlement)
    state.unpriced = [(one.product, one.business_day) for one in stored.unpriced]
    for held in stored.positions:
        state.positions[held.firm, held.account, held.symbol] = held.quantity
        pace.step()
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
    _restore_last_prices(state, stored)


def _restore_port(state: State, stored: StoredPort, contents: SliceContents) -> Iterator[None]:
    """Gives a port back its count against its order rate, and its recent outcomes."""
    port = state.participants.port(stored.port)
    limit_use.set_order_rate_window(port, stored.window_start, stored.window_count)
    # Format 1 has them with the port.
    older = read_replies(list(stored.older_outcomes), list(stored.older_fingerprints))
    recent = read_replies(list(stored.outcomes), list(stored.fingerprints))
    older.extend(contents.replies.pop(stored.older_list, []))
    recent.extend(contents.replies.pop(stored.list, []))
    while older:
        _remember_some(port.recent_outcomes, older)
        yield None
    port.recent_outcomes.age()
    while recent:
        _remember_some(port.recent_outcomes, recent)
        yield None


def _remember_some(outcomes: RecentOutcomes, replies: list[Reply]) -> None:
    """Moves one step's worth of replies from the end of a list to a port's recent outcomes."""
    work = 0
    while replies and work < REPLIES_WORK:
        reply = replies.pop()
        outcomes.remember_stored(reply)
        work += work_of(reply)


def _file_trades(state: State, trades: list[Trade]) -> None:
    """Files today's trades, and TAS trades of the day before."""
    for trade in sorted(trades, key=lambda one: one.id):
        if trade.time >= state.day.start:
            state.trades.append(trade)
            limit_use.count_net(state, trade)
        if trade.instrument.market.tas and trade.condition != SPREAD and not trade.busted:
            state.tas_trades[trade.id] = trade


def _file_orders(
    state: State, contents: SliceContents, group: int, by_priority: dict[int, list[Order]]
) -> None:
    """Files the oldest group of orders under their ids, and groups the open ones by priority."""
    for order in sorted(contents.orders.pop(group), key=lambda one: one.id):
        contents.order_count -= 1
        unbroken = order.id + contents.order_count * ID_STEP == state.last_order_id
        state.orders.add_stored(order, unbroken, state.last_order_id)
        if order.leaves:
            order_lifecycle.hold_open(state, order)
            by_priority.setdefault(order.priority // GROUP, []).append(order)
        for client_id in order.client_ids():
            # An id that has been used again belongs to an open order, or the one named last.
            named = state.orders.client_ids_on(order.terms.port).get(client_id)
            if (
                named is None
                or order.leaves
                or (not named.leaves and named.named_on <= order.named_on)
            ):
                state.orders.add_client_id(order, client_id)


def _rest_orders(state: State, orders: list[Order]) -> None:
    for order in in_time_order(orders):
        order_lifecycle.rest(state, order)


def _restore_last_prices(state: State, stored: MatchingState) -> None:
    """Gives each instrument its last price, and the one that it had as the day began."""
    for last in stored.last_prices:
        state.listings.recorded(last.symbol).last_price = last.price
    for last in stored.earlier_last_prices:
        state.listings.recorded(last.symbol).earlier_last_price = last.price
