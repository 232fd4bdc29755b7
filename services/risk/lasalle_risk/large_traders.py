"""Rule 412B: the persons whose positions or volume must be reported."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from lasalle_proto.v1.common_pb2 import Product
from lasalle_proto.v1.risk_pb2 import LargeTrader, LargeTraderList
from lasalle_risk.participants import Participants
from lasalle_risk.watch import Watch
from lasalle_runtime.turns import with_pauses


def large_traders(participants: Participants, watches: Sequence[Watch]) -> LargeTraderList:
    business_day = max(watch.volume_listing.day.date for watch in watches)
    rows = [row for watch in watches for row in _rows(participants, watch, business_day)]
    rows.sort(key=lambda row: (row.person, row.product))
    return LargeTraderList(business_day=business_day, rows=rows)


def _rows(participants: Participants, watch: Watch, business_day: str) -> Iterator[LargeTrader]:
    """One shard's reportable rows, by expiry."""
    rows: dict[tuple[str, str], LargeTrader] = defaultdict(LargeTrader)
    for (firm, account, symbol), quantity in with_pauses(watch.positions.items()):
        row = rows[participants.owner(firm, account), symbol]
        row.long += max(quantity, 0)
        row.short += max(-quantity, 0)
    if watch.volume_listing.day.date == business_day:
        for (firm, account, symbol), quantity in with_pauses(watch.volumes.items()):
            rows[participants.owner(firm, account), symbol].volume += quantity
    products = watch.volume_listing.products | watch.listing.products
    places = {symbol: place for place, symbol in enumerate(products)}
    groups: dict[tuple[str, str], list[LargeTrader]] = defaultdict(list)
    for person, symbol in sorted(rows, key=lambda key: places[key[1]]):
        row = rows[person, symbol]
        row.person, row.product, row.symbol = person, products[symbol].root, symbol
        groups[person, row.product].append(row)
    for group in groups.values():
        yield from _reportable(group, products[group[0].symbol])


def _reportable(rows: list[LargeTrader], product: Product) -> list[LargeTrader]:
    """A position counts in any one contract, on either side; volume counts over all of them."""
    position = max(max(row.long, row.short) for row in rows)
    by_position = 0 < product.reportable_position <= position
    by_volume = 0 < product.reportable_volume <= sum(row.volume for row in rows)
    for row in rows:
        row.reportable_position, row.reportable_volume = by_position, by_volume
    return rows if by_position or by_volume else []
