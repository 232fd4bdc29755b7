"""What each release stored opens whole, and no proto has changed in a way that breaks it."""

import json
import logging
import subprocess
import tarfile
from pathlib import Path

import pytest

import lasalle
from lasalle import Account, Exemption, Person
from lasalle.stack import StackOptions, running
from lasalle.verify import verify
from lasalle_runtime.names import GATEWAY, JOURNALS
from tests.compatibility.answers import FORMAT_VERSION, TOKEN_OF_A, answers
from tests.support import tools
from tests.support.needs import need

FIXTURES = [Path(__file__).with_name(f"format-{n}") for n in range(1, FORMAT_VERSION + 1)]
each_format = pytest.mark.parametrize("fixture", FIXTURES, ids=lambda fixture: fixture.name)


def as_far_as(found, known):
    """A later release may add fields to an answer."""
    if isinstance(known, dict):
        return {key: as_far_as(found.get(key), value) for key, value in known.items()}
    if isinstance(known, list) and len(known) == len(found or ()):
        return [as_far_as(*pair) for pair in zip(found or (), known, strict=True)]
    return found


@each_format
@pytest.mark.parametrize("files", [("journal",), ("journal", "snapshots")], ids="+".join)
async def test_a_stored_exchange_answers_as_it_did_and_trades_on(fixture, files, tmp_path, caplog):
    with tarfile.open(fixture / "data.tar.xz") as archive:
        for name in files:
            (tmp_path / f"{name}.sqlite").write_bytes(archive.extractfile(f"{name}.sqlite").read())
    known = json.loads((fixture / "answers.json").read_text())
    caplog.set_level(logging.INFO, "lasalle_runtime.journal.snapshots")
    async with running(StackOptions(data=tmp_path)) as stack:
        assert as_far_as(await answers(stack), known) == known
        async with (
            lasalle.connect_async(stack.address, stack.desk_token) as desk,
            lasalle.connect_async(stack.address, TOKEN_OF_A) as trader,
        ):
            await trader.cancel("kept")
            await desk.clock.advance_to("2026-11-18 16:00")
            # The second order of the cross was still waiting, and so was the day's settlement.
            assert [trade.quantity for trade in await trader.trades()][-1] == 4
            assert (await desk.statement()).complete
            # Only with the trades of earlier days is A past this limit.
            await desk.desk.set_person(Person("P", [Account("A")], [Exemption("VX", 51_100)]))
            await desk.clock.advance_to("2026-11-18 17:00")
            with pytest.raises(lasalle.Rejected, match="position limit"):
                await trader.buy("VX/Z6", 1, "18.00")
        findings = [await verify(stack.backend.log, name, lambda *_: None) for name in JOURNALS]
        assert [finding.fault for finding in findings if finding.fault] == []
    # A snapshot that could not be used would have been dropped with a warning.
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []
    # Only the first release's shards are rebuilt from their journals.
    assert ("Rebuilding" in caplog.text) == (fixture == FIXTURES[0] and "snapshots" in files)


@each_format
async def test_a_gateway_joins_a_stored_exchange_that_never_had_one(fixture, tmp_path, caplog):
    with tarfile.open(fixture / "data.tar.xz") as archive:
        (tmp_path / "journal.sqlite").write_bytes(archive.extractfile("journal.sqlite").read())
    known = json.loads((fixture / "answers.json").read_text())
    async with running(StackOptions(data=tmp_path, gateways=True)) as stack:
        assert as_far_as(await answers(stack), known) == known
        async with stack.connect() as desk:
            assert (await desk.boe_session(firm="A")).port_id == "A/boe-1"
            await desk.clock.advance_to("2026-11-18 17:00")
        assert not (await verify(stack.backend.log, GATEWAY, lambda *_: None)).fault
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []


@each_format
def test_buf_finds_no_breaking_change(fixture):
    command = [need(tools.buf), "breaking", "--against", str(fixture / "api.binpb")]
    checked = subprocess.run(command, cwd=tools.ROOT / "protos", capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
