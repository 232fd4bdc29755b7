"""Reads the orders, trades and replies out of a snapshot's slices, from the last to the first.

In that order the first copy of an order or a trade is the one that counts. They are gathered in
small groups of neighbouring ids, so that no step has to sort them all.
"""

from __future__ import annotations

from typing import Final

from lasalle_matching.engine.changes import business_day
from lasalle_matching.engine.journal import from_messages
from lasalle_matching.engine.model.constants import ID_STEP
from lasalle_matching.engine.model.order_book import Fill, Order
from lasalle_matching.engine.model.recent_outcomes import Reply
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.model.trade import Trade
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.snapshot_pb2 import MatchingState, StoredOrder

GROUP: Final = 1024


class _SeenIds:
    """A set of ids that takes a byte for each, where Python's would take sixty."""

    def __init__(self) -> None:
        self._groups: dict[int, bytearray] = {}

    def is_new(self, number: int) -> bool:
        """Whether this is the first time that it is asked about an id."""
        group = _group_of(number)
        if group not in self._groups:
            self._groups[group] = bytearray(GROUP)
        place = number // ID_STEP % GROUP
        new = not self._groups[group][place]
        self._groups[group][place] = 1
        return new


class SliceContents:
    """What the slices hold. The state must have its days, its listings and its ports."""

    def __init__(self, state: State) -> None:
        self.orders: dict[int, list[Order]] = {}
        self.order_count = 0
        self.trades: dict[int, list[Trade]] = {}
        # By the number of their list, and newest first.
        self.replies: dict[int, list[Reply]] = {}
        self._state = state
        self._kept_days = [0, state.day_number, business_day.day_number(state.previous_day)]
        self._seen_orders = _SeenIds()
        self._seen_trades = _SeenIds()

    def add(self, stored: MatchingState) -> None:
        """Takes in the slice before those that it has, less what is too old to be kept."""
        state = self._state
        for one in reversed(stored.orders):
            order_id = one.order.order_id
            if self._seen_orders.is_new(order_id) and one.ended_on in self._kept_days:
                self.orders.setdefault(_group_of(order_id), []).append(_read_order(state, one))
                self.order_count += 1
        busted = set(stored.busted)
        for message in reversed(stored.trades):
            trade_id = message.trade_id
            if self._seen_trades.is_new(trade_id) and message.time >= state.previous_day.start:
                trade = _read_trade(state, message, trade_id in busted)
                self.trades.setdefault(_group_of(trade_id), []).append(trade)
        for part in reversed(stored.replies):
            replies = read_replies(list(part.outcomes), list(part.fingerprints))
            self.replies.setdefault(part.list, []).extend(replies)


def read_replies(outcomes: list[bytes], fingerprints: list[bytes]) -> list[Reply]:
    """Returns stored replies, newest first."""
    replies = [Reply(one, known) for one, known in zip(outcomes, fingerprints, strict=True)]
    replies.reverse()
    return replies


def _group_of(number: int) -> int:
    return number // ID_STEP // GROUP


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


def _read_trade(state: State, message: api.Trade, busted: bool) -> Trade:
    trade = from_messages.read_trade(state, message)
    trade.id = message.trade_id
    trade.match_id = message.match_id
    trade.time = message.time
    trade.busted = busted
    if message.HasField("clearing_price"):
        trade.clearing_price = message.clearing_price
    return trade
