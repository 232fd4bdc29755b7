"""All that a shard knows."""

from __future__ import annotations

import heapq

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import ID_STEP, NEVER
from lasalle_matching.engine.model.knock_on_work import KnockOnWork
from lasalle_matching.engine.model.listings import Listings
from lasalle_matching.engine.model.order_book import Order
from lasalle_matching.engine.model.order_index import OrderIndex
from lasalle_matching.engine.model.participants import Participants
from lasalle_matching.engine.model.trade import Trade
from lasalle_matching.engine.model.unrecorded_events import UnrecordedEvents
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import ClockSetting, HaltState, Pending


class State:
    def __init__(self, shard: int) -> None:
        self.shard = shard
        self.time = 0
        self.clock = ClockSetting()
        self.previous_day = BusinessDay()
        self.day = BusinessDay()
        # The ordinal of its date, or 0 before the first day.
        self.day_number = 0
        self.coming_days: list[BusinessDay] = []
        # The moments of the day at which something is due, in order.
        self.boundaries: list[int] = []
        self.halts: dict[str, HaltState] = {}
        # By Business Day and symbol.
        self.settlement_prices: dict[tuple[str, str], int] = {}
        # Each product and Business Day whose settlement is due and has not come.
        self.unpriced: list[tuple[str, str]] = []

        self.listings = Listings()
        self.participants = Participants(self.listings)
        self.orders = OrderIndex()
        # A heap of GTD orders' expiries and ids.
        self.expiries: list[tuple[int, int]] = []
        # Today's trades, whose ids follow one another; and TAS trades of today and the day before.
        self.trades: list[Trade] = []
        self.tas_trades: dict[int, Trade] = {}
        # By firm, account and symbol, in every product: a person may be given a limit at any time.
        self.positions: dict[tuple[str, str, str], int] = {}
        # By reference: reports that wait for their other side, and crosses for their five seconds.
        self.pending_requests: dict[int, Pending] = {}
        # A heap of their due times and references.
        self.pending_dues: list[tuple[int, int]] = []
        self.last_order_id = shard
        self.last_trade_id = shard
        self.last_reference = shard
        self.last_priority = 0

        # Nothing is due before this. It errs early, and is worked out again when it is reached.
        self.quiet_until = NEVER
        # The same for all but the time of a GTD order or a pending request.
        self.unchanged_until = 0
        self.knock_on = KnockOnWork()
        self.unrecorded = UnrecordedEvents()
        # Records that are cut and not yet handed over.
        self.records: list[bytes] = []
        # While a snapshot is written in slices: what has changed since the last one.
        self.changed_orders: dict[int, Order] | None = None
        self.changed_trades: dict[int, Trade] = {}

    def __del__(self) -> None:
        # The cycle collector cannot see orders and levels, so their cycles are broken here.
        for instrument in self.listings.instruments.values():
            for side in instrument.sides():
                side.clear()

    def halt(self, product: str) -> HaltState:
        """Returns a product's latest halt, or an empty one if it has had none."""
        return self.halts.get(product) or HaltState()

    def trade(self, trade_id: int) -> Trade | None:
        """Returns today's trade of that id, if there is one."""
        if self.trades:
            index = (trade_id - self.trades[0].id) // ID_STEP
            if 0 <= index < len(self.trades) and self.trades[index].id == trade_id:
                return self.trades[index]
        return None

    def match(self, match_id: int) -> list[Trade]:
        """Returns today's trades that were made together, such as a spread and then its legs."""
        parts: list[Trade] = []
        part = self.trade(match_id)
        while part is not None and part.match_id == match_id:
            parts.append(part)
            part = self.trade(part.id + ID_STEP)
        return parts

    def next_to_expire(self) -> Order | None:
        """Returns the open GTD order whose time comes first, if there is one."""
        while self.expiries:
            order = self.orders.get(self.expiries[0][1])
            if order is not None and order.leaves:
                return order
            heapq.heappop(self.expiries)
            pace.step()
        return None

    def next_pending(self) -> Pending | None:
        """Returns the pending request whose time comes first, if there is one."""
        while self.pending_dues:
            waiting = self.pending_requests.get(self.pending_dues[0][1])
            if waiting is not None:
                return waiting
            heapq.heappop(self.pending_dues)
            pace.step()
        return None

    def wake_at(self, time: int) -> None:
        """Makes sure that the shard looks for the next boundary no later than that time."""
        self.unchanged_until = min(self.unchanged_until, time)
        self.set_timer(time)

    def set_timer(self, time: int) -> None:
        """Makes sure that the shard wakes for a GTD order or a pending request at that time."""
        self.quiet_until = min(self.quiet_until, time)
