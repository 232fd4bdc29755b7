"""One shard as its journal tells it: the day, the positions and the volumes.

No pool spans two shards, so what is found here never depends on how far another has been read.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from lasalle_proto.v1.common_pb2 import BusinessDay
from lasalle_proto.v1.journal_pb2 import MatchingDigest
from lasalle_proto.v1.matching_pb2 import (
    TRADE_ACTION_BUSTED,
    TRADE_ACTION_UNSPECIFIED,
    TRADE_CONDITION_SPREAD,
    Trade,
)
from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_proto.v1.settlement_pb2 import Position
from lasalle_proto.v1.snapshot_pb2 import WatchedShard
from lasalle_risk.alerts import LATE_PRICES, Key, new_alert, price_limit_alert
from lasalle_risk.exposure import Exposure, Holding
from lasalle_risk.listing import Listing
from lasalle_risk.participants import Participants, copied
from lasalle_runtime.turns import with_pauses

# An adjustment or a restatement changes only the price.
_EFFECTS = {TRADE_ACTION_UNSPECIFIED: 1, TRADE_ACTION_BUSTED: -1}
_NEVER = 2**63


class Days(NamedTuple):
    """The present Business Day and the next to open, which is the same one until it opens."""

    today: str
    next_to_open: str


class _Change(NamedTuple):
    holding: Holding
    # 1 for contracts bought, and -1 for those sold.
    sign: int
    volume: int


class Watch:
    def __init__(self, participants: Participants, stored: WatchedShard) -> None:
        self.time = stored.time
        self.listing = Listing(stored.day)
        self.positions = _loaded(stored.positions)
        self.volumes = _loaded(stored.volumes)
        self._participants = participants
        self._opened = Listing(stored.opened_day)
        self._under_way = stored.under_way
        self._awaiting_prices = set(stored.awaiting_prices)
        self._limit_changes = {one.symbol: copied(one) for one in stored.price_limit_changes}
        # None until the next review builds it, so that recovery only counts positions.
        self._exposure: Exposure | None = None
        self._due: set[Key] = set()
        # What each match since the last review has passed or regained.
        self._crossed: list[dict[Key, Alert | None]] = []
        self._live: set[str] = set()
        self._next_change = _NEVER
        self._follow_timetable()

    @property
    def volume_listing(self) -> Listing:
        """The day of the volumes. A closed day's report stands until the next is under way."""
        return self.listing if self._under_way or not self._opened.day.date else self._opened

    @property
    def days(self) -> Days:
        day = self.listing.day
        return Days(day.date, day.next_date if self.time >= day.opens else day.date)

    def observe(self, digest: MatchingDigest) -> None:
        self.time = digest.time
        if self.time >= self._next_change:
            self._follow_timetable()
        if digest.HasField("began"):
            self._begin(digest.began)
        if digest.trades:
            self._count(digest.trades)
        for change in digest.price_limit_changes:
            self._limit_changes[change.symbol] = copied(change)
            self.reconsider()
        for state in digest.states:
            symbol, late = state.status.symbol, state.status.awaiting_prices
            if symbol in self._live and late != (symbol in self._awaiting_prices):
                self._awaiting_prices ^= {symbol}
                self.reconsider()

    def reconsider(self) -> None:
        """Has the next review look at everything."""
        self._exposure = None

    def review(self) -> Iterator[dict[Key, Alert | None]]:
        """Yields the alerts that may have changed, step by step: None for one no longer due."""
        crossed, self._crossed = self._crossed, []
        yield from map(self._noted, crossed)
        yield self._noted(self._exposure.crossings() if self._exposure else self._review_all())

    def stored(self) -> WatchedShard:
        return WatchedShard(
            time=self.time,
            day=self.listing.day,
            opened_day=self._opened.day,
            positions=_listed(self.positions),
            volumes=_listed(self.volumes),
            awaiting_prices=sorted(self._awaiting_prices),
            under_way=self._under_way,
            price_limit_changes=[self._limit_changes[key] for key in sorted(self._limit_changes)],
        )

    def _noted(self, found: dict[Key, Alert | None]) -> dict[Key, Alert | None]:
        for key, alert in found.items():
            (self._due.add if alert else self._due.discard)(key)
        return found

    def _review_all(self) -> dict[Key, Alert | None]:
        self._exposure = Exposure(self._participants, self.listing, self._opened)
        for holding, quantity in with_pauses(self.positions.items()):
            self._exposure.add(holding, quantity)
        found: dict[Key, Alert | None] = dict.fromkeys(self._due)
        for symbol in self._awaiting_prices:
            key = (LATE_PRICES, "", self.listing.products[symbol].root)
            found[key] = new_alert(key)
        for symbol, change in self._limit_changes.items():
            alert = price_limit_alert(change, self.listing.products[symbol].rule)
            found[alert.kind, "", symbol] = alert
        return found | self._exposure.crossings()

    def _begin(self, day: BusinessDay) -> None:
        self.listing = Listing(day)
        self._under_way = False
        self._limit_changes = {}
        self._follow_timetable()

    def _follow_timetable(self) -> None:
        """Opens the day if it is time, and drops the contracts that have expired."""
        day, contracts = self.listing.day, self.listing.contracts.values()
        if day.date and self.time >= day.opens:
            self._opened = self.listing
            self._get_under_way()
        self._live = {one.symbol for one in contracts if one.trading_ends > self.time}
        self._awaiting_prices &= self._live
        self.positions = {
            holding: quantity
            for holding, quantity in self.positions.items()
            if holding[2] in self._live
        }
        moments = (day.opens, *(one.trading_ends for one in contracts))
        self._next_change = min((one for one in moments if one > self.time), default=_NEVER)
        self.reconsider()

    def _get_under_way(self) -> None:
        if not self._under_way:
            self._under_way = True
            self.volumes = {}

    def _count(self, trades: Sequence[Trade]) -> None:
        # A record has many trades of few accounts, so the work is done once for each account.
        changes = self._changes(trades)
        volumes = ((one.holding, abs(one.volume)) for one in changes)
        if self._exposure is None or not self._exposure.could_cross(volumes):
            self._apply(changes)
            return
        # Near a level each match is looked at, so that no alert depends on where a record ends.
        for _, match in with_pauses(groupby(trades, attrgetter("match_id", "action"))):
            self._apply(self._changes(match))
            if crossed := self._exposure.crossings():
                self._crossed.append(crossed)

    def _changes(self, trades: Iterable[Trade]) -> list[_Change]:
        """Sums trades by account, contract and side. Busts are summed apart, and are negative."""
        totals: dict[tuple[str, str, str, int, int], int] = defaultdict(int)
        for trade in with_pauses(trades):
            effect = _EFFECTS.get(trade.action)
            if effect and trade.condition != TRADE_CONDITION_SPREAD:
                symbol, buyer, seller = trade.symbol, trade.buyer, trade.seller
                quantity = effect * trade.quantity
                totals[buyer.port, buyer.attribution.account, symbol, 1, effect] += quantity
                totals[seller.port, seller.attribution.account, symbol, -1, effect] += quantity
        return [
            _Change((port.partition("/")[0], account, self.listing.clears_as[traded]), sign, volume)
            for (port, account, traded, sign, _), volume in totals.items()
        ]

    def _apply(self, changes: Iterable[_Change]) -> None:
        for holding, sign, volume in with_pauses(changes):
            self._get_under_way()
            _add(self.volumes, holding, volume)
            # A bust may come after its contract has expired.
            if holding[2] in self._live:
                _add(self.positions, holding, sign * volume)
                if self._exposure:
                    self._exposure.add(holding, sign * volume)


def _add(totals: dict[Holding, int], holding: Holding, quantity: int) -> None:
    if total := totals.pop(holding, 0) + quantity:
        totals[holding] = total


def _loaded(positions: Iterable[Position]) -> dict[Holding, int]:
    return {(one.firm, one.account, one.symbol): one.quantity for one in positions}


def _listed(totals: Mapping[Holding, int]) -> list[Position]:
    return [
        Position(firm=firm, account=account, symbol=symbol, quantity=quantity)
        for (firm, account, symbol), quantity in with_pauses(sorted(totals.items()))
    ]
