"""What has happened since the last record was cut."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.book import Level
from lasalle_matching.engine.firms import Controls
from lasalle_matching.engine.market import Instrument
from lasalle_matching.engine.order import Fill, Order, Terms, Trade
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_proto.v1.matching_pb2 import OrderEventKind, TradeAction


@mypyc_attr(acyclic=True)
class OrderEvent:
    """A step in an order's life, with those of its fields that can change afterwards."""

    def __init__(self, kind: OrderEventKind.ValueType, order: Order) -> None:
        self.kind = kind
        self.order = order
        self.client_id = order.client_id
        self.price = order.price
        self.quantity = order.quantity
        self.leaves = order.leaves
        self.fill: Fill | None = None
        # Set if the order has new terms.
        self.terms: Terms | None = None
        self.waiting = order.waiting


@mypyc_attr(acyclic=True)
class TradeEvent:
    def __init__(self, action: TradeAction.ValueType, trade: Trade, previous_price: int) -> None:
        self.action = action
        self.trade = trade
        self.price = trade.price
        self.previous_price = previous_price
        self.clearing_price = trade.clearing_price


class Step:
    def __init__(self) -> None:
        # The rarer changes go straight into the record.
        self.record = MatchingRecord()
        self.order_events: list[OrderEvent] = []
        self.trade_events: list[TradeEvent] = []
        self.levels: list[Level] = []
        self.tops: list[Instrument] = []
        self.announced: dict[str, Instrument] = {}

        # What must still be followed through before the next command.
        self.unfinished = False
        self.moved: list[Instrument] = []
        self.prints: list[Trade] = []
        self.over_rate: list[Controls] = []
