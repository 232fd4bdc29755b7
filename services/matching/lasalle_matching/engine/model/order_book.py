"""An order, the queue that it stands in, and the instrument whose book has that queue.

Each points at the next and back, so that a cancel needs no search. That is why they share a file.

What there can be millions of is marked acyclic, which hides it from the cycle collector. Its passes
would otherwise stall order entry. `State.__del__` breaks the cycles that orders are in.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import NEVER, UNLIMITED, WHOLE
from lasalle_matching.engine.model.firms import Terms
from lasalle_matching.engine.model.market import Market
from lasalle_matching.engine.model.risk_limits import Controls, Exposure
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import PHASE_UNSPECIFIED, Phase, Rejection

# This many orders are sorted in about a millisecond.
SORTED_AT_ONCE: Final = 4096


@mypyc_attr(acyclic=True)
class Fill:
    """An order's part in one trade."""

    def __init__(self, trade_id: int, quantity: int, price: int) -> None:
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price


@mypyc_attr(acyclic=True)
class Order:
    """An order or a quote. Until it is accepted it is a draft, with the id 0."""

    def __init__(
        self,
        client_id: str,
        terms: Terms,
        controls: Controls,
        instrument: Instrument,
        buy: bool,
        quantity: int,
        price: int,
        time_in_force: api.TimeInForce.ValueType,
    ) -> None:
        self.id = 0
        self.client_id = client_id
        self.terms = terms
        self.controls = controls
        self.instrument = instrument
        self.time_in_force = time_in_force
        self.quantity = quantity
        self.leaves = quantity
        self.filled = 0
        self.limit = price
        # Its price in the book, which differs while a spread has an adjusted limit price.
        self.price = price
        self.priority = 0
        # The numbers of the Business Days on which it got its client order id, and ended.
        self.named_on = 0
        self.ended_on = 0
        # Its owner's position in the product, if that has a limit.
        self.holding: Exposure | None = None
        self.fills: list[Fill] | None = None
        self.former_ids: list[str] | None = None
        self.cancel_reason: Rejection | None = None
        # Its place in the queue at its price.
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.buy = buy
        self.market = False
        self.quote = False
        # A stop waits until it is triggered.
        self.waiting = terms.is_stop
        self.ends_with_segment = False

    def status(self) -> api.OrderStatus.ValueType:
        if self.leaves:
            return api.ORDER_STATUS_OPEN
        if self.filled == self.quantity:
            return api.ORDER_STATUS_FILLED
        return api.ORDER_STATUS_CANCELED

    def client_ids(self) -> list[str]:
        """Returns its client order id and those that it had before a replace."""
        return [self.client_id, *(self.former_ids or [])] if self.client_id else []

    def long_per_unit(self) -> int:
        """Returns the contracts that each unit of it buys, which for a spread is in its legs."""
        return self.instrument.bought if self.buy else self.instrument.sold

    def short_per_unit(self) -> int:
        """Returns the contracts that each unit of it sells, which for a spread is in its legs."""
        return self.instrument.sold if self.buy else self.instrument.bought


def in_time_order(orders: list[Order]) -> list[Order]:
    return sorted_by(orders, lambda order: order.priority)


def sorted_by(orders: list[Order], number: Callable[[Order], int]) -> list[Order]:
    """Returns orders sorted by a number that no two share. Many are sorted a range at a time."""
    if len(orders) <= SORTED_AT_ONCE:
        return sorted(orders, key=number)
    ranges: dict[int, list[Order]] = {}
    for order in orders:
        ranges.setdefault(number(order) // SORTED_AT_ONCE, []).append(order)
        pace.step()
    in_order: list[Order] = []
    for first in sorted(ranges):
        in_order.extend(sorted(ranges[first], key=number))
        pace.step(len(ranges[first]))
    return in_order


@mypyc_attr(acyclic=True)
class Level:
    """The queue at one price."""

    def __init__(self, side: Side, price: int, rank: int) -> None:
        self.side = side
        self.price = price
        self.rank = rank
        self.quantity = 0
        self.first: Order | None = None
        self.last: Order | None = None
        self.changed = False
        # How many of its orders rest at an adjusted limit price.
        self.adjusted_count = 0

    def orders(self) -> list[Order]:
        """Returns its orders from the front of the queue to the back."""
        orders: list[Order] = []
        order = self.first
        while order is not None:
            orders.append(order)
            order = order.behind
            pace.step()
        return orders

    def ids_and_leaves(self) -> list[int]:
        """Returns each order's id and then its open quantity, from the front of the queue."""
        numbers: list[int] = []
        order = self.first
        while order is not None:
            numbers.append(order.id)
            numbers.append(order.leaves)
            order = order.behind
            pace.step()
        return numbers


class Side:
    """One side of a book, in price-time priority (Rule 406(a)(i))."""

    def __init__(self, symbol: str, highest_first: bool) -> None:
        self.symbol = symbol
        self.highest_first = highest_first
        # Worst first: most changes are near the best price, and so move little of the list.
        self.levels: list[Level] = []
        self.best: Level | None = None
        # By id: the spread orders that rest at an adjusted limit price.
        self.adjusted: dict[int, Order] = {}
        # The order that stood behind the last one to be taken out.
        self._after_gap: Order | None = None

    def rank(self, price: int) -> int:
        """Returns a number that is higher for a price nearer the front."""
        return price if self.highest_first else -price

    def add(self, order: Order, price: int) -> Level:
        """Queues an order at a price, behind those of earlier priority. Returns that queue.

        A waiting stop goes last, since stops are put in time order when they are reached.
        """
        level = self._level_at(price)
        ahead = level.last
        behind: Order | None = None
        while ahead is not None and ahead.priority > order.priority and not order.waiting:
            # An order that keeps its priority goes back where it was, however long the queue is.
            gap = self._after_gap
            is_near = gap is not None and gap.level is level and gap.priority > order.priority
            behind = gap if behind is None and gap is not None and is_near else ahead
            ahead = behind.ahead
        order.level = level
        order.ahead = ahead
        order.behind = behind
        if ahead is None:
            level.first = order
        else:
            ahead.behind = order
        if behind is None:
            level.last = order
        else:
            behind.ahead = order
        level.quantity += order.leaves
        return level

    def remove(self, order: Order, level: Level) -> None:
        """Takes an order out of its queue, and drops the queue if that empties it."""
        ahead = order.ahead
        behind = order.behind
        if ahead is None:
            level.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.last = ahead
        else:
            behind.ahead = ahead
        self._after_gap = behind
        order.level = None
        order.ahead = None
        order.behind = None
        level.quantity -= order.leaves
        if level.first is None:
            self.levels.pop(self._index(level.rank))
            self.best = self.levels[-1] if self.levels else None

    def clear(self) -> None:
        """Takes out every order. It never pauses, since a finalizer calls it."""
        self.adjusted = {}
        for level in self.levels[::-1]:
            while level.first is not None:
                self.remove(level.first, level)

    def best_levels(self, most: int) -> list[Level]:
        """Returns up to that many levels, best first."""
        return self.levels[: -most - 1 : -1]

    def holds(self, quantity: int, price: int) -> bool:
        """Whether that many contracts rest at that price or nearer the front."""
        rank = self.rank(price)
        for level in reversed(self.levels):
            if level.rank < rank:
                break
            quantity -= level.quantity
            if quantity <= 0:
                return True
            pace.step()
        return False

    def orders_through(self, price: int) -> list[Order]:
        """Returns the orders at that price or nearer the front, in priority."""
        orders: list[Order] = []
        for level in reversed(self.levels_through(price)):
            orders.extend(level.orders())
        return orders

    def levels_through(self, price: int) -> list[Level]:
        """Returns the levels at that price or nearer the front, worst first."""
        return self.levels[self._index(self.rank(price)) :]

    def _level_at(self, price: int) -> Level:
        """Returns the queue at a price, which is made if there is none."""
        rank = self.rank(price)
        index = self._index(rank)
        if index < len(self.levels) and self.levels[index].rank == rank:
            return self.levels[index]
        level = Level(self, price, rank)
        self.levels.insert(index, level)
        self.best = self.levels[-1]
        return level

    def _index(self, rank: int) -> int:
        """Returns where the level of that rank is, or would go."""
        # Compiled, this is several times faster than bisect with a key.
        levels = self.levels
        low = 0
        high = len(levels)
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


class Leg:
    """One contract of a spread. Its ratio is negative if buying the spread sells it."""

    def __init__(self, instrument: Instrument, ratio: int) -> None:
        self.instrument = instrument
        self.ratio = ratio


class Instrument:
    """An outright, a TAS contract or a spread, with its book."""

    def __init__(self, symbol: str, market: Market, legs: list[Leg]) -> None:
        self.symbol = symbol
        self.market = market
        self.legs = legs
        self.is_spread = len(legs) > 0
        # Contracts bought and sold by one unit bought, and the size of the largest leg.
        self.bought = sum([leg.ratio for leg in legs if leg.ratio > 0]) if legs else 1
        self.sold = -sum([leg.ratio for leg in legs if leg.ratio < 0])
        self.largest_leg = max([abs(leg.ratio) for leg in legs]) if legs else 1
        self.final_settlement_date = ""
        self.trading_ends = NEVER
        self.clears_as = symbol
        self.tick = 1
        self.min_price = 0
        self.max_price = 0

        self.bids = Side(symbol, True)
        self.asks = Side(symbol, False)
        self.buy_stops = Side(symbol, False)
        self.sell_stops = Side(symbol, True)
        self.stop_count = 0
        self.open_count = 0
        self.last_price: int | None = None
        # What that was as the Business Day began, and is again if all of today's trades are busted.
        self.earlier_last_price: int | None = None
        # Only spreads with orders are here, so that empty ones cost an outright nothing.
        self.spreads: list[Instrument] = []

        self.phase: Phase.ValueType = PHASE_UNSPECIFIED
        self.awaiting_prices = False
        # An outright has been open on this Business Day.
        self.has_opened = False
        # While a spread's auction is being tried again, when its orders are released; else 0.
        self.queuing_until = 0
        self.lower_limit = -UNLIMITED
        self.upper_limit = UNLIMITED
        self.first_price: int | None = None
        self.at_limit_since = 0
        self.lower_override: int | None = None
        self.upper_override: int | None = None

        self.published_top: tuple[int, int, int, int] = (0, 0, 0, 0)
        self.top_changed = False
        self.moved = False

    def side(self, buy: bool) -> Side:
        return self.bids if buy else self.asks

    def sides(self) -> list[Side]:
        """Returns the two sides of its book, and the two that hold its waiting stops."""
        return [self.bids, self.asks, self.buy_stops, self.sell_stops]

    def top(self) -> tuple[int, int, int, int]:
        """Returns the best bid and its size, then the best offer and its size; 0 for none."""
        bid = self.bids.best
        ask = self.asks.best
        return (
            0 if bid is None else bid.price,
            0 if bid is None else bid.quantity,
            0 if ask is None else ask.price,
            0 if ask is None else ask.quantity,
        )

    def is_crossed(self) -> bool:
        """Whether the best bid is at or above the best offer."""
        bid = self.bids.best
        ask = self.asks.best
        return bid is not None and ask is not None and bid.price >= ask.price

    def crossed_orders(self) -> list[Order]:
        """Returns the bids that reach the best offer, then the offers that reach the best bid."""
        bid = self.bids.best
        ask = self.asks.best
        if bid is None or ask is None:
            return []
        return self.bids.orders_through(ask.price) + self.asks.orders_through(bid.price)

    def within_threshold_width(self, bid: int, offer: int) -> bool:
        """Whether a market is no wider than one tick, or than the product's Threshold Width."""
        width = offer - bid
        percent = self.market.rules.threshold_width
        return width <= self.tick or width * 2 * WHOLE <= percent * (bid + offer)

    def is_outside_limits(self, buy: bool, price: int) -> bool:
        """Whether a buy is above the upper price limit, or a sell below the lower."""
        return price > self.upper_limit if buy else price < self.lower_limit

    def orders(self) -> list[Order]:
        """Returns its resting and waiting orders, in time order."""
        orders: list[Order] = []
        for side in self.sides():
            for level in side.levels:
                orders.extend(level.orders())
        return in_time_order(orders)
