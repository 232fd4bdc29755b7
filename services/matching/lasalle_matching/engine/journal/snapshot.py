"""Writes a shard's state as a MatchingState, in slices while trading goes on."""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.journal import to_messages
from lasalle_matching.engine.journal.stored_replies import RepliesWriter
from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import UNLIMITED
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1.journal_pb2 import SessionRecord
from lasalle_proto.v1.snapshot_pb2 import MatchingState

# About a millisecond's work.
SLICE: Final = 400
# What a slice grows to while many orders are changing.
LARGE_SLICE: Final = 4000


class SnapshotWriter:
    """One snapshot: its slices, then its remainder. What changes meanwhile is written again."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._orders = state.orders.values()
        self._trades = [one for one in state.tas_trades.values() if one.time < state.day.start]
        self._trades.extend(state.trades)
        self._written = 0
        self._replies = RepliesWriter(state)
        self._least = SLICE
        # The changes and replies that the last slice left unwritten.
        self._backlog = UNLIMITED
        state.changed_orders = {}
        state.changed_trades = {}

    def next_slice(self) -> bytes | None:
        """Returns a few orders, trades and replies, or None if it is time for the remainder."""
        state = self._state
        changes = _count_changes(state)
        # Under load the slices grow, so that most of the work is never the repeats.
        size = max(self._least, min(2 * changes, LARGE_SLICE))
        start = self._written
        listed = max(len(self._orders), len(self._trades))
        if start >= listed and not self._backlog and changes <= size:
            return None
        self._written = end = start + size
        stored = MatchingState()
        _write(stored, self._orders[start:end], self._trades[start:end])
        _write_changes(stored, state, size)
        backlog = self._replies.write(stored, size) + _count_changes(state)
        if not backlog:
            self._least = SLICE
        elif backlog >= self._backlog:
            # Trading makes work faster than the slices do it, so the snapshot would never end.
            self._least = size + SLICE
        self._backlog = backlog
        return stored.SerializeToString()

    def remainder(self) -> bytes:
        """Returns all that the slices left out, and ends the snapshot."""
        state = self._state
        stored = _small_parts(state)
        _write_changes(stored, state, UNLIMITED)
        state.changed_orders = None
        self._replies.write(stored, UNLIMITED)
        _write_ports(stored, state, self._replies)
        return stored.SerializeToString()


def _small_parts(state: State) -> MatchingState:
    """Returns the parts of a state that do not grow with its orders."""
    stored = MatchingState(
        time=state.time,
        previous_day=state.previous_day,
        day=state.day,
        session=SessionRecord(
            clock=state.clock, days=state.coming_days, halts=list(state.halts.values())
        ),
        risk=state.participants.as_record(),
        pending=list(state.pending_requests.values()),
        defined_spreads=list(state.listings.defined_spreads),
        last_order_id=state.last_order_id,
        last_trade_id=state.last_trade_id,
        last_reference=state.last_reference,
        last_priority=state.last_priority,
        all_positions=True,
    )
    for (day, symbol), price in state.settlement_prices.items():
        stored.settlement.prices.add(business_day=day, symbol=symbol, price=price)
    for product, day in state.unpriced:
        stored.unpriced.add(product=product, business_day=day)
    for (firm, account, symbol), held in sorted(state.positions.items()):
        stored.positions.add(firm=firm, account=account, symbol=symbol, quantity=held)
        pace.step()
    for symbol in sorted(state.listings.instruments):
        instrument = state.listings.instruments[symbol]
        if instrument.phase:
            stored.states.append(to_messages.instrument_state(instrument))
        if instrument.last_price is not None:
            stored.last_prices.add(symbol=symbol, price=instrument.last_price)
        if instrument.earlier_last_price is not None:
            stored.earlier_last_prices.add(symbol=symbol, price=instrument.earlier_last_price)
    _write_lockouts(stored, state)
    return stored


def _count_changes(state: State) -> int:
    return len(state.changed_orders or {}) + len(state.changed_trades)


def _write_changes(stored: MatchingState, state: State, most: int) -> None:
    """Writes up to that many of the orders, and of the trades, that have changed."""
    orders = state.changed_orders or {}
    trades = state.changed_trades
    _write(
        stored,
        [orders.popitem()[1] for _ in range(min(most, len(orders)))],
        [trades.popitem()[1] for _ in range(min(most, len(trades)))],
    )


def _write(stored: MatchingState, orders: list[Order], trades: list[Trade]) -> None:
    """Writes orders and trades as they now stand."""
    for order in orders:
        one = stored.orders.add(
            priority=order.priority,
            book_price=order.price,
            ends_with_segment=order.ends_with_segment,
            ended_on=order.ended_on,
            named_on=order.named_on,
        )
        to_messages.write_order(one.order, order)
        if order.former_ids is not None:
            one.former_ids.extend(order.former_ids)
        pace.step(2)
    for trade in trades:
        message = stored.trades.add(clearing_price=trade.clearing_price)
        to_messages.write_trade(message, trade)
        if trade.busted:
            stored.busted.append(trade.id)
        pace.step(2)


def _write_lockouts(stored: MatchingState, state: State) -> None:
    """Writes the lockouts in force, and each reset of an execution rate as a lifted one."""
    for firm in state.participants.firms.values():
        stored.lockouts.extend(firm.lockouts)
        for efid in firm.efids.values():
            for product, trade_id in efid.rate_resets.items():
                reset = stored.lockouts.add(firm=firm.name, efid=efid.name, product=product)
                reset.lifted = True
                reset.after_trade_id = trade_id


def _write_ports(stored: MatchingState, state: State, replies: RepliesWriter) -> None:
    """Writes each port's count against its order rate, and which lists are its recent outcomes."""
    for port_id in sorted(state.participants.ports):
        port = state.participants.ports[port_id]
        recent = port.recent_outcomes
        if port.window_count or recent.replies or recent.older_replies:
            stored.ports.add(
                port=port.id,
                window_start=port.window_start,
                window_count=port.window_count,
                list=replies.number_of(recent.replies),
                older_list=replies.number_of(recent.older_replies),
            )
