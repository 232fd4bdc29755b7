"""Audits an exchange's journals. It only reads, so the exchange may be running."""

import sqlite3
from collections import Counter
from collections.abc import Callable
from contextlib import aclosing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from google.protobuf.message import DecodeError

from lasalle_matching.audit import Audit
from lasalle_proto.v1.journal_pb2 import RiskRecord, SessionRecord, SettlementRecord
from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.names import RISK, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.settings import load_settings
from lasalle_runtime.storage.interfaces import Log
from lasalle_runtime.storage.sqlite import JOURNAL_FILE, SqliteLog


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


async def verify(log: Log, journal: str, on_progress: Callable[[int, int], None]) -> Finding:
    """A shard's inputs are decided again; cash and positions must sum to zero; all must parse."""
    finding = Finding(journal)
    audit = Audit(SHARD_JOURNALS.index(journal)) if journal in SHARD_JOURNALS else None
    position = 0
    try:
        last = await log.end(journal) - 1
        async with aclosing(read_entries(log, journal, 0, last)) as entries:
            async for position, entry in entries:
                for record in entry.records:
                    finding.records += 1
                    if fault := audit.check(record) if audit else _check(journal, record):
                        finding.fault = f"at position {position}, {fault}"
                        return finding
                on_progress(position, last)
    except (DecodeError, LogError, StartupError) as error:
        finding.fault = f"it cannot be read from position {position} on: {error}"
    finally:
        if audit:
            finding.commands, finding.trades = audit.commands, audit.trades
            finding.folded = audit.folded
    return finding


def _check(journal: str, record: bytes) -> str | None:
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
