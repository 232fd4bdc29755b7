"""Adds up a shard's trades afresh, and compares what settlement has made of them.

It shares no arithmetic with the service. Each day is held against its own trades and against the
statement of the day before.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import ClosedDay, MatchingDigest
from lasalle_proto.v1.settlement_pb2 import StatementLine
from lasalle_proto.v1.snapshot_pb2 import StoredDay
from lasalle_rulebook.symbols import full_symbol
from lasalle_settlement.day import FINAL, tas_underlyings
from lasalle_settlement.money import format_money, parse_money

# A firm, an account and a symbol.
Key = tuple[str, str, str]

# A correction reaches the day before, which is held against the one before that.
DAYS_KEPT = 3


@dataclass
class _Traded:
    """What one account did in one contract on one day."""

    bought: int = 0
    sold: int = 0
    # Price times quantity, net of sales. For a TAS trade the price is only its offset.
    cost: int = 0
    at_settlement: int = 0


class _TradedDay:
    """One Business Day's trades, and what settlement last published of it."""

    def __init__(self, timetable: BusinessDay, before: "_TradedDay | None") -> None:
        self.before = before
        self.accounts: dict[Key, _Traded] = defaultdict(_Traded)
        self.volumes: Counter[str] = Counter()
        self.published = ClosedDay()
        self.multipliers = {
            contract.symbol: listed.product.multiplier
            for listed in timetable.products
            for contract in listed.contracts
        }
        self._underlyings = tas_underlyings(timetable)

    def add(self, trade: api.Trade) -> None:
        """Counts a trade, or its bust or adjustment. A spread counts by its legs."""
        if trade.condition == api.TRADE_CONDITION_SPREAD:
            return
        quantity, cost = {
            api.TRADE_ACTION_BUSTED: (-trade.quantity, -trade.quantity * trade.price),
            api.TRADE_ACTION_ADJUSTED: (0, trade.quantity * (trade.price - trade.previous_price)),
            api.TRADE_ACTION_RESTATED: (0, 0),
        }.get(trade.action, (trade.quantity, trade.quantity * trade.price))
        symbol = self._underlyings.get(trade.symbol, trade.symbol)
        buyer, seller = (
            self.accounts[party.port.partition("/")[0], party.attribution.account, symbol]
            for party in (trade.buyer, trade.seller)
        )
        self.volumes[symbol] += quantity
        buyer.bought += quantity
        seller.sold += quantity
        buyer.cost += cost
        seller.cost -= cost
        if trade.symbol in self._underlyings:
            buyer.at_settlement += quantity
            seller.at_settlement -= quantity

    def lines_before(self, symbols: Iterable[str]) -> dict[Key, StatementLine]:
        """Returns the lines of the day before, under the symbols that their contracts have now."""
        published = self.before.published if self.before else ClosedDay()
        # A contract that is long pending takes its full symbol.
        present = set(symbols)
        renamed = {
            one.symbol: full
            for one in published.contracts
            if (full := full_symbol(one.symbol, one.final_settlement_date)) in present
        }
        return {
            (line.firm, line.account, renamed.get(line.symbol, line.symbol)): line
            for line in published.lines
        }


class ClearingAudit:
    """One shard. Give it the shard's records as far as settlement had read, and then ask."""

    def __init__(self) -> None:
        self._days: dict[str, _TradedDay] = {}
        self._today: _TradedDay | None = None

    def take(self, encoded: bytes) -> None:
        """Takes in the shard's next record."""
        record = MatchingDigest.FromString(encoded)
        if record.HasField("began"):
            self._today = self._days[record.began.date] = _TradedDay(record.began, self._today)
        elif self._today:
            for trade in record.trades:
                self._today.add(trade)

    def check_closed(self, closed: ClosedDay) -> str | None:
        """Returns how a day's statement differs from the shard's trades, if it does."""
        day = self._day(closed.business_day)
        day.published = closed
        self._forget_before(closed.business_day)
        lines = {(line.firm, line.account, line.symbol): line for line in closed.lines}
        volumes = {one.symbol: one.volume for one in closed.contracts}
        final = {one.symbol for one in closed.contracts if one.settlement.method == FINAL}
        fault = _quantities_fault(day, lines, volumes) or _closing_fault(day, lines, final)
        return fault and f"on {closed.business_day}, {fault}"

    def check_stored(self, stored: StoredDay) -> str | None:
        """Returns how a day in settlement's snapshot differs from the trades, if it does."""
        lines = {
            (one.firm, one.account, one.symbol): StatementLine(
                opening=one.opening, bought=one.bought, sold=one.sold
            )
            for one in stored.holdings
        }
        volumes = {tape.symbol: tape.volume for tape in stored.tapes}
        fault = _quantities_fault(self._day(stored.day.date), lines, volumes)
        return fault and f"on {stored.day.date}, {fault}"

    def _day(self, date: str) -> _TradedDay:
        """Returns a day's trades. One that the shard never began has none."""
        return self._days.get(date) or _TradedDay(BusinessDay(), None)

    def _forget_before(self, date: str) -> None:
        for old in [one for one in self._days if one < date][:-DAYS_KEPT]:
            self._days.pop(old).before = None


def _quantities_fault(
    day: _TradedDay, lines: Mapping[Key, StatementLine], volumes: Mapping[str, int]
) -> str | None:
    """Returns the first position, purchase, sale or volume that the trades do not bear out."""
    before = day.lines_before(key[2] for key in lines)
    for key in sorted({*lines, *day.accounts, *before}):
        line, traded = lines.get(key, StatementLine()), day.accounts.get(key, _Traded())
        if (line.bought, line.sold) != (traded.bought, traded.sold):
            return (
                f"{_named(key)} bought {line.bought} and sold {line.sold}, but the shard's trades "
                f"come to {traded.bought} and {traded.sold}"
            )
        if line.opening != (closing := before.get(key, StatementLine()).closing):
            return f"{_named(key)} opened with {line.opening}, but had closed with {closing}"
    for symbol in sorted({*volumes, *day.volumes}):
        if volumes.get(symbol, 0) != day.volumes[symbol]:
            return (
                f"the volume of {symbol} is {volumes.get(symbol, 0)}, but the shard's trades come "
                f"to {day.volumes[symbol]}"
            )
    return None


def _closing_fault(
    day: _TradedDay, lines: Mapping[Key, StatementLine], final: set[str]
) -> str | None:
    """Returns the first closing position or cash that the trades and the marks do not give."""
    before = day.lines_before(key[2] for key in lines)
    for key, line in lines.items():
        held = line.opening + line.bought - line.sold
        if line.closing != (closing := 0 if line.symbol in final else held):
            return f"{_named(key)} closed with {line.closing}, but its trades leave {closing}"
        earlier = before.get(key, StatementLine(mark=0))
        # Without both marks, the cash covers days whose trades are not at hand.
        if line.HasField("mark") and earlier.HasField("mark") and line.symbol in day.multipliers:
            traded = day.accounts.get(key, _Traded())
            value = (held - traded.at_settlement) * line.mark - line.opening * earlier.mark
            cash = (value - traded.cost) * day.multipliers[line.symbol]
            if parse_money(line.cash or "0") != cash:
                return f"{_named(key)} got {line.cash}, but its trades give {format_money(cash)}"
    return None


def _named(key: Key) -> str:
    firm, account, symbol = key
    return f"{firm}'s account {account} in {symbol}" if account else f"{firm} in {symbol}"
