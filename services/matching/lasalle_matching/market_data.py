"""The public view of a shard. It names no firm, and shows no stop that is still waiting."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from lasalle_matching.engine.journal import to_messages
from lasalle_matching.engine.model.constants import (
    ACCEPTED,
    BUY,
    REPLACED,
    REPRICED,
    SELL,
    TRIGGERED,
)
from lasalle_matching.engine.model.order_book import Instrument, Level, Side
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_instrument, find_market
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.reports import PAGE
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.symbols import root_of
from lasalle_runtime.turns import pause, with_pauses


@dataclass
class Subscription:
    """The instruments that a subscriber has asked for, and its view of them."""

    view: api.MarketView.ValueType
    product: str
    # Empty for all of the product's instruments.
    symbol: str
    roots: tuple[str, ...]
    _covered: dict[str, bool] = field(default_factory=dict)

    @classmethod
    def of(cls, state: State, request: api.StreamMarketDataRequest) -> "Subscription":
        """Returns a request's subscription, or refuses a product or symbol that is not listed."""
        roots = tuple(state.listings.markets)
        if request.product:
            return cls(request.view, find_market(state.listings, request.product).root, "", roots)
        instrument = find_instrument(state.listings, request.symbol)
        return cls(request.view, instrument.market.root, instrument.symbol, roots)

    def covers(self, symbol: str) -> bool:
        if self.symbol:
            return symbol == self.symbol
        if symbol not in self._covered:
            self._covered[symbol] = root_of(symbol, self.roots) == self.product
        return self._covered[symbol]


@dataclass
class _Items:
    """What goes into the lists of some MarketData messages."""

    statuses: Iterable[api.InstrumentStatus] = ()
    trades: Iterable[api.Trade] = ()
    tops: Iterable[api.Top] = ()
    levels: Iterable[api.LevelChange] = ()
    orders: Iterable[api.BookOrder] = ()


def snapshot(subscription: Subscription, state: State) -> Iterator[api.MarketData]:
    """Returns the messages that show a subscriber its books as they stand.

    It copies only numbers, and makes each message when that is asked for, so the shard may go on.
    """
    shown = [
        instrument
        for symbol, instrument in sorted(state.listings.instruments.items())
        if subscription.symbol or not instrument.is_spread or instrument.open_count
        if subscription.covers(symbol)
    ]
    items = _Items(statuses=[status(instrument) for instrument in shown])
    if subscription.view == api.MARKET_VIEW_ORDERS:
        # As tuples, which the cycle collector looks through only once.
        queues = [(place, tuple(level.ids_and_leaves())) for place, level in _levels(shown)]
        items.orders = (order for queue in queues for order in _queued_orders(*queue))
    elif subscription.view == api.MARKET_VIEW_DEPTH:
        sizes = [(place, level.quantity) for place, level in _levels(shown)]
        items.levels = (api.LevelChange(**place, quantity=size) for place, size in sizes)
    else:
        items.tops = [to_messages.top(instrument) for instrument in shown]
    empty = api.MarketData(snapshot=True, time=state.time)
    return _pages(empty, items) if shown else iter([empty])


def updates(subscription: Subscription, records: Sequence[bytes]) -> Iterator[api.MarketData]:
    """Yields the messages that show a subscriber what the records changed."""
    covers = subscription.covers
    for record in map(MatchingRecord.FromString, records):
        items = _Items(
            statuses=(one.status for one in record.states if covers(one.status.symbol)),
            trades=(_public(one) for one in with_pauses(record.trades) if covers(one.symbol)),
        )
        if subscription.view == api.MARKET_VIEW_ORDERS:
            events = with_pauses(record.order_events)
            items.orders = _book_orders(event for event in events if covers(event.symbol))
        elif subscription.view == api.MARKET_VIEW_DEPTH:
            items.levels = (level for level in with_pauses(record.levels) if covers(level.symbol))
        else:
            items.tops = (top for top in record.tops if covers(top.symbol))
        yield from _pages(api.MarketData(time=record.time), items)
        pause()


def book(state: State, instrument: Instrument, depth: int) -> api.Book:
    """Returns an instrument's status and its best levels, as GetBook answers."""
    return api.Book(
        status=status(instrument),
        bids=_depth(instrument.bids, depth),
        asks=_depth(instrument.asks, depth),
        last_price=instrument.last_price,
        time=state.time,
        business_day=state.day.date,
    )


def status(instrument: Instrument) -> api.InstrumentStatus:
    """Returns an instrument's phase and price limits at this moment."""
    return to_messages.status(instrument, phase_of(instrument))


def _depth(side: Side, levels: int) -> list[api.Level]:
    return [api.Level(price=one.price, quantity=one.quantity) for one in side.best_levels(levels)]


def _levels(instruments: list[Instrument]) -> Iterator[tuple[dict[str, Any], Level]]:
    """Yields each queue of the instruments' books, best first, with its symbol, side and price."""
    for instrument in instruments:
        for side, levels in ((BUY, instrument.bids.levels), (SELL, instrument.asks.levels)):
            for level in with_pauses(reversed(levels)):
                yield {"symbol": instrument.symbol, "side": side, "price": level.price}, level


def _queued_orders(place: dict[str, Any], ids_and_leaves: Iterable[int]) -> Iterator[api.BookOrder]:
    numbers = iter(ids_and_leaves)
    for order_id, leaves in with_pauses(zip(numbers, numbers, strict=True)):
        yield api.BookOrder(**place, order_id=order_id, quantity=leaves, queued=True)


def _public(trade: api.Trade) -> api.Trade:
    trade.ClearField("buyer")
    trade.ClearField("seller")
    return trade


def _book_orders(events: Iterable[api.OrderEvent]) -> list[api.BookOrder]:
    """Returns each order as the record left it, in the order in which they joined their queues."""
    changed: dict[int, api.BookOrder] = {}
    unseen = set()
    for event in events:
        if event.waiting:
            continue
        order_id = event.order_id
        if event.kind in (ACCEPTED, TRIGGERED):
            unseen.add(order_id)
        if event.kind in (ACCEPTED, TRIGGERED, REPLACED, REPRICED):
            changed.pop(order_id, None)
            changed[order_id] = api.BookOrder(queued=True)
        order = changed.setdefault(order_id, api.BookOrder())
        order.order_id, order.symbol, order.side = order_id, event.symbol, event.side
        order.price, order.quantity = event.price, event.leaves
    orders = with_pauses(changed.values())
    return [order for order in orders if order.quantity or order.order_id not in unseen]


def _pages(empty: api.MarketData, items: _Items) -> Iterator[api.MarketData]:
    """Yields copies of an empty message with the items, each far below gRPC's size limit."""
    sources = {name: iter(values) for name, values in vars(items).items() if values}
    while sources:
        lists: dict[str, Any] = {name: list(islice(one, PAGE)) for name, one in sources.items()}
        if any(lists.values()):
            yield api.MarketData(snapshot=empty.snapshot, time=empty.time, **lists)
        sources = {name: source for name, source in sources.items() if len(lists[name]) == PAGE}
