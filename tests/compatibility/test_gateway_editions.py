"""What each edition of the gateway stored gives the same bytes again."""

import asyncio
import json
import logging
import tarfile
from contextlib import AsyncExitStack, aclosing
from dataclasses import replace
from pathlib import Path

import pytest

from lasalle import BoeSession
from lasalle.stack import StackOptions, running
from lasalle.verify import verify
from lasalle_gateway.core import EDITION, GatewayCore
from lasalle_gateway.merge import INPUTS
from lasalle_proto.v1.gateway_journal_pb2 import GatewayRecord, GatewayState
from lasalle_runtime.journal.frames import Reader, read_entries
from lasalle_runtime.journal.journaled_state import JournaledState
from lasalle_runtime.names import GATEWAY
from lasalle_runtime.storage.sqlite import open_embedded
from tests.compatibility.record_gateway import replay

FIXTURES = [Path(__file__).with_name(f"gateway-{n}") for n in range(1, EDITION + 1)]
each_edition = pytest.mark.parametrize("fixture", FIXTURES, ids=lambda fixture: fixture.name)


def unpack(fixture, folder, files=("journal",)):
    with tarfile.open(fixture / "data.tar.xz") as archive:
        for name in files:
            (folder / f"{name}.sqlite").write_bytes(archive.extractfile(f"{name}.sqlite").read())


@each_edition
@pytest.mark.parametrize("files", [("journal",), ("journal", "snapshots")], ids="+".join)
async def test_a_stored_session_is_replayed_as_it_was(fixture, files, tmp_path, caplog):
    unpack(fixture, tmp_path, files)
    async with running(StackOptions(data=tmp_path, gateways=True)) as stack:
        async with stack.connect() as desk:
            port = (await desk.boe_session(firm="ACME")).port
        for login, messages in json.loads((fixture / "replays.json").read_text()):
            assert messages
            again = await asyncio.to_thread(replay, replace(BoeSession(**login), port=port))
            assert again == messages
        assert not (await verify(stack.backend.log, GATEWAY, lambda *_: None)).fault
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []


async def folded(folder, change=lambda state, number, entry: None):
    """The state that a stored journal folds to, with a change made before each entry."""
    async with AsyncExitStack() as exits:
        backend = open_embedded(folder, durable=False)
        exits.push_async_callback(backend.close)
        log, state, number = backend.log, JournaledState(GatewayCore()), 0
        inputs = {
            one: await exits.enter_async_context(aclosing(Reader(log, one))) for one in INPUTS
        }
        async for position, entry in read_entries(log, GATEWAY, 0, await log.end(GATEWAY) - 1):
            change(state, number := number + 1, entry)
            await state.fold(position, entry, inputs)
    return state.core


def described(core):
    """A core's state, with its echoes sorted, since a snapshot numbers them as it meets them."""
    state = GatewayState.FromString(core.snapshot())
    echoes = sorted(state.echoes)
    for session in state.sessions:
        for one in (*session.orders, *session.fills):
            one.echo = echoes.index(state.echoes[one.echo])
    state.echoes[:] = echoes
    return state


async def test_a_snapshot_at_any_point_loses_nothing(tmp_path):
    unpack(FIXTURES[-1], tmp_path)
    under_way = []

    def restart_from_snapshot(state, number, entry):
        sessions = state.core.sessions.by_port.values()
        if (is_busy := any(session.requests for session in sessions)) or number % 8 == 0:
            under_way.append(is_busy)
            assert not state.core.mismatches
            snapshot, state.core = state.core.snapshot(), GatewayCore()
            state.core.restore(snapshot)

    whole, restored = await folded(tmp_path), await folded(tmp_path, restart_from_snapshot)
    assert sum(under_way) > 10
    assert (whole.mismatches, restored.mismatches) == (0, 0)
    assert described(restored) == described(whole)


async def test_a_journal_that_gives_other_bytes_is_noticed(tmp_path):
    unpack(FIXTURES[-1], tmp_path)

    def misstate_the_time(state, number, entry):
        for index, encoded in enumerate(entry.records):
            record = GatewayRecord.FromString(encoded)
            for step in record.steps:
                if step.HasField("received"):
                    step.received.time -= 1000
            entry.records[index] = record.SerializeToString()

    assert (await folded(tmp_path, misstate_the_time)).mismatches > 0
