"""Puts the records of the other journals into one order.

The shards are read independently, so after a move of the clock one may be hours ahead of another.
A record is held until no shard can still have an earlier one that matters: one that the same move
led to, or one from before a restart. On a running clock, records are otherwise taken as they come.
"""

from collections import deque
from collections.abc import Iterable

from lasalle_proto.v1.gateway_journal_pb2 import HeldRecords
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from lasalle_runtime.names import RISK, SETTLEMENT, SHARD_JOURNALS

INPUTS = (RISK, SETTLEMENT, *SHARD_JOURNALS)
# What `Merge.due` returns when the next restart or midnight comes before any record.
MOMENT = "moment"


class _Shard:
    def __init__(self, journal: str) -> None:
        self.journal = journal
        self.held: deque[MatchingRecord] = deque()
        # No earlier record will come. A shard reaches a clock's time in the entry that sets it.
        self.reached = 0
        self.clock_set_to = 0


class Merge:
    """Ask `due` only between whole entries."""

    def __init__(self) -> None:
        self._shards = {journal: _Shard(journal) for journal in SHARD_JOURNALS}
        self._others: dict[str, deque[bytes]] = {RISK: deque(), SETTLEMENT: deque()}

    def hold(self, journal: str, encoded: bytes) -> None:
        if (shard := self._shards.get(journal)) is None:
            self._others[journal].append(encoded)
            return
        record = MatchingRecord.FromString(encoded)
        shard.held.append(record)
        if record.HasField("session"):
            shard.clock_set_to = max(shard.clock_set_to, record.session.clock.time)
        shard.reached = max(shard.reached, record.time, shard.clock_set_to)

    def due(self, next_moment: int) -> str | None:
        """Returns the journal whose next record is due, or MOMENT, or None if all must wait.

        `next_moment` is 0 until the exchange has a time.
        """
        for journal, held in self._others.items():
            if held:
                return journal
        shards = self._shards.values()
        reached = min(shard.reached for shard in shards)
        first = min((one for one in shards if one.held), key=_next_time, default=None)
        if 0 < next_moment <= reached and (first is None or _next_time(first) > next_moment):
            return MOMENT
        if first is None:
            return None
        time = _next_time(first)
        awaited = min(time, max(shard.clock_set_to for shard in shards))
        if 0 < next_moment <= time:
            awaited = max(awaited, next_moment)
        return first.journal if reached >= awaited else None

    def is_holding(self, journal: str) -> bool:
        return bool(self._shards[journal].held)

    def take_record(self, journal: str) -> MatchingRecord:
        return self._shards[journal].held.popleft()

    def take_other(self, journal: str) -> bytes:
        return self._others[journal].popleft()

    def stored(self) -> list[HeldRecords]:
        others = [HeldRecords(journal=name, records=held) for name, held in self._others.items()]
        return others + [
            HeldRecords(
                journal=shard.journal,
                records=[record.SerializeToString() for record in shard.held],
                reached=shard.reached,
                clock_set_to=shard.clock_set_to,
            )
            for shard in self._shards.values()
        ]

    def restore(self, stored: Iterable[HeldRecords]) -> None:
        for held in stored:
            for encoded in held.records:
                self.hold(held.journal, encoded)
            if shard := self._shards.get(held.journal):
                shard.reached, shard.clock_set_to = held.reached, held.clock_set_to


def _next_time(shard: _Shard) -> int:
    return shard.held[0].time
