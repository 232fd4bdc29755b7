"""What is listed, as the shards' journals have it, with each instrument's id and unit."""

from collections.abc import Sequence
from datetime import date
from itertools import combinations

from lasalle_gateway.symbol_ids import SymbolIds
from lasalle_proto.v1.common_pb2 import (
    PHASE_EXTENDED,
    PHASE_REGULAR,
    BusinessDay,
    Product,
    ProductDay,
)
from lasalle_proto.v1.gateway_journal_pb2 import StoredListings
from lasalle_rulebook.symbols import parse_spread, spread_symbol
from lasalle_rulebook.units import UNITS, unit_of
from lasalle_runtime.turns import with_pauses

CALENDAR = (-1, 1)


def date_number(iso_date: str) -> int:
    """Returns a date as both protocols write it, such as 20261118."""
    return int(iso_date.replace("-", "") or 0)


class Instrument:
    """A single contract or a spread. A spread's ratios are negative where it sells."""

    def __init__(
        self, symbol: str, product: Product, expiry: str, legs: Sequence[tuple["Instrument", int]]
    ) -> None:
        self.symbol = symbol
        self.id = b""
        self.product = product
        self.root = product.root
        self.unit = unit_of(product.root)
        self.shard = product.shard
        self.expiry = expiry
        self.legs = legs
        # Such as VX, or VX38 for a weekly contract.
        self.report_symbol = product.root if legs else symbol.partition("/")[0]
        self.is_tas = product.kind == "tas"
        self.clears_as = symbol
        # False for what was listed on the Business Day before, but not on this one.
        self.is_listed = True
        # When its product's trading ends on this Business Day.
        self.closes = 0


class Listings:
    """Holds each shard's contracts of today and of the day before, and their spreads."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, Instrument] = {}
        self.by_id: dict[bytes, Instrument] = {}
        # The single contracts, by root or report symbol and then by final settlement date.
        self.by_name: dict[str, dict[int, Instrument]] = {}
        self.products: dict[str, Product] = {}
        self.shards_of_unit: dict[int, tuple[int, ...]] = dict.fromkeys(UNITS, (0,))
        # By shard: its Business Day, after the one before if it had one.
        self.days: dict[int, list[BusinessDay]] = {}
        self._ids = SymbolIds()
        self._defined: list[str] = []

    def day(self, shard: int) -> BusinessDay:
        return self.days[shard][-1]

    def begin(self, shard: int, day: BusinessDay) -> None:
        """Lists a shard's new Business Day, and drops what is two days old."""
        self.days[shard] = [*self.days.get(shard, [])[-1:], day]
        self._drop_older(shard)
        for listed in day.products:
            if self._ids.admit(listed.product.root):
                self._list(listed)
        for symbol in self._defined:
            self._refresh(self.by_symbol[symbol])
        self._index()

    def define(self, symbol: str) -> Instrument | None:
        """Lists a spread that the Trade Desk has defined, and returns it if its legs are known."""
        named = parse_spread(symbol) or []
        if symbol not in self.by_symbol and all(name in self.by_symbol for name, _ in named):
            self._spread([(self.by_symbol[name], ratio) for name, ratio in named])
            self._defined.append(symbol)
        return self.by_symbol.get(symbol)

    def stored(self) -> StoredListings:
        ids = self._ids
        stored = StoredListings(
            defined_spreads=self._defined,
            digits=ids.digits,
            counted=ids.counted,
            counted_ids=ids.counted_ids,
        )
        for shard, days in sorted(self.days.items()):
            for day in days:
                stored.days.add(shard=shard, day=day)
        return stored

    def restore(self, stored: StoredListings) -> None:
        self._ids.digits.update(stored.digits)
        self._ids.counted.update(stored.counted)
        self._ids.counted_ids.update(stored.counted_ids)
        for one in stored.days:
            self.begin(one.shard, one.day)
        for symbol in stored.defined_spreads:
            self.define(symbol)

    def _drop_older(self, shard: int) -> None:
        """Marks all of a shard's instruments as not listed, and drops those of neither day."""
        days = self.days[shard]
        kept = {one.symbol for day in days for listed in day.products for one in listed.contracts}
        for instrument in with_pauses(list(self.by_symbol.values())):
            if instrument.shard == shard:
                instrument.is_listed = False
                contracts = [leg for leg, _ in instrument.legs] or [instrument]
                if not all(contract.symbol in kept for contract in contracts):
                    del self.by_symbol[instrument.symbol], self.by_id[instrument.id]
                    self._ids.counted_ids.pop(instrument.symbol, None)
        self._defined = [symbol for symbol in self._defined if symbol in self.by_symbol]

    def _list(self, listed: ProductDay) -> None:
        """Lists a product's contracts, and the calendar spread of every two."""
        product = listed.product
        trading = [one for one in listed.periods if one.phase in (PHASE_EXTENDED, PHASE_REGULAR)]
        contracts = []
        for contract in sorted(listed.contracts, key=lambda one: one.final_settlement_date):
            instrument = self.by_symbol.get(contract.symbol) or self._add(
                Instrument(contract.symbol, product, contract.final_settlement_date, ())
            )
            instrument.product, instrument.is_listed = product, True
            if instrument.expiry != contract.final_settlement_date:
                self._pin_ids(instrument)
            instrument.expiry = contract.final_settlement_date
            instrument.clears_as = contract.underlying or contract.symbol
            instrument.closes = trading[-1].end if trading else 0
            contracts.append(instrument)
        for pair in with_pauses(combinations(contracts, 2) if product.spread_tick else ()):
            self._spread(list(zip(pair, CALENDAR, strict=True)))
        if not product.spread_tick:
            # Any that a notice has left behind would not be listed again by a restore.
            spreads = [
                one for one in self.by_symbol.values() if one.root == product.root and one.legs
            ]
            self._defined += sorted({one.symbol for one in spreads} - set(self._defined))

    def _pin_ids(self, contract: Instrument) -> None:
        """Keeps the ids of a contract and its spreads, whose date a notice has moved."""
        for one in self.by_symbol.values():
            if one is contract or any(leg is contract for leg, _ in one.legs):
                self._ids.counted_ids[one.symbol] = one.id.decode()

    def _spread(self, legs: list[tuple[Instrument, int]]) -> None:
        symbol, first = spread_symbol((leg.symbol, ratio) for leg, ratio in legs), legs[0][0]
        known = self.by_symbol.get(symbol)
        self._refresh(known or self._add(Instrument(symbol, first.product, first.expiry, legs)))

    def _refresh(self, spread: Instrument) -> None:
        first = spread.legs[0][0]
        spread.product, spread.expiry, spread.closes = first.product, first.expiry, first.closes
        spread.is_listed = all(leg.is_listed for leg, _ in spread.legs)

    def _add(self, instrument: Instrument) -> Instrument:
        """Gives a new instrument its id, and files it."""
        root, symbol, legs = instrument.root, instrument.symbol, instrument.legs
        chosen = self._ids.counted_ids.get(symbol)
        if chosen is None and tuple(ratio for _, ratio in legs) in ((), CALENDAR):
            expiries = [leg.expiry for leg, _ in legs] or [instrument.expiry]
            chosen = self._ids.by_dates(root, list(map(date.fromisoformat, expiries)))
        if chosen is None or chosen.encode() in self.by_id:
            chosen = self._ids.next_counted(root, symbol)
        instrument.id = chosen.encode()
        self.by_symbol[symbol] = self.by_id[instrument.id] = instrument
        return instrument

    def _index(self) -> None:
        today = [listed.product for shard in self.days for listed in self.day(shard).products]
        self.products = {product.root: product for product in today}
        for unit in UNITS:
            shards = {product.shard for product in today if unit_of(product.root) == unit}
            self.shards_of_unit[unit] = tuple(sorted(shards)) or (0,)
        self.by_name = {root: {} for root in self.products}
        for one in self.by_symbol.values():
            for name in () if one.legs else (one.root, one.report_symbol):
                self.by_name.setdefault(name, {})[date_number(one.expiry)] = one
