"""The state behind the risk journal."""

from collections.abc import Iterable, Mapping

from lasalle_proto.v1.journal_pb2 import MatchingDigest, RiskRecord, SettlementRecord
from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_proto.v1.snapshot_pb2 import RiskState, WatchedShard
from lasalle_risk.alerts import FINAL_VALUE_MISSING, Board, Key, new_alert
from lasalle_risk.register import Register
from lasalle_risk.watch import Watch
from lasalle_runtime.core import Core
from lasalle_runtime.names import SETTLEMENT, SHARD_JOURNALS


class RiskCore(Core):
    # Positions come from the shards' trades, which this journal does not repeat.
    replays_inputs = True

    def __init__(self, roots: Iterable[str]) -> None:
        self.register = Register(roots)
        self.board = Board()
        self.watches = {name: Watch(self.register, WatchedShard()) for name in SHARD_JOURNALS}
        self._pending: set[str] = set()
        self._pending_changes: set[str] = set()
        self._records: list[bytes] = []
        self._reviewed = False

    def publish(self, record: RiskRecord) -> RiskRecord:
        """Applies a record, and keeps it for `decide` to hand over."""
        self._apply(record)
        self._records.append(record.SerializeToString())
        return record

    def observe(self, journal: str, position: int, record: bytes) -> None:
        if journal != SETTLEMENT:
            self.watches[journal].observe(MatchingDigest.FromString(record))
            return
        for contract in SettlementRecord.FromString(record).pending:
            (self._pending.discard if contract.resolved else self._pending.add)(contract.symbol)
            self._pending_changes.add(contract.symbol)

    def decide(self) -> list[bytes]:
        # After a recovery, an alert may stand that the state no longer calls for.
        unconfirmed = set() if self._reviewed else set(self.board.standing)
        self._reviewed = True
        for watch in self.watches.values():
            if found := watch.review():
                unconfirmed -= found.keys()
                self._post(found, watch.time)
        if unconfirmed or self._pending_changes:
            latest = max(watch.time for watch in self.watches.values())
            self._post(dict.fromkeys(unconfirmed) | self._review_pending(), latest)
        records, self._records = self._records, []
        return records

    def fold(self, record: bytes) -> None:
        self._apply(RiskRecord.FromString(record))

    def snapshot(self) -> bytes:
        register = self.register.as_record()
        register.alerts.extend(self.board.alerts())
        return RiskState(
            register=register,
            shards=[watch.stored() for watch in self.watches.values()],
            pending=sorted(self._pending),
            unlimited_firms=sorted(self.register.unlimited_firms),
        ).SerializeToString()

    def restore(self, state: bytes) -> None:
        stored = RiskState.FromString(state)
        self._apply(stored.register)
        self.register.unlimited_firms = set(stored.unlimited_firms)
        for journal, shard in zip(SHARD_JOURNALS, stored.shards, strict=True):
            self.watches[journal] = Watch(self.register, shard)
        self._pending = set(stored.pending)
        self._pending_changes = set(stored.pending)

    def _apply(self, record: RiskRecord) -> None:
        self.register.apply(record)
        self.board.apply(record.alerts)
        # A new firm that has a person's name becomes one of that person's carriers.
        if record.persons or any(firm.name in self.register.persons for firm in record.firms):
            for watch in self.watches.values():
                watch.reconsider()

    def _review_pending(self) -> dict[Key, Alert | None]:
        keys = [(FINAL_VALUE_MISSING, "", symbol) for symbol in self._pending_changes]
        self._pending_changes.clear()
        return {key: new_alert(key) if key[2] in self._pending else None for key in keys}

    def _post(self, found: Mapping[Key, Alert | None], time: int) -> None:
        alerts = [one for key in sorted(found) for one in self.board.changes(key, found[key], time)]
        if alerts:
            self.publish(RiskRecord(alerts=alerts))
