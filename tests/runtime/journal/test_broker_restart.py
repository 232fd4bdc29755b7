"""A node outlives its broker."""

import asyncio

import pytest

from lasalle_runtime.errors import Unavailable
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import RISK, SESSION
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.kafka import KafkaLog
from lasalle_runtime.storage.sqlite import SqliteSnapshots
from tests.support.counting import Counter, add, closed_after, running, serving
from tests.support.servers import BriefKafka


@pytest.mark.slow
async def test_a_broker_restart_loses_nothing_doubles_nothing_and_leaks_no_task(
    own_server, tmp_path
):
    broker = own_server(BriefKafka)
    tasks_before = asyncio.all_tasks()
    settings = Settings(kafka=broker.address)
    log = KafkaLog(settings)
    await log.open()
    host = Host(settings, Backend(log, SqliteSnapshots(tmp_path / "snapshots")), ":0")
    source, follower = Node(host, SESSION, Counter), Node(host, RISK, Counter, inputs=[SESSION])
    async with closed_after(log), running(source, follower):
        assert await add(source, 1, "add-1") == 1
        broker.kill()
        with pytest.raises(Unavailable, match="cannot be written"):
            await add(source, 10, "add-10")
        await asyncio.to_thread(broker.restart)
        await serving(source)
        assert await add(source, 10, "add-10") == 11
        await serving(follower)
        assert await follower.query(lambda core: core.total) == 11
    assert asyncio.all_tasks() <= tasks_before
