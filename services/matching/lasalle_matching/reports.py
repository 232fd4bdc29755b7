"""A firm's view of the journal: its own order events, and its own side of trades."""

from collections.abc import Iterator, Sequence

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_runtime.turns import pause, with_pauses

# Items in one message, which keeps it far below gRPC's 4 MB.
PAGE = 1000


def reports(firm: str | None, records: Sequence[bytes]) -> Iterator[api.Reports]:
    """Yields a firm's order events and trades in the records, or everybody's for None."""
    ports = "" if firm is None else f"{firm}/"
    for encoded in records:
        pause()
        if ports.encode() not in encoded:
            continue
        record = MatchingRecord.FromString(encoded)
        events = [
            event for event in with_pauses(record.order_events) if event.port.startswith(ports)
        ]
        trades = [trade for trade in with_pauses(record.trades) if _hide_others(trade, ports)]
        for start in range(0, max(len(events), len(trades)), PAGE):
            page = slice(start, start + PAGE)
            yield api.Reports(time=record.time, order_events=events[page], trades=trades[page])


def _hide_others(trade: api.Trade, ports: str) -> bool:
    """Clears the parties of other firms from a trade, and says whether any party is left."""
    if not trade.buyer.port.startswith(ports):
        trade.ClearField("buyer")
    if not trade.seller.port.startswith(ports):
        trade.ClearField("seller")
    return trade.HasField("buyer") or trade.HasField("seller")
