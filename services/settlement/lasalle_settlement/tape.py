"""What one contract's market did on one Business Day, kept as sums."""

from collections import deque
from itertools import chain
from typing import NamedTuple

from lasalle_proto.v1.common_pb2 import Product
from lasalle_rulebook.prices import SCALE
from lasalle_rulebook.times import SECOND

# A bust of the first or the last trade brings its neighbour forward, and one order in error may
# have made hundreds of trades. So this many are kept from each end of the day.
KEPT_TRADES = 1000


class Market(NamedTuple):
    bid: int
    offer: int


class Tape:
    def __init__(self, product: Product, settlement_time: int) -> None:
        # The Measurement Interval includes its start and excludes its end.
        self.start = settlement_time - product.settlement_window_seconds * SECOND
        self.end = settlement_time
        self._width = product.twap_width
        self._width_percent = product.twap_width_percent

        self.volume = 0
        self.ecrp_volume = 0
        # Trade ids with their prices, and the number of trades at each price.
        self.first_trades: list[tuple[int, int]] = []
        self.last_trades: deque[tuple[int, int]] = deque(maxlen=KEPT_TRADES)
        self.trade_counts: dict[int, int] = {}

        self.qualifying_contracts = 0
        self.gross_weighted_price = 0

        self.market: Market | None = None
        self.market_since = 0
        self.last_two_sided: Market | None = None
        self.narrow_ns = 0
        self.weighted_sides = 0

    def add_trade(self, trade_id: int, price: int) -> None:
        """Counts a trade of simple orders, or a spread's leg, toward the day's range."""
        trade = (trade_id, price)
        if len(self.first_trades) < KEPT_TRADES:
            self.first_trades.append(trade)
        self.last_trades.append(trade)
        self.trade_counts[price] = self.trade_counts.get(price, 0) + 1

    def correct_trade(self, trade_id: int, old_price: int, new_price: int | None) -> None:
        """Reprices a trade in the day's range or, with no new price, takes it out."""
        old = (trade_id, old_price)
        kept = {*self.first_trades, *self.last_trades}
        if old not in kept and len(kept) == sum(self.trade_counts.values()):
            return  # A leg that was journaled as outside the range.
        for trades in (self.first_trades, self.last_trades):
            if old in trades and new_price is not None:
                trades[trades.index(old)] = (trade_id, new_price)
            elif old in trades:
                trades.remove(old)
        if (left := self.trade_counts.pop(old_price, 0) - 1) > 0:
            self.trade_counts[old_price] = left
        if new_price is not None:
            self.trade_counts[new_price] = self.trade_counts.get(new_price, 0) + 1

    @property
    def open(self) -> int | None:
        return min(chain(self.first_trades, self.last_trades), default=(0, None))[1]

    @property
    def close(self) -> int | None:
        return max(chain(self.first_trades, self.last_trades), default=(0, None))[1]

    def show(self, time: int, market: Market | None) -> None:
        """Takes the two-sided market that stands from now on, or None if there is none."""
        if time >= self.end:
            return
        if time > self.start:
            self.narrow_ns, self.weighted_sides = self.narrow_subsegments(time)
        self.market, self.market_since = market, time
        if market:
            self.last_two_sided = market

    def narrow_subsegments(self, until: int) -> tuple[int, int]:
        """The time so far that counts in the TWAP, and bid plus offer weighted by it."""
        length_ns = until - max(self.market_since, self.start)
        if self.market is None or not self._is_narrow(self.market):
            return self.narrow_ns, self.weighted_sides
        return self.narrow_ns + length_ns, self.weighted_sides + sum(self.market) * length_ns

    def _is_narrow(self, market: Market) -> bool:
        width = market.offer - market.bid
        if self._width and width > self._width:
            return False
        percent = self._width_percent
        return not percent or 2 * width * 100 * SCALE <= percent * sum(market)
