"""A product's market on one Business Day, and the instruments that trade in it."""

from __future__ import annotations

from lasalle_matching.engine.book import Side
from lasalle_matching.engine.codes import (
    CANCEL_ONLY,
    NEVER,
    QUEUING,
    SUSPENDED,
    UNLIMITED,
    WHOLE,
    is_trading,
    takes_orders,
)
from lasalle_matching.engine.order import Order
from lasalle_proto.v1.common_pb2 import PHASE_UNSPECIFIED, Period, Phase, Product, ProductDay


class Segment:
    """Trading hours from an opening to the next suspension."""

    def __init__(self, start: int, end: int) -> None:
        self.start = start
        self.end = end
        self.ends_in_cancel_only = False


class Market:
    def __init__(self, root: str) -> None:
        self.root = root
        self.rules = Product()
        self.periods: list[Period] = []
        self.segments: list[Segment] = []
        self.settlement_time = 0
        # Those listed today, nearest expiry first.
        self.outrights: list[Instrument] = []
        # The future that its trades clear as.
        self.clears_as: Market = self
        # Rules that every order reads, where the compiled code can reach them fast.
        self.tas = False
        self.ladder = False
        self.has_price_limits = False
        self.weight = 0
        self.position_limit = 0

    def begin(self, day: ProductDay) -> None:
        self.rules = day.product
        self.periods = list(day.periods)
        self.settlement_time = day.settlement_time
        self.tas = self.rules.kind == "tas"
        self.ladder = self.rules.ladder_step > 0
        self.has_price_limits = self.rules.upper_limit > 0
        self.weight = self.rules.pool_weight
        self.segments = _segments(self.periods)

    def rule(self) -> str:
        """Its contract specifications. The chapters letter their paragraphs differently."""
        return f"Rule {self.rules.rule}"

    def period_at(self, time: int) -> Period:
        for period in self.periods:
            if period.start <= time < period.end:
                return period
        return Period(phase=SUSPENDED)

    def hours_at(self, time: int) -> int:
        """The kind of trading hours that this moment is in, or is queuing for; else 0."""
        if takes_orders(self.period_at(time).phase):
            for period in self.periods:
                if period.end > time and is_trading(period.phase):
                    return period.phase
        return 0

    def segment_at(self, time: int) -> Segment:
        """The segment that this moment is in, or comes before."""
        for segment in self.segments:
            if time < segment.end:
                return segment
        return Segment(time, time)

    def closes(self) -> int:
        return self.segments[-1].end if self.segments else 0


def _segments(periods: list[Period]) -> list[Segment]:
    segments: list[Segment] = []
    suspended = True
    for period in periods:
        if is_trading(period.phase):
            if suspended:
                segments.append(Segment(period.start, period.end))
            segments[-1].end = period.end
            suspended = False
        elif period.phase != QUEUING:
            if not suspended:
                segments[-1].ends_in_cancel_only = period.phase == CANCEL_ONLY
            suspended = True
    return segments


class Leg:
    def __init__(self, instrument: Instrument, ratio: int) -> None:
        self.instrument = instrument
        # Negative if buying the spread sells it.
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
        self.adjusted_count = 0
        self.last_price: int | None = None
        # Only spreads with orders are here, so that empty ones cost an outright nothing.
        self.spreads: list[Instrument] = []

        self.phase: Phase.ValueType = PHASE_UNSPECIFIED
        self.awaiting_prices = False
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
        return [self.bids, self.asks, self.buy_stops, self.sell_stops]

    def top(self) -> tuple[int, int, int, int]:
        bid = self.bids.best
        ask = self.asks.best
        return (
            0 if bid is None else bid.price,
            0 if bid is None else bid.quantity,
            0 if ask is None else ask.price,
            0 if ask is None else ask.quantity,
        )

    def is_crossed(self) -> bool:
        bid = self.bids.best
        ask = self.asks.best
        return bid is not None and ask is not None and bid.price >= ask.price

    def within_threshold_width(self, bid: int, offer: int) -> bool:
        width = offer - bid
        percent = self.market.rules.threshold_width
        return width <= self.tick or width * 2 * WHOLE <= percent * (bid + offer)

    def is_outside_limits(self, buy: bool, price: int) -> bool:
        return price > self.upper_limit if buy else price < self.lower_limit

    def orders(self) -> list[Order]:
        """Its resting and waiting orders, in time order."""
        orders: list[Order] = []
        for side in self.sides():
            for level in side.levels:
                orders.extend(level.orders())
        return in_time_order(orders)


def in_time_order(orders: list[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: order.priority)
