"""A real settlement core that reads one shard's records, with no server."""

from lasalle_proto.v1.journal_pb2 import MatchingRecord, SettlementRecord
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_settlement.core import SettlementCore
from tests.settlement.market import restored


class Clearing:
    def __init__(self, shard):
        self.core = SettlementCore()
        self.prices = []
        # By date: each Business Day as it was last published.
        self.days = {}
        self._journal = SHARD_JOURNALS[shard]
        # Each record that it has read, with those that it decided on it.
        self._steps = []

    def catch_up(self, records):
        """Reads those of a journal's records that it has not read yet."""
        for record in records[len(self._steps) :]:
            self.core.observe(self._journal, len(self._steps) + 1, record)
            decided = self.core.decide()
            self._steps.append((record, decided))
            for published in map(SettlementRecord.FromString, decided):
                self.prices.extend(published.prices)
                self.days.update((day.business_day, day) for day in published.closed_days)

    def restart_from_snapshot(self):
        self.core = restored(self.core)

    def restart_from_journal(self):
        self.core = SettlementCore()
        for position, (record, decided) in enumerate(self._steps, 1):
            self.core.observe(self._journal, position, record)
            for published in decided:
                self.core.fold(published)


def items(records, field):
    """Returns all that a journal's records hold in one repeated field, in order."""
    return [
        one for record in map(MatchingRecord.FromString, records) for one in getattr(record, field)
    ]
