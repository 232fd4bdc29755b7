import json
import shutil
import sqlite3
import uuid
from contextlib import closing

import pytest

from lasalle_proto.v1.journal_pb2 import Entry, Frame, MatchingRecord
from lasalle_runtime import event_loop
from tests.support.command import lasalle, on_terminal, only_complaint
from tests.support.exchanges import exchange_at


async def trade_a_day(**options):
    async with exchange_at("2026-09-01 09:00", **options) as (_, exchange):
        await (await exchange.firm("A")).buy("VX/U6", 5, "18.00")
        await (await exchange.firm("B")).sell("VX/U6", 2, "18.00")
        await exchange.clock.advance_to("2026-09-01 17:00")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    event_loop.run(trade_a_day(data=folder))
    return folder


def raise_trade_prices(folder):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as database, database:
        rows = database.execute("SELECT number, value FROM frames WHERE journal = 'matching-0'")
        for number, value in rows.fetchall():
            frame = Frame.FromString(value)
            entry = Entry() if frame.claim else Entry.FromString(frame.body)
            for place, record in enumerate(map(MatchingRecord.FromString, entry.records)):
                if record.trades:
                    record.trades[0].price += 500
                    entry.records[place] = record.SerializeToString()
                    frame.body = entry.SerializeToString()
            database.execute(
                "UPDATE frames SET value = ? WHERE journal = 'matching-0' AND number = ?",
                (frame.SerializeToString(), number),
            )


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
    check_holds("--kafka", kafka, "--namespace", namespace)


def test_an_altered_trade_is_found(data, tmp_path):
    raise_trade_prices(shutil.copytree(data, tmp_path / "altered"))
    result = lasalle("verify", "--data", tmp_path / "altered")
    fault = result.stdout.splitlines()[-1]
    assert result.returncode == 1
    assert fault.startswith("matching-0: at position") and "180500" in fault and "180000" in fault


def test_a_folder_of_something_else_gets_one_line(tmp_path):
    assert "not an exchange's data folder" in only_complaint(
        lasalle("verify", "--data", tmp_path), 2
    )


def test_a_terminal_shows_progress(data):
    printed, drawn = on_terminal("verify", "--data", data)
    assert printed.endswith("Every journal holds.\n")
    assert "Replaying matching-0" in drawn
