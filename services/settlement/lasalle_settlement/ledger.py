"""One shard as the settlement service has read it: the current Business Day and the one before."""

from collections.abc import Iterable
from itertools import pairwise

from lasalle_proto.v1.common_pb2 import PHASE_EXTENDED, PHASE_REGULAR, BusinessDay
from lasalle_proto.v1.journal_pb2 import MatchingDigest
from lasalle_proto.v1.matching_pb2 import Top
from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_runtime.turns import with_pauses
from lasalle_settlement.day import Day
from lasalle_settlement.tape import Market

TRADING_PHASES = (PHASE_EXTENDED, PHASE_REGULAR)


class Ledger:
    def __init__(self, shard: int) -> None:
        self.shard = shard
        self.time = 0
        self.position = 0
        self._position_before = 0
        # Oldest first. More than two only while an older one waits to be published.
        self.days: list[Day] = []
        # The books with both a bid and an offer, in any phase.
        self.markets: dict[str, Market] = {}
        self.trading: set[str] = set()
        # Final values given before their Business Day began.
        self.early_finals: dict[str, SettlementPrice] = {}

    def day(self, date: str) -> Day | None:
        return next((day for day in self.days if day.date == date), None)

    def roots(self) -> set[str]:
        """The products that settle in this shard, with any that trade no more."""
        listed = {one.product.root for day in self.days for one in day.timetable.products}
        return listed | {one.product.root for day in self.days for one in day.unlisted.values()}

    def opened(self, now: int) -> Day:
        """The latest Business Day that has opened."""
        return self.days[-1] if now >= self.days[-1].timetable.opens else self.days[-2]

    def observe(self, position: int, record: MatchingDigest) -> bool:
        """Takes in one of the shard's records. True if there may now be something to decide."""
        if position != self.position:
            self._position_before, self.position = self.position, position
        self.time = time = record.time
        if record.HasField("began"):
            self._begin(record.began)
            return True
        if not self.days:
            return False
        day = self.days[-1]
        stirred = False
        if record.settlement_due or record.closed:
            day.due.update(record.settlement_due)
            day.closed |= record.closed
            stirred = True
        if record.HasField("session"):
            for index in record.session.indexes:
                day.take_index(time, index)
        if trades := record.trades:
            for trade in with_pauses(trades):
                day.take_trade(time, trade, record.legs_in_range)
            day.last_position = position
            # After the close a bust changes the statement; before it, perhaps what is pending.
            if day.closed or any(trade.action for trade in trades):
                day.published, stirred = False, True
        self._take_markets(day, record)
        return stirred

    def take_prices(self, prices: Iterable[SettlementPrice]) -> None:
        """Applies prices, with all that they change on later days."""
        changed = set()
        for price in prices:
            if day := self.day(price.business_day):
                day.take_price(price)
                day.published = False
                changed.add(day)
            else:
                self.early_finals[price.symbol] = price
        for earlier, later in pairwise(self.days):
            if earlier in changed:
                later.carry_from(earlier)
                later.published = False
                changed.add(later)

    def take_published(self, date: str) -> None:
        if day := self.day(date):
            day.published = True

    def retire(self) -> None:
        """Forgets the days that can change no more. The journal answers for them."""
        while len(self.days) > 2 and self.days[0].published:
            del self.days[0]

    def _begin(self, timetable: BusinessDay) -> None:
        if not self.days:
            self.days.append(_day_before(timetable))
        earlier, day = self.days[-1], Day(timetable)
        earlier.closed = True
        day.after_position, day.last_position = self._position_before, self.position
        day.carry_from(earlier)
        for symbol, price in list(self.early_finals.items()):
            if price.business_day <= day.date:
                day.prices[symbol] = self.early_finals.pop(symbol)
        self.days.append(day)
        self.retire()
        self.markets = {symbol: one for symbol, one in self.markets.items() if symbol in day.tapes}
        self.trading &= day.tapes.keys()
        self._show(day, self.trading)

    def _take_markets(self, day: Day, record: MatchingDigest) -> None:
        changed = []
        for state in record.states:
            symbol = state.status.symbol
            if symbol in day.tapes and state.status.phase in TRADING_PHASES:
                self.trading.add(symbol)
                changed.append(symbol)
            elif symbol in self.trading:
                self.trading.remove(symbol)
                changed.append(symbol)
        for top in record.passed_markets:
            if top.symbol in self.trading:
                day.tapes[top.symbol].show(self.time, _market(top))
                changed.append(top.symbol)
        for top in record.tops:
            symbol = top.symbol
            if symbol in day.tapes:
                if market := _market(top):
                    self.markets[symbol] = market
                else:
                    self.markets.pop(symbol, None)
                changed.append(symbol)
        self._show(day, changed)

    def _show(self, day: Day, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            market = self.markets.get(symbol) if symbol in self.trading else None
            day.tapes[symbol].show(self.time, market)


def _market(top: Top) -> Market | None:
    """Returns a top's two-sided market, or None if it lacks a side or is crossed."""
    bid, offer = top.bid, top.ask
    return Market(bid, offer) if top.bid_quantity and top.ask_quantity and bid < offer else None


def _day_before(first: BusinessDay) -> Day:
    """A day without trades, to hold the prices from before the exchange was started."""
    day = Day(BusinessDay(date=first.previous_date, next_date=first.date, products=first.products))
    day.priced.update(day.settlement_times)
    return day
