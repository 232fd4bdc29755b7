"""Audits an exchange's journals. It only reads, so the exchange may be running."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import aclosing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from google.protobuf.message import DecodeError

from lasalle_gateway.audit import GatewayAudit
from lasalle_matching.audit import Audit
from lasalle_proto.v1.journal_pb2 import (
    Entry,
    ReadPosition,
    RiskRecord,
    SessionRecord,
    SettlementRecord,
)
from lasalle_proto.v1.snapshot_pb2 import SettlementState
from lasalle_runtime.errors import LogError, SnapshotError, StartupError
from lasalle_runtime.journal.evidence import Extent, Reference, extent_of, find_fault, references_in
from lasalle_runtime.journal.frames import Reader, read_entries
from lasalle_runtime.journal.recovery import described
from lasalle_runtime.journal.sealing import Unsealed, unseal
from lasalle_runtime.journal.snapshots import references_of
from lasalle_runtime.names import GATEWAY, RISK, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.settings import load_settings
from lasalle_runtime.storage.interfaces import Log, SnapshotStore
from lasalle_runtime.storage.sqlite import JOURNAL_FILE, SNAPSHOTS_FILE, SqliteLog, SqliteSnapshots
from lasalle_settlement.audit import ClearingAudit


@dataclass
class Finding:
    journal: str
    records: int = 0
    commands: int = 0
    trades: int = 0
    # The first thing that is wrong. Nothing after it is checked, since it may follow from that.
    fault: str | None = None
    # Records of an earlier release that were not decided again, since its rules were different.
    folded: int = 0


async def open_log(data: Path | None, kafka: str | None, namespace: str) -> Log:
    if (data is None) == (kafka is None):
        raise StartupError("Give either a data folder or a Kafka address.")
    if data is None:
        from lasalle_runtime.storage.kafka import KafkaLog

        log = KafkaLog(load_settings(kafka=kafka, namespace=namespace))
        await log.open(create=False)
        return log
    if not (data / JOURNAL_FILE).is_file():
        raise StartupError(f"{data} is not an exchange's data folder: it has no {JOURNAL_FILE}.")
    try:
        return SqliteLog(data / JOURNAL_FILE)
    except sqlite3.Error as error:
        raise StartupError(f"Cannot open {data / JOURNAL_FILE}: {error}.") from None


async def open_snapshots(
    data: Path | None, redis: str | None, namespace: str
) -> SnapshotStore | None:
    """Returns the exchange's snapshot store, if it has one that can be found."""
    if data is not None:
        if redis:
            raise StartupError("Redis goes with Kafka. A data folder has its own snapshots.")
        path = data / SNAPSHOTS_FILE
        return SqliteSnapshots(path, mend=False) if path.is_file() else None
    if not redis:
        return None
    from lasalle_runtime.storage.redis import RedisSnapshots

    store = RedisSnapshots(redis, namespace)
    try:
        await store.load(RISK)
    except SnapshotError as error:
        await store.close()
        raise StartupError(f"Cannot use {error}") from None
    return store


async def verify(
    log: Log,
    journal: str,
    on_progress: Callable[[int, int], None],
    snapshots: SnapshotStore | None = None,
) -> Finding:
    """Returns what a journal holds, and the first thing that is wrong with it or its snapshot.

    A shard's inputs are decided again, and settlement is compared with the shards' trades. The
    gateway's messages are derived again. Every record must parse, and every position that is named
    in a journal must be there.
    """
    finding = Finding(journal)
    audit = Audit(SHARD_JOURNALS.index(journal)) if journal in SHARD_JOURNALS else None
    position = 0
    try:
        snapshot = await _snapshot_of(snapshots, journal)
        last = await log.end(journal) - 1
        references = _References(log)
        named = references_of(journal, snapshot.header) if snapshot else []
        if stale := await references.check(named):
            snapshot = None
        async with (
            aclosing(read_entries(log, journal, 0, last)) as entries,
            aclosing(_Clearing(log, snapshot if journal == SETTLEMENT else None)) as clearing,
            aclosing(GatewayAudit(log)) as gateway,
        ):
            async for position, entry in entries:
                fault = await references.check(references_in("this entry", entry.read))
                for record in entry.records:
                    finding.records += not fault
                    fault = fault or (audit.check(record) if audit else _check(journal, record))
                if journal == SETTLEMENT and not fault:
                    fault = await clearing.check_entry(position, entry)
                if journal == GATEWAY and not fault:
                    fault = await gateway.check_entry(position, entry)
                if fault:
                    finding.fault = f"at position {position}, {fault}"
                    return finding
                on_progress(position, last)
            finding.fault = stale or await clearing.check_snapshot()
    except (DecodeError, LogError, StartupError) as error:
        finding.fault = f"it cannot be read from position {position} on: {error}"
    except (ArithmeticError, LookupError, ValueError) as error:
        finding.fault = f"at position {position}, a record makes no sense: {described(error)}"
    finally:
        if audit:
            finding.commands, finding.trades = audit.commands, audit.trades
            finding.folded = audit.folded
    return finding


class _References:
    """Holds the positions that a journal names against the journals that they are in."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._extents: dict[str, Extent] = {}

    async def check(self, references: Iterable[Reference]) -> str | None:
        for reference in references:
            if reference.journal not in self._extents:
                self._extents[reference.journal] = await extent_of(self._log, reference.journal)
            if fault := await find_fault(self._log, reference, self._extents[reference.journal]):
                return fault[0].lower() + fault[1:]
        return None


class _Clearing:
    """Reads the shards as far as settlement had, and compares its journal and its snapshot."""

    def __init__(self, log: Log, snapshot: Unsealed | None) -> None:
        self._readers = {name: Reader(log, name) for name in SHARD_JOURNALS}
        self._audits = {name: ClearingAudit() for name in SHARD_JOURNALS}
        self._snapshot = snapshot

    async def check_entry(self, position: int, entry: Entry) -> str | None:
        """Returns how the days that an entry closes differ from the trades, if they do."""
        passed = self._snapshot is not None and self._snapshot.header.position < position
        if passed and (fault := await self.check_snapshot()):
            return fault
        await self._read(entry.read)
        # An earlier copy in the same entry may be from before a correction.
        days = {
            (day.business_day, day.shard): day
            for record in entry.records
            for day in SettlementRecord.FromString(record).closed_days
        }
        for (_, shard), day in sorted(days.items()):
            if fault := self._audits[SHARD_JOURNALS[shard]].check_closed(day):
                return fault
        return None

    async def check_snapshot(self) -> str | None:
        """Returns how the snapshot, which alone has the open day, differs from the trades."""
        snapshot, self._snapshot = self._snapshot, None
        if snapshot is None:
            return None
        await self._read(snapshot.header.read)
        ledgers = SettlementState.FromString(b"".join(snapshot.state)).ledgers
        for audit, ledger in zip(self._audits.values(), ledgers, strict=True):
            if ledger.days and (fault := audit.check_stored(ledger.days[-1])):
                return f"the snapshot says that {fault}"
        return None

    async def aclose(self) -> None:
        for reader in self._readers.values():
            await reader.aclose()

    async def _read(self, positions: Iterable[ReadPosition]) -> None:
        for read in positions:
            async for _, entry in self._readers[read.journal].through(read.position):
                for record in entry.records:
                    self._audits[read.journal].take(record)


async def _snapshot_of(snapshots: SnapshotStore | None, journal: str) -> Unsealed | None:
    """Returns a journal's snapshot. A damaged one is no fault, since a service would drop it."""
    try:
        pieces = await snapshots.load(journal) if snapshots else None
        snapshot = unseal(pieces) if pieces else None
    except (SnapshotError, ValueError, DecodeError):
        return None
    if snapshot and journal != SETTLEMENT:
        snapshot.state.clear()
    return snapshot


def _check(journal: str, record: bytes) -> str | None:
    if journal == GATEWAY:
        return None
    if journal != SETTLEMENT:
        (RiskRecord if journal == RISK else SessionRecord).FromString(record)
        return None
    for day in SettlementRecord.FromString(record).closed_days:
        positions: Counter[str] = Counter()
        for line in day.lines:
            positions[line.symbol] += line.closing
        if cash := sum(Decimal(line.cash or 0) for line in day.lines):
            return f"the cash of {day.business_day} sums to {cash}"
        if any(positions.values()):
            return f"the positions of {day.business_day} do not sum to zero"
    return None
