"""A ledger as a snapshot holds it. Equal states give equal bytes."""

from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from typing import TypeVar

from google.protobuf.message import Message

from lasalle_proto.v1.common_pb2 import ProductDay
from lasalle_proto.v1.matching_pb2 import Top
from lasalle_proto.v1.settlement_pb2 import SettlementPrice
from lasalle_proto.v1.snapshot_pb2 import (
    StoredDay,
    StoredHolding,
    StoredLedger,
    StoredPrices,
    StoredTape,
)
from lasalle_runtime.turns import with_pauses
from lasalle_settlement.day import Day, Listing
from lasalle_settlement.holding import Balance, Holding
from lasalle_settlement.ledger import Ledger
from lasalle_settlement.tape import Market, Tape

M = TypeVar("M", bound=Message)


def by_symbol(prices: Iterable[SettlementPrice]) -> dict[str, SettlementPrice]:
    return {price.symbol: deepcopy(price) for price in prices}


def in_order(messages: Mapping[str, M]) -> list[M]:
    return [messages[name] for name in sorted(messages)]


def store_ledger(ledger: Ledger) -> StoredLedger:
    return StoredLedger(
        time=ledger.time,
        position=ledger.position,
        days=map(_store_day, ledger.days),
        tops=[
            Top(symbol=symbol, bid=bid, ask=offer)
            for symbol, (bid, offer) in sorted(ledger.markets.items())
        ],
        trading=sorted(ledger.trading),
        early_finals=in_order(ledger.early_finals),
    )


def restore_ledger(ledger: Ledger, stored: StoredLedger) -> None:
    ledger.time, ledger.position = stored.time, stored.position
    ledger.days = [_restore_day(day) for day in stored.days]
    ledger.markets = {top.symbol: Market(top.bid, top.ask) for top in stored.tops}
    ledger.trading = set(stored.trading)
    ledger.early_finals = by_symbol(stored.early_finals)


def _store_day(day: Day) -> StoredDay:
    return StoredDay(
        day=day.timetable,
        after_position=day.after_position,
        last_position=day.last_position,
        unlisted=[
            ProductDay(product=listing.product, contracts=[listing.contract])
            for _, listing in sorted(day.unlisted.items())
        ],
        holdings=[
            _store_holding(*key, holding)
            for key, holding in with_pauses(sorted(day.holdings.items()))
            if not holding.empty
        ],
        tapes=[_store_tape(symbol, tape) for symbol, tape in day.tapes.items()],
        prior_prices=in_order(day.prior_prices),
        prices=in_order(day.prices),
        prior_indexes=in_order(day.prior_indexes),
        indexes=in_order(day.indexes),
        due=sorted(day.due),
        priced=sorted(day.priced),
        closed=day.closed,
        published=day.published,
    )


def _restore_day(stored: StoredDay) -> Day:
    day = Day(stored.day)
    day.after_position, day.last_position = stored.after_position, stored.last_position
    for one in map(deepcopy, stored.unlisted):
        day.unlisted[one.contracts[0].symbol] = Listing(one.product, one.contracts[0])
    for holding in stored.holdings:
        day.holdings[holding.firm, holding.account, holding.symbol] = _restore_holding(holding)
    for tape in stored.tapes:
        _restore_tape(day.tapes[tape.symbol], tape)
    day.prior_prices, day.prices = by_symbol(stored.prior_prices), by_symbol(stored.prices)
    day.prior_indexes = {index.name: deepcopy(index) for index in stored.prior_indexes}
    day.indexes = {index.name: deepcopy(index) for index in stored.indexes}
    day.due, day.priced = set(stored.due), set(stored.priced)
    day.closed, day.published = stored.closed, stored.published
    return day


def _store_holding(firm: str, account: str, symbol: str, holding: Holding) -> StoredHolding:
    return StoredHolding(
        firm=firm,
        account=account,
        symbol=symbol,
        bought=holding.bought,
        sold=holding.sold,
        cost=str(holding.cost),
        at_settlement=holding.at_settlement,
        opening=holding.opening.quantity,
        opening_cost=str(holding.opening.cost),
        opening_at_settlement=holding.opening.at_settlement,
    )


def _restore_holding(stored: StoredHolding) -> Holding:
    opening = Balance(stored.opening, int(stored.opening_cost), stored.opening_at_settlement)
    return Holding(opening, stored.bought, stored.sold, int(stored.cost), stored.at_settlement)


def _store_tape(symbol: str, tape: Tape) -> StoredTape:
    counts = [(count, price) for price, count in sorted(tape.trade_counts.items())]
    return StoredTape(
        symbol=symbol,
        first_trades=_store_prices(tape.first_trades),
        last_trades=_store_prices(tape.last_trades),
        trade_counts=_store_prices(counts),
        volume=tape.volume,
        ecrp_volume=tape.ecrp_volume,
        qualifying_contracts=tape.qualifying_contracts,
        gross_weighted_price=str(tape.gross_weighted_price),
        market=_store_market(tape.market),
        market_since=tape.market_since,
        last_two_sided=_store_market(tape.last_two_sided),
        narrow_nanoseconds=tape.narrow_ns,
        weighted_sides=str(tape.weighted_sides),
    )


def _restore_tape(tape: Tape, stored: StoredTape) -> None:
    tape.first_trades.extend(_restore_prices(stored.first_trades))
    tape.last_trades.extend(_restore_prices(stored.last_trades))
    tape.trade_counts = {price: count for count, price in _restore_prices(stored.trade_counts)}
    tape.volume, tape.ecrp_volume = stored.volume, stored.ecrp_volume
    tape.qualifying_contracts = stored.qualifying_contracts
    tape.gross_weighted_price = int(stored.gross_weighted_price)
    if stored.HasField("market"):
        tape.market = Market(stored.market.bid, stored.market.ask)
    tape.market_since = stored.market_since
    if stored.HasField("last_two_sided"):
        tape.last_two_sided = Market(stored.last_two_sided.bid, stored.last_two_sided.ask)
    tape.narrow_ns, tape.weighted_sides = stored.narrow_nanoseconds, int(stored.weighted_sides)


def _store_market(market: Market | None) -> Top | None:
    return Top(bid=market.bid, ask=market.offer) if market else None


def _store_prices(pairs: Collection[tuple[int, int]]) -> StoredPrices:
    return StoredPrices(numbers=[pair[0] for pair in pairs], prices=[pair[1] for pair in pairs])


def _restore_prices(stored: StoredPrices) -> Iterable[tuple[int, int]]:
    return zip(stored.numbers, stored.prices, strict=True)
