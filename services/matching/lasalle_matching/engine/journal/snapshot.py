"""Writes a shard's state as a MatchingState, in slices while trading goes on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

from lasalle_matching.engine.journal import to_messages
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1.journal_pb2 import SessionRecord
from lasalle_proto.v1.snapshot_pb2 import MatchingState

# About a millisecond's work.
SLICE: Final = 400


def slices(state: State) -> Iterator[bytes]:
    """Yields the orders and trades, a few at a time. Those that change meanwhile come again."""
    orders = state.orders.values()
    trades = [trade for trade in state.tas_trades.values() if trade.time < state.day.start]
    trades.extend(state.trades)
    state.changed_orders = {}
    state.changed_trades = {}
    start = 0
    while start < max(len(orders), len(trades)):
        # Under load the slices grow, so that most of the work is never the repeats.
        end = start + max(SLICE, 2 * len(state.changed_orders or {}))
        yield _slice(orders[start:end], trades[start:end]) + _take_changes(state)
        start = end


def remainder(state: State) -> bytes:
    """Returns all that the slices left out, and ends the snapshot."""
    changed = _take_changes(state)
    state.changed_orders = None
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
    for symbol in sorted(state.listings.instruments):
        instrument = state.listings.instruments[symbol]
        if instrument.phase:
            stored.states.append(to_messages.instrument_state(instrument))
        if instrument.last_price is not None:
            stored.last_prices.add(symbol=symbol, price=instrument.last_price)
        if instrument.earlier_last_price is not None:
            stored.earlier_last_prices.add(symbol=symbol, price=instrument.earlier_last_price)
    _write_lockouts(stored, state)
    _write_ports(stored, state)
    return changed + stored.SerializeToString()


def _take_changes(state: State) -> bytes:
    """Returns the orders and trades that have changed since the last slice.

    Each slice takes them, so that no long pause is left for the end.
    """
    changed = _slice(
        list((state.changed_orders or {}).values()), list(state.changed_trades.values())
    )
    state.changed_orders = {}
    state.changed_trades = {}
    return changed


def _slice(orders: list[Order], trades: list[Trade]) -> bytes:
    """Returns a serialized MatchingState that holds only these orders and trades."""
    stored = MatchingState()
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
    for trade in trades:
        message = stored.trades.add(clearing_price=trade.clearing_price)
        to_messages.write_trade(message, trade)
        if trade.busted:
            stored.busted.append(trade.id)
    return stored.SerializeToString()


def _write_lockouts(stored: MatchingState, state: State) -> None:
    """Writes the lockouts in force, and each reset of an execution rate as a lifted one."""
    for firm in state.participants.firms.values():
        stored.lockouts.extend(firm.lockouts)
        for efid in firm.efids.values():
            for product, trade_id in efid.rate_resets.items():
                reset = stored.lockouts.add(firm=firm.name, efid=efid.name, product=product)
                reset.lifted = True
                reset.after_trade_id = trade_id


def _write_ports(stored: MatchingState, state: State) -> None:
    """Writes each port's count against its order rate, and its recent outcomes."""
    for port_id in sorted(state.participants.ports):
        port = state.participants.ports[port_id]
        recent = port.recent_outcomes
        if port.window_count or recent.replies or recent.older_replies:
            stored.ports.add(
                port=port.id,
                window_start=port.window_start,
                window_count=port.window_count,
                outcomes=[reply.outcomes for reply in recent.replies],
                older_outcomes=[reply.outcomes for reply in recent.older_replies],
                fingerprints=[reply.fingerprints for reply in recent.replies],
                older_fingerprints=[reply.fingerprints for reply in recent.older_replies],
            )
