"""The state behind the risk journal."""

from collections.abc import Iterable, Mapping

from lasalle_proto.v1.journal_pb2 import (
    MatchingDigest,
    PendingContract,
    RiskRecord,
    SettlementRecord,
)
from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_proto.v1.snapshot_pb2 import RiskState, WatchedShard
from lasalle_risk.alerts import FINAL_VALUE_MISSING, Board, Key, new_alert
from lasalle_risk.participants import Participants, copied
from lasalle_risk.watch import Days, Watch
from lasalle_runtime.journal.core import Core
from lasalle_runtime.names import SETTLEMENT, SHARD_JOURNALS


class RiskCore(Core):
    # Positions come from the shards' trades, which this journal does not repeat.
    replays_inputs = True

    def __init__(self, roots: Iterable[str]) -> None:
        self.participants = Participants(roots)
        self.board = Board()
        self.watches = {name: Watch(self.participants, WatchedShard()) for name in SHARD_JOURNALS}
        self._pending: dict[str, PendingContract] = {}
        self._pending_changes: dict[str, PendingContract] = {}
        self._records: list[bytes] = []
        self._reviewed = False

    def publish(self, record: RiskRecord) -> RiskRecord:
        """Applies a record, and keeps it for `decide` to hand over."""
        self._apply(record)
        self._records.append(record.SerializeToString())
        return record

    @property
    def days(self) -> Days:
        """The Business Days as the shard that is furthest on has them."""
        return max(self.watches.values(), key=lambda watch: watch.time).days

    def observe(self, journal: str, position: int, record: bytes) -> None:
        if journal != SETTLEMENT:
            self.watches[journal].observe(MatchingDigest.FromString(record))
            return
        self._take_pending(SettlementRecord.FromString(record).pending)

    def decide(self) -> list[bytes]:
        # After a recovery, an alert may stand that the state no longer calls for.
        unconfirmed = set() if self._reviewed else set(self.board.standing)
        self._reviewed = True
        for watch in self.watches.values():
            for found in filter(None, watch.review()):
                unconfirmed -= found.keys()
                self._post(found, watch.time)
        for symbol, contract in sorted(self._pending_changes.items()):
            key = (FINAL_VALUE_MISSING, "", symbol)
            unconfirmed.discard(key)
            self._post({key: None if contract.resolved else new_alert(key)}, contract.time)
        self._pending_changes.clear()
        if unconfirmed:
            self._post(dict.fromkeys(unconfirmed), max(one.time for one in self.watches.values()))
        records, self._records = self._records, []
        return records

    def fold(self, record: bytes) -> None:
        self._apply(RiskRecord.FromString(record))

    def snapshot(self) -> bytes:
        participants = self.participants.as_record()
        participants.alerts.extend(self.board.alerts())
        return RiskState(
            register=participants,
            shards=[watch.stored() for watch in self.watches.values()],
            pending=[self._pending[symbol] for symbol in sorted(self._pending)],
            unlimited_firms=sorted(self.participants.unlimited_firms),
        ).SerializeToString()

    def restore(self, state: bytes) -> None:
        stored = RiskState.FromString(state)
        self._apply(stored.register)
        self.participants.unlimited_firms = set(stored.unlimited_firms)
        for journal, shard in zip(SHARD_JOURNALS, stored.shards, strict=True):
            self.watches[journal] = Watch(self.participants, shard)
        self._take_pending(stored.pending)

    def _apply(self, record: RiskRecord) -> None:
        self.participants.apply(record)
        self.board.apply(record.alerts)
        # A new firm that has a person's name becomes one of that person's carriers.
        if record.persons or any(firm.name in self.participants.persons for firm in record.firms):
            for watch in self.watches.values():
                watch.reconsider()

    def _take_pending(self, contracts: Iterable[PendingContract]) -> None:
        for contract in map(copied, contracts):
            self._pending_changes[contract.symbol] = contract
            if contract.resolved:
                self._pending.pop(contract.symbol, None)
            else:
                self._pending.setdefault(contract.symbol, contract)

    def _post(self, found: Mapping[Key, Alert | None], time: int) -> None:
        alerts = [one for key in sorted(found) for one in self.board.changes(key, found[key], time)]
        if alerts:
            self.publish(RiskRecord(alerts=alerts))
