import json
import shutil
import sqlite3
import uuid
from contextlib import closing
from decimal import Decimal

import pytest

from lasalle import ExchangeError
from lasalle_proto.v1.journal_pb2 import Entry, Frame, MatchingRecord, SettlementRecord
from lasalle_proto.v1.snapshot_pb2 import SettlementState, Snapshot
from lasalle_runtime import event_loop
from lasalle_runtime.journal.sealing import DIGEST_BYTES, seal
from tests.support.command import in_this_process, lasalle, on_terminal, only_complaint
from tests.support.exchanges import exchange_at


async def trade_a_day(**options):
    async with exchange_at("2026-09-01 09:00", **options) as (_, exchange):
        await (await exchange.firm("A")).buy("VX/U6", 5, "18.00")
        await (await exchange.firm("B")).sell("VX/U6", 2, "18.00")
        await exchange.clock.advance_to("2026-09-01 17:00")
        await exchange.desk.set_daily_price("VX/U6", "18.50", business_day="2026-09-01")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    event_loop.run(trade_a_day(data=folder))
    return folder


def alter(folder, journal, kind, change):
    """Has a function change each record of a journal."""
    with closing(sqlite3.connect(folder / "journal.sqlite")) as database, database:
        rows = database.execute("SELECT number, value FROM frames WHERE journal = ?", (journal,))
        for number, value in rows.fetchall():
            frame = Frame.FromString(value)
            entry = Entry() if frame.claim else Entry.FromString(frame.body)
            for place, record in enumerate(map(kind.FromString, entry.records)):
                change(record)
                entry.records[place] = record.SerializeToString()
                frame.body = entry.SerializeToString()
            database.execute(
                "UPDATE frames SET value = ? WHERE journal = ? AND number = ?",
                (frame.SerializeToString(), journal, number),
            )


def raise_trade_prices(folder):
    def change(record):
        if record.trades:
            record.trades[0].price += 500

    alter(folder, "matching-0", MatchingRecord, change)


def faults_in(folder):
    result = in_this_process("verify", "--data", folder, "--json")
    assert result.returncode == 1
    return {one["journal"]: one["fault"] for one in json.loads(result.stdout) if one["fault"]}


def check_holds(*arguments):
    result = lasalle("verify", *arguments, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    findings = {each["journal"]: each for each in json.loads(result.stdout)}
    assert len(findings) == 7 and all(each["records"] for each in findings.values())
    assert (findings["matching-0"]["commands"], findings["matching-0"]["trades"]) == (2, 1)


def test_a_good_data_folder_holds(data):
    check_holds("--data", data)


async def test_a_good_exchange_on_kafka_holds(kafka, redis_url, forked):
    namespace = f"verify-{uuid.uuid4().hex}"
    await trade_a_day(kafka=kafka, redis=redis_url, namespace=namespace)
    check_holds("--kafka", kafka, "--namespace", namespace, "--redis", redis_url)


def test_an_altered_trade_is_found(data, tmp_path):
    raise_trade_prices(shutil.copytree(data, tmp_path / "altered"))
    result = lasalle("verify", "--data", tmp_path / "altered")
    cash, fault = result.stdout.splitlines()[-2:]
    assert result.returncode == 1
    assert fault.startswith("matching-0: at position") and "180500" in fault and "180000" in fault
    assert cash.startswith("settlement: at position") and "its trades give 900.00" in cash


def double(line):
    line.bought, line.sold, line.closing = 2 * line.bought, 2 * line.sold, 2 * line.closing


def invent_an_opening(line):
    line.opening, line.closing = line.closing, 2 * line.closing


def pay_the_wrong_side(line):
    line.cash = str(-Decimal(line.cash))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (double, "A in VX/U6 bought 4 and sold 0, but the shard's trades come to 2 and 0"),
        (lambda line: line.Clear(), "bought 0 and sold 0, but the shard's trades come to 2 and 0"),
        (invent_an_opening, "A in VX/U6 opened with 2, but had closed with 0"),
        (lambda line: line.ClearField("closing"), "closed with 0, but its trades leave 2"),
        (pay_the_wrong_side, "A in VX/U6 got -1000.00, but its trades give 1000.00"),
    ],
)
def test_a_statement_that_sums_to_zero_must_still_follow_the_trades(data, tmp_path, change, fault):
    def change_lines(record):
        for line in (line for day in record.closed_days for line in day.lines):
            change(line)

    folder = shutil.copytree(data, tmp_path / "altered")
    alter(folder, "settlement", SettlementRecord, change_lines)
    faults = faults_in(folder)
    assert list(faults) == ["settlement"] and fault in faults["settlement"]


def test_the_open_day_in_settlements_snapshot_must_follow_the_trades(data, tmp_path):
    folder = shutil.copytree(data, tmp_path / "altered")
    with closing(sqlite3.connect(folder / "snapshots.sqlite")) as database, database:
        where = "WHERE journal = 'settlement'"
        (sealed,) = database.execute(f"SELECT value FROM snapshots {where}").fetchone()
        snapshot = Snapshot.FromString(sealed[DIGEST_BYTES:])
        state = SettlementState.FromString(snapshot.state[0])
        state.ledgers[0].days[-1].tapes[0].volume = 7
        snapshot.state[0] = state.SerializeToString()
        sealed = b"".join(seal([snapshot.SerializeToString()]))
        database.execute(f"UPDATE snapshots SET value = ? {where}", (sealed,))
    assert "is 7, but the shard's trades come to 0" in faults_in(folder)["settlement"]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("1", "the matching-0 journal is missing"),
        ("number > 3", "the matching-0 journal ends at position 3"),
        ("number = 3", "the records before offset 4 are missing"),
    ],
)
def test_lost_rows_fail_the_audit_and_the_start(data, tmp_path, monkeypatch, rows, fault):
    monkeypatch.setattr("lasalle_runtime.journal.evidence.SECOND_LOOK_SECONDS", 0)
    folder = shutil.copytree(data, tmp_path / "altered")
    with closing(sqlite3.connect(folder / "journal.sqlite")) as database, database:
        database.execute(f"DELETE FROM frames WHERE journal = 'matching-0' AND {rows}")
    faults = faults_in(folder)
    assert fault in faults["matching-0"] and fault in faults["settlement"]
    (folder / "snapshots.sqlite").unlink()
    assert fault in faults_in(folder)["settlement"]
    complaint = only_complaint(in_this_process("up", "--port", "0", "--data", folder), 2)
    assert "The matching-0 journal" in complaint and "one backup" in complaint


async def test_a_call_that_needs_a_lost_row_fails_for_good(data, tmp_path, caplog):
    folder = shutil.copytree(data, tmp_path / "altered")
    async with exchange_at("2026-09-01 09:00", data=folder) as (_, exchange):
        with closing(sqlite3.connect(folder / "journal.sqlite")) as database, database:
            database.execute("DELETE FROM frames WHERE journal = 'matching-0' AND number = 3")
        with pytest.raises(ExchangeError, match="A journal is damaged"):
            await exchange.trades("2026-09-01")
        assert len(await exchange.positions()) == 2
    assert "The matching-0 journal is damaged at offset 3" in caplog.text


def test_snapshots_without_their_journal_stop_the_start(data, tmp_path):
    folder = shutil.copytree(data, tmp_path / "altered")
    (folder / "journal.sqlite").unlink()
    complaint = only_complaint(lasalle("up", "--port", "0", "--data", folder), 2)
    assert "is missing" in complaint and f"delete {folder / 'snapshots.sqlite'}" in complaint


@pytest.mark.parametrize("journal", ["risk", "matching-0"])
def test_a_record_that_cannot_be_read_ends_the_start_in_one_line(data, tmp_path, journal):
    class Garbage:
        FromString = staticmethod(lambda record: Garbage)
        SerializeToString = staticmethod(lambda: b"\xff")

    folder = shutil.copytree(data, tmp_path / "altered")
    (folder / "snapshots.sqlite").unlink()
    alter(folder, journal, Garbage, lambda record: None)
    assert "cannot be read" in faults_in(folder)[journal]
    complaint = only_complaint(in_this_process("up", "--port", "0", "--data", folder), 2)
    assert "The entry at position" in complaint and "one backup" in complaint


def test_a_folder_of_something_else_gets_one_line(tmp_path):
    assert "not an exchange's data folder" in only_complaint(
        lasalle("verify", "--data", tmp_path), 2
    )


def test_a_terminal_shows_progress(data):
    printed, drawn = on_terminal("verify", "--data", data)
    assert printed.endswith("Every journal holds.\n")
    assert "Replaying matching-0" in drawn
