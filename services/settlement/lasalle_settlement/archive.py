"""Where each closed day is in the settlement journal, so that none need stay in memory."""

from lasalle_proto.v1.journal_pb2 import ClosedDay, SettlementRecord
from lasalle_proto.v1.snapshot_pb2 import ArchivedDay
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.names import SETTLEMENT
from lasalle_runtime.storage.interfaces import Log


class Archive:
    def __init__(self) -> None:
        # By Business Day and shard.
        self.places: dict[tuple[str, int], ArchivedDay] = {}
        self.position = 0
        self._position_before = 0

    def note(self, position: int, record: SettlementRecord) -> None:
        # An entry may span several frames, so reading it starts from an earlier entry.
        if position != self.position:
            self._position_before, self.position = self.position, position
        for closed in record.closed_days:
            self.places[closed.business_day, closed.shard] = ArchivedDay(
                shard=closed.shard,
                business_day=closed.business_day,
                position=position,
                after_position=self._position_before,
            )


async def read_closed_day(log: Log, place: ArchivedDay) -> ClosedDay:
    copies = [
        closed
        async for _, entry in read_entries(log, SETTLEMENT, place.after_position, place.position)
        for record in entry.records
        for closed in SettlementRecord.FromString(record).closed_days
        if (closed.business_day, closed.shard) == (place.business_day, place.shard)
    ]
    return copies[-1]
