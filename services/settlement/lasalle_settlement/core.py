"""The settlement service's state: a ledger for each shard, and what follows from them."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass

from lasalle_proto.v1.journal_pb2 import (
    ClosedDay,
    MatchingDigest,
    PendingContract,
    PricedProduct,
    SettlementRecord,
)
from lasalle_proto.v1.settlement_pb2 import LoadedPrices, Position, PriorPrice, SettlementPrice
from lasalle_proto.v1.snapshot_pb2 import SettlementState
from lasalle_rulebook.symbols import full_symbol, spellings
from lasalle_runtime.errors import Refusal, Unavailable
from lasalle_runtime.journal.core import Core
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_settlement import desk, reports, steps, stored
from lasalle_settlement.archive import Archive
from lasalle_settlement.ledger import Ledger


@dataclass(frozen=True)
class DayView:
    """One Business Day across the shards."""

    business_day: str
    complete: bool
    # By shard. The archive has those that are missing.
    reports: dict[int, ClosedDay]


class SettlementCore(Core):
    replays_inputs = True

    def __init__(self) -> None:
        self.archive = Archive()
        self._ledgers = [Ledger(shard) for shard in range(len(SHARD_JOURNALS))]
        self._by_journal = dict(zip(SHARD_JOURNALS, self._ledgers, strict=True))
        # By full symbol.
        self._latest: dict[str, SettlementPrice] = {}
        self._pending: set[str] = set()
        # What is applied and not yet handed over.
        self._record = SettlementRecord()
        # It starts true, so that whatever was owed before a crash is found.
        self._stirred = True

    def observe(self, journal: str, position: int, record: bytes) -> None:
        if self._by_journal[journal].observe(position, MatchingDigest.FromString(record)):
            self._stirred = True

    def decide(self) -> list[bytes]:
        if not self._stirred:
            return []
        for ledger in self._ledgers:
            for day in list(ledger.days):
                if roots := day.unsettled_products():
                    priced = [PricedProduct(product=root, business_day=day.date) for root in roots]
                    self._emit(SettlementRecord(prices=steps.settle(day, roots), priced=priced))
                if day.closed and not day.published:
                    self._emit(SettlementRecord(closed_days=[reports.report(ledger.shard, day)]))
        self._emit(SettlementRecord(pending=self._pending_changes()))
        record, self._record, self._stirred = self._record, SettlementRecord(), False
        return [record.SerializeToString()] if record.ByteSize() else []

    def fold(self, record: bytes) -> None:
        self._apply(SettlementRecord.FromString(record))

    def journaled(self, position: int, record: bytes) -> None:
        self.archive.note(position, SettlementRecord.FromString(record))

    def awaits_readers(self, journal: str) -> bool:
        return True

    def snapshot(self) -> bytes:
        return SettlementState(
            ledgers=map(stored.store_ledger, self._ledgers),
            archive=[place for _, place in sorted(self.archive.places.items())],
            journaled=self.archive.position,
            latest=stored.in_order(self._latest),
            pending=sorted(self._pending),
        ).SerializeToString()

    def restore(self, state: bytes) -> None:
        saved = SettlementState.FromString(state)
        for ledger, saved_ledger in zip(self._ledgers, saved.ledgers, strict=True):
            stored.restore_ledger(ledger, saved_ledger)
        for place in map(deepcopy, saved.archive):
            self.archive.places[place.business_day, place.shard] = place
        self.archive.position = saved.journaled
        self._note_latest([deepcopy(price) for price in saved.latest])
        self._pending = set(saved.pending)

    def require_started(self) -> None:
        """Until every shard has named its contracts, a good symbol would look unknown."""
        if not all(ledger.days for ledger in self._ledgers):
            raise Unavailable("The matching service has not begun its first Business Day.")

    def load_prior_prices(self, given: Iterable[PriorPrice]) -> LoadedPrices:
        reply, changes = desk.prior_prices(self._ledgers, given)
        self._emit(SettlementRecord(prices=changes))
        return reply

    def set_daily_price(self, symbol: str, price: int, business_day: str) -> SettlementPrice:
        prices = desk.daily_price(self._ledgers, self._now, symbol, price, business_day)
        self._emit(SettlementRecord(prices=prices))
        return prices[0]

    def set_final_value(self, symbol: str, value: str) -> SettlementPrice:
        prices = desk.final_value(self._ledgers, self._now, symbol, value)
        self._emit(SettlementRecord(prices=prices))
        return prices[0]

    def latest_price(self, symbol: str) -> SettlementPrice:
        """Returns a contract's latest price. A symbol that has come round means the latest one."""
        self.require_started()
        typed = symbol.strip().upper()
        known = [(one.final_settlement_date, one.symbol) for one in self._latest.values()]
        for ledger in self._ledgers:
            known += [(one.expiry, name) for name, one in ledger.days[-1].contracts.items()]
        # The exchange's own symbol is the usual case, and needs no search through spellings.
        named = [(expiry, name) for expiry, name in known if name == typed] or [
            (expiry, name) for expiry, name in known if typed in spellings(name, expiry)
        ]
        if not named:
            raise desk.unknown_symbol(symbol, self._ledgers)
        expiry, name = max(named)
        if (price := self._latest.get(full_symbol(name, expiry))) is None:
            raise Refusal("unknown_price", f"{name} has no settlement price yet.")
        return price

    def positions(self, firm: str | None = None) -> list[Position]:
        self.require_started()
        held = (one for ledger in self._ledgers for one in reports.positions(ledger.days[-1], firm))
        return sorted(held, key=lambda one: (one.firm, one.account, one.symbol))

    def view(self, business_day: str, firm: str | None = None) -> DayView:
        """Returns the day named, or else the latest to have opened, as `reports.report` does."""
        self.require_started()
        date = business_day or max(ledger.opened(self._now).date for ledger in self._ledgers)
        days = {ledger.shard: day for ledger in self._ledgers if (day := ledger.day(date))}
        begun = all(ledger.days[-1].date >= date for ledger in self._ledgers)
        complete = begun and all(day.closed for day in days.values())
        return DayView(date, complete, {one: reports.report(one, days[one], firm) for one in days})

    @property
    def _now(self) -> int:
        return max(ledger.time for ledger in self._ledgers)

    def _pending_changes(self) -> list[PendingContract]:
        current = (ledger.days[-1] for ledger in self._ledgers if ledger.days)
        pending = {symbol for day in current for symbol in day.pending_symbols()}
        return [
            PendingContract(symbol=symbol, resolved=symbol not in pending, time=ledger.time)
            for symbol in sorted(pending ^ self._pending)
            for ledger in self._ledgers
            if any(symbol in day.contracts for day in ledger.days)
        ]

    def _emit(self, record: SettlementRecord) -> None:
        self._apply(record)
        self._record.MergeFrom(record)
        self._stirred = True

    def _apply(self, record: SettlementRecord) -> None:
        prices = [deepcopy(price) for price in record.prices]
        self._note_latest(prices)
        for ledger in self._ledgers:
            roots = ledger.roots()
            ledger.take_prices(price for price in prices if price.product in roots)
            for priced in record.priced:
                if priced.product in roots and (day := ledger.day(priced.business_day)):
                    day.priced.add(priced.product)
        for closed in record.closed_days:
            self._ledgers[closed.shard].take_published(closed.business_day)
        for ledger in self._ledgers:
            ledger.retire()
        for contract in record.pending:
            if contract.resolved:
                self._pending.discard(contract.symbol)
            else:
                self._pending.add(contract.symbol)

    def _note_latest(self, prices: Sequence[SettlementPrice]) -> None:
        for price in prices:
            name = full_symbol(price.symbol, price.final_settlement_date)
            if price.business_day >= self._latest.get(name, price).business_day:
                self._latest[name] = price
