"""How each back end is opened, and what is particular to Redis and SQLite."""

import secrets
import sqlite3
from contextlib import aclosing, closing

import pytest
from redis.asyncio import Redis

from lasalle_runtime.errors import StartupError
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import RISK
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.redis import RedisSnapshots
from lasalle_runtime.storage.sqlite import JOURNAL_FILE, SqliteLog, open_embedded
from tests.support.counting import Counter, closed_after, running
from tests.support.runners import free_port


@pytest.fixture
def namespace():
    return f"test-{secrets.token_hex(6)}"


async def count_to(backend, number):
    """Adds one, stops cleanly, and checks the total."""
    async with running(node := Node(Host(Settings(), backend, ":0"), RISK, Counter)) as (task,):
        assert (await node.term.submit(lambda batch: batch.state.core.add(1))).value == number
        node.stop()
        await task


@pytest.mark.parametrize("address", ["127.0.0.1:{port}", "127.0.0.1:port", "127.0.0.1:99999"])
async def test_an_unreachable_broker_gets_one_clear_message(address):
    address = address.format(port=free_port())
    with pytest.raises(StartupError, match=f"^Cannot use Kafka at {address}: [^\n]*$"):
        await open_deployed(Settings(kafka=address, redis="redis://127.0.0.1:1"))


@pytest.mark.parametrize(
    ("servers", "cause"),
    [
        ({"kafka": "127.0.0.1:1"}, "Give both Kafka and Redis"),
        ({"kafka": "127.0.0.1:1", "redis": "secret@127.0.0.1"}, "must look like redis://HOST:PORT"),
    ],
)
async def test_servers_that_are_named_wrongly_are_refused(servers, cause):
    with pytest.raises(StartupError, match=cause):
        await open_deployed(Settings(**servers))


async def test_a_node_serves_and_recovers_while_redis_is_away(tmp_path):
    away = RedisSnapshots(f"redis://127.0.0.1:{free_port()}", "test")
    async with closed_after(Backend(SqliteLog(tmp_path / JOURNAL_FILE), away)) as backend:
        await count_to(backend, 1)
        await count_to(backend, 2)


async def test_anyone_with_access_to_redis_can_read_the_depth(redis_url, namespace):
    async with (
        closed_after(RedisSnapshots(redis_url, namespace)) as store,
        aclosing(Redis.from_url(redis_url, protocol=2)) as anyone,
    ):
        await store.publish_depth({"VX/X6": "[1]", "VX/Z6": "[2]"})
        await store.publish_depth({"VX/Z6": "[3]"})
        assert await anyone.hgetall(f"{namespace}:depth") == {b"VX/X6": b"[1]", b"VX/Z6": b"[3]"}
        await store.destroy()
        assert await anyone.keys(f"{namespace}:*") == []


async def test_a_data_folder_serves_one_exchange_at_a_time(tmp_path):
    async with closed_after(open_embedded(tmp_path)) as backend:
        await count_to(backend, 1)
        with pytest.raises(StartupError, match="Another exchange is using the data folder"):
            open_embedded(tmp_path)
    async with closed_after(open_embedded(tmp_path)) as backend:
        await count_to(backend, 2)


async def test_a_data_folder_that_cannot_be_opened_is_left_unlocked(tmp_path):
    with closing(sqlite3.connect(tmp_path / JOURNAL_FILE)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(StartupError, match="a later release wrote it") as first:
        open_embedded(tmp_path)
    (tmp_path / JOURNAL_FILE).write_text("This is not a database. " * 100)
    with pytest.raises(StartupError, match="file is not a database"):
        open_embedded(tmp_path)
    assert str(tmp_path) in str(first.value)


async def test_a_damaged_snapshot_file_is_replaced(tmp_path):
    (tmp_path / "snapshots.sqlite").write_text("This is not a database. " * 100)
    async with closed_after(open_embedded(tmp_path)) as backend:
        await count_to(backend, 1)
        assert await backend.snapshots.load(RISK) is not None
