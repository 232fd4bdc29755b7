"""All that a shard knows."""

from __future__ import annotations

from lasalle_matching.engine.codes import NEVER
from lasalle_matching.engine.listings import Listings
from lasalle_matching.engine.order import Order, Trade
from lasalle_matching.engine.register import Register
from lasalle_matching.engine.step import Step
from lasalle_matching.engine.tables import OrderTable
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
        self.register = Register(self.listings)
        # The open orders, and those that ended today or on the Business Day before.
        self.orders = OrderTable()
        # A heap of GTD orders' expiries and ids.
        self.expiries: list[tuple[int, int]] = []
        # Today's trades, whose ids follow one another; and TAS trades of today and the day before.
        self.trades: list[Trade] = []
        self.tas_trades: dict[int, Trade] = {}
        # By firm, account and symbol, in products that have a position limit.
        self.positions: dict[tuple[str, str, str], int] = {}
        self.pending: dict[int, Pending] = {}
        self.last_order_id = shard
        self.last_trade_id = shard
        self.last_reference = shard
        self.last_priority = 0

        # Nothing is due before this. It errs early, and is worked out again when it is reached.
        self.quiet_until = NEVER
        self.step = Step()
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
        for firm in self.register.firms.values():
            firm.by_client_id.clear()
            for port in firm.ports:
                port.orders.clear()
                port.quotes.clear()

    def halt(self, product: str) -> HaltState:
        return self.halts.get(product) or HaltState()

    def wake_at(self, time: int) -> None:
        self.quiet_until = min(self.quiet_until, time)
