"""Compares what clients were told with the journal and with settlement.

It reads the raw log by the rules in journal.proto, and shares no code with the services.
"""

from collections import Counter
from contextlib import aclosing
from dataclasses import dataclass, field
from decimal import Decimal

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import Entry, Frame, MatchingRecord


@dataclass
class Told:
    # The id that the exchange gave, by client order id.
    orders: dict[str, int] = field(default_factory=dict)
    # Each as an order id, a trade id and a quantity.
    fills: set[tuple[int, int, int]] = field(default_factory=set)
    cancels: set[int] = field(default_factory=set)
    refused: set[str] = field(default_factory=set)
    # What a client of the gateway saw to be wrong with its sequenced messages.
    complaints: list[str] = field(default_factory=list)

    def order(self, client_order_id, outcome):
        self.orders[client_order_id] = outcome.order_id
        self.fills.update((outcome.order_id, one.trade_id, one.quantity) for one in outcome.fills)


@dataclass
class Result:
    faults: dict
    confirmed: int
    violations: list
    # The shard's frames, to tell whether two runs went the same way.
    frames: int = 0


async def read_records(log, journal):
    end = await log.end(journal)
    if not end:
        return []
    epoch, parts, records = 0, [], []
    async with aclosing(log.read(journal, 0)) as batches:
        async for stored in batches:
            for offset, value in stored:
                frame = Frame.FromString(value)
                if frame.claim:
                    epoch, parts = offset, []
                elif frame.epoch == epoch:
                    parts.append(frame.body)
                    if len(parts) == frame.parts:
                        records += Entry.FromString(b"".join(parts)).records
                        parts = []
            if stored[-1][0] >= end - 1:
                return [MatchingRecord.FromString(record) for record in records]


def violations(told, records, positions, statements):
    """Positions are by firm and symbol. Statements give each Business Day's cash by firm.

    With None for the positions, only what clients were told is compared with the journal.
    """
    events = [event for record in records for event in record.order_events]
    trades = [trade for record in records for trade in record.trades]
    accepted = [event for event in events if event.kind == api.ORDER_EVENT_KIND_ACCEPTED]
    order_ids = {event.client_order_id: event.order_id for event in accepted}
    fills = {(event.order_id, event.fill.trade_id, event.fill.quantity) for event in events}
    canceled = {event.order_id for event in events if event.kind == api.ORDER_EVENT_KIND_CANCELED}
    held = Counter()
    for trade in trades:
        held[trade.buyer.port.partition("/")[0], trade.symbol] += trade.quantity
        held[trade.seller.port.partition("/")[0], trade.symbol] -= trade.quantity
    positions = held if positions is None else positions
    found = {
        "confirmed orders lost": [k for k, v in told.orders.items() if order_ids.get(k) != v],
        "confirmed fills lost": told.fills - fills,
        "confirmed cancels lost": told.cancels - canceled,
        "refused orders entered": told.refused & set(order_ids),
        "orders doubled": repeated(event.client_order_id for event in accepted),
        "faults in sequenced messages": told.complaints,
        "trade ids doubled": repeated(trade.trade_id for trade in trades),
        "order ids confirmed twice": repeated(told.orders.values()),
        "positions unlike the trades": [
            key for key in {*held, *positions} if held[key] != positions.get(key, 0)
        ],
        "days whose cash does not sum to zero": [
            day for day, cash in statements.items() if sum(map(Decimal, cash))
        ],
    }
    return [f"{len(bad)} {name}, such as {min(bad)}" for name, bad in found.items() if bad]


def repeated(values):
    return [value for value, times in Counter(values).items() if times > 1]
