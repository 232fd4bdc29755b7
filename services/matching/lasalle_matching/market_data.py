"""The public view of a shard. It names no firm, and shows no stop that is still waiting."""

from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field

from lasalle_matching.engine.journal import to_messages
from lasalle_matching.engine.model.constants import (
    ACCEPTED,
    BUY,
    REPLACED,
    REPRICED,
    SELL,
    TRIGGERED,
)
from lasalle_matching.engine.model.order_book import Instrument, Side
from lasalle_matching.engine.model.state import State
from lasalle_matching.engine.rules.contracts_traded import find_instrument, find_market
from lasalle_matching.engine.rules.phases import phase_of
from lasalle_matching.reports import PAGE
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_rulebook.symbols import root_of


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


def snapshot(subscription: Subscription, state: State) -> list[api.MarketData]:
    """Returns the messages that show a subscriber its books as they stand."""
    whole = api.MarketData(snapshot=True, time=state.time)
    for symbol, instrument in sorted(state.listings.instruments.items()):
        shown = subscription.symbol or not instrument.is_spread or instrument.open_count
        if shown and subscription.covers(symbol):
            whole.statuses.append(status(instrument))
            _add_book(whole, subscription.view, instrument)
    return list(_pages(whole)) or [whole]


def updates(subscription: Subscription, records: Sequence[bytes]) -> Iterator[api.MarketData]:
    """Yields the messages that show a subscriber what the records changed."""
    covers = subscription.covers
    for record in map(MatchingRecord.FromString, records):
        whole = api.MarketData(time=record.time)
        whole.statuses.extend(one.status for one in record.states if covers(one.status.symbol))
        whole.trades.extend(trade for trade in record.trades if covers(trade.symbol))
        for trade in whole.trades:
            trade.ClearField("buyer")
            trade.ClearField("seller")
        if subscription.view == api.MARKET_VIEW_ORDERS:
            whole.orders.extend(_book_orders(e for e in record.order_events if covers(e.symbol)))
        elif subscription.view == api.MARKET_VIEW_DEPTH:
            whole.levels.extend(level for level in record.levels if covers(level.symbol))
        else:
            whole.tops.extend(top for top in record.tops if covers(top.symbol))
        yield from _pages(whole)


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


def _add_book(data: api.MarketData, view: int, instrument: Instrument) -> None:
    """Adds an instrument's top of book, levels or orders to a snapshot, as the view says."""
    symbol = instrument.symbol
    if view not in (api.MARKET_VIEW_DEPTH, api.MARKET_VIEW_ORDERS):
        data.tops.append(to_messages.top(instrument))
        return
    for side, levels in ((BUY, instrument.bids.levels), (SELL, instrument.asks.levels)):
        for level in reversed(levels):
            price = level.price
            if view == api.MARKET_VIEW_DEPTH:
                data.levels.add(symbol=symbol, side=side, price=price, quantity=level.quantity)
                continue
            for order in level.orders():
                shown = data.orders.add(order_id=order.id, symbol=symbol, side=side, price=price)
                shown.quantity, shown.queued = order.leaves, True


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
    return [order for order in changed.values() if order.quantity or order.order_id not in unseen]


def _pages(whole: api.MarketData) -> Iterator[api.MarketData]:
    """Yields a message in parts that each stay far below gRPC's size limit."""
    lists: list[Sized] = [whole.statuses, whole.trades, whole.tops, whole.levels, whole.orders]
    for start in range(0, max(map(len, lists)), PAGE):
        page = slice(start, start + PAGE)
        yield api.MarketData(
            snapshot=whole.snapshot,
            time=whole.time,
            statuses=whole.statuses[page],
            trades=whole.trades[page],
            tops=whole.tops[page],
            levels=whole.levels[page],
            orders=whole.orders[page],
        )
