"""What has happened since the last journal record was cut."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.order_book import Fill, Instrument, Level, Order
from lasalle_matching.engine.model.trade import Trade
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
        self.market = order.market
        # Set if a quote has taken its port's other setting for holiday Day orders.
        self.ends_with_segment: bool | None = None


@mypyc_attr(acyclic=True)
class TradeEvent:
    """A trade's execution or correction, with those of its fields that can change afterwards."""

    def __init__(self, action: TradeAction.ValueType, trade: Trade, previous_price: int) -> None:
        self.action = action
        self.trade = trade
        self.price = trade.price
        self.previous_price = previous_price
        self.clearing_price = trade.clearing_price


class TopChange:
    """An instrument whose best bid or offer has changed."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        # The last top with both a bid and an offer that a command left.
        self.two_sided: tuple[int, int, int, int] = (0, 0, 0, 0)


class UnrecordedEvents:
    """All that the next record will hold."""

    def __init__(self) -> None:
        # The rarer changes go straight into the record.
        self.record = MatchingRecord()
        self.order_events: list[OrderEvent] = []
        self.trade_events: list[TradeEvent] = []
        # As in the record: how many order events there were when each incoming order rested.
        self.rested_after: list[int] = []
        self.levels: list[Level] = []
        # The instruments whose top the command under way has changed; then all, by symbol.
        self.tops: list[Instrument] = []
        self.top_changes: dict[str, TopChange] = {}
        self.announced: dict[str, Instrument] = {}

    def note_tops(self) -> None:
        """Notes the tops that a command has left, since settlement may need one that passes."""
        if not self.tops:
            return
        for instrument in self.tops:
            instrument.top_changed = False
            change = self.top_changes.get(instrument.symbol)
            if change is None:
                change = TopChange(instrument)
                self.top_changes[instrument.symbol] = change
            if instrument.bids.best is not None and instrument.asks.best is not None:
                change.two_sided = instrument.top()
        self.tops.clear()
