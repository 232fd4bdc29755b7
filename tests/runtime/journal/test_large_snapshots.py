"""Snapshots in many pieces, and a Redis that is slow or silent while they are on their way."""

import asyncio
import random
import secrets
import time
import weakref
from contextlib import aclosing, asynccontextmanager, suppress
from urllib.parse import urlsplit

import pytest
from redis.asyncio import Redis

from lasalle_proto.v1.journal_pb2 import Answer
from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_runtime import event_loop, turns
from lasalle_runtime.errors import SnapshotError, Unavailable
from lasalle_runtime.journal import journaled_state
from lasalle_runtime.journal.journaled_state import JournaledState
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.journal.sealing import seal, unseal
from lasalle_runtime.names import RISK, SESSION
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage import redis
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.redis import RedisSnapshots
from lasalle_runtime.storage.sqlite import open_embedded
from tests.support.counting import Counter, FaultyLog, add, closed_after, running, serving

LARGE = random.Random(1).randbytes(8 * redis.PIECE_BYTES)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_snapshot_is_read_alike_wherever_its_pieces_are_cut(size):
    answers = [Answer(request_id="one"), Answer(request_id="two")]
    header = Snapshot(format_version=1, position=1 << 40, journal_identity=b"journal")
    parts = [Snapshot(state=[bytes(300), b""], answers=answers), Snapshot(state=[b"end"]), header]
    sealed = b"".join(seal([part.SerializeToString() for part in parts]))
    pieces = [sealed[start : start + size] for start in range(0, len(sealed), size)]
    unsealed = unseal(pieces)
    assert (unsealed.header, unsealed.state) == (header, [bytes(300), b"", b"end"])
    assert list(map(Answer.FromString, unsealed.answers)) == answers
    assert pieces == []


def test_answers_go_in_slices_and_those_given_meanwhile_follow(monkeypatch):
    monkeypatch.setattr(journaled_state, "ANSWERS_PER_SLICE", 10)
    monkeypatch.setattr(journaled_state, "ANSWERS_PER_PORT", 100)
    state, numbers, pieces = JournaledState(Counter()), iter(range(1000)), []
    for _ in range(100):
        state.remember(Answer(port="A/main", request_id=str(next(numbers))))
    for piece in state.snapshot_slices():
        pieces.append(piece)
        state.remember(Answer(port="A/main", request_id=str(next(numbers))))
    pieces.append(state.snapshot(Snapshot()))
    assert max(len(Snapshot.FromString(piece).answers) for piece in pieces) == 10
    twin = JournaledState(Counter())
    twin.restore(unseal(seal(pieces)))
    known = [number for number in range(1000) if twin.answer("A/main", str(number))]
    assert known == list(range(len(pieces) - 1, len(pieces) + 99))


async def test_other_tasks_run_while_a_state_is_folded_stored_and_restored(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "TURN_SECONDS", 0)
    rounds = 0
    # The round of the event loop in which each step of each kind ran.
    steps = {"fold": [], "slice": [], "restore": []}

    class Sliced(Counter):
        def fold(self, record):
            steps["fold"].append(rounds)

        def snapshot_slices(self):
            for _ in range(5):
                steps["slice"].append(rounds)
                yield b"0"

        def restore_slices(self, slices):
            for _ in slices[1:]:
                steps["restore"].append(rounds)
                yield

    async def count_rounds():
        nonlocal rounds
        while True:
            rounds += 1
            await asyncio.sleep(0)

    async def restart_twice(host):
        async with running(node := Node(host, RISK, Sliced)):
            await node.term.submit(lambda batch: [batch.state.core.add(1) for _ in range(5)])
        async with running(node := Node(host, RISK, Sliced)) as (task,):
            node.stop()
            await task
        async with running(Node(host, RISK, Sliced)):
            pass

    async with closed_after(open_embedded(tmp_path, durable=False)) as backend:
        await event_loop.race(count_rounds(), restart_twice(Host(Settings(), backend, ":0")))
    assert [len(set(taken)) for taken in steps.values()] == [5, 5, 5]


async def test_a_failed_term_lets_go_of_its_core_before_the_next_is_made(tmp_path):
    cores, alive_before = weakref.WeakSet(), []

    def new_core():
        alive_before.append(len(cores))
        cores.add(core := Counter())
        return core

    async with closed_after(open_embedded(tmp_path, durable=False)) as backend:
        log = FaultyLog(backend.log)
        node = Node(Host(Settings(), Backend(log, backend.snapshots), ":0"), RISK, new_core)
        async with running(node):
            term, log.fail_after = node.term, 0
            with pytest.raises(Unavailable):
                await add(node, 1)
            await serving(node, after=term)
    assert alive_before == [0, 0]


class Relay:
    """Stands before the tests' Redis, and passes its replies on slowly or not at all."""

    def __init__(self, redis_url):
        self.pause_seconds = 0
        self.passing = asyncio.Event()
        self.passing.set()
        self._redis = urlsplit(redis_url)
        self._tasks = []

    async def serve(self, requests, replies):
        self._tasks.append(asyncio.current_task())
        reader, writer = await asyncio.open_connection(self._redis.hostname, self._redis.port)
        try:
            with suppress(OSError, asyncio.CancelledError):
                await event_loop.race(self._copy(requests, writer), self._copy(reader, replies))
        finally:
            writer.close()
            replies.close()

    async def close(self):
        await event_loop.cancel(self._tasks)

    async def _copy(self, reader, writer):
        while data := await reader.read(1 << 20):
            await self.passing.wait()
            await asyncio.sleep(self.pause_seconds * len(data) / redis.PIECE_BYTES)
            writer.write(data)


@pytest.fixture
def namespace():
    return f"test-{secrets.token_hex(6)}"


@pytest.fixture
async def relayed(redis_url, namespace):
    relay = Relay(redis_url)
    async with await asyncio.start_server(relay.serve, "127.0.0.1", 0) as server:
        url = f"redis://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with closed_after(relay), closed_after(RedisSnapshots(url, namespace)) as store:
            yield relay, store
    async with closed_after(RedisSnapshots(redis_url, namespace)) as direct:
        await direct.destroy()


async def test_a_snapshot_that_keeps_flowing_is_not_cut_off(relayed):
    relay, store = relayed
    await store.save(RISK, 1, [LARGE])
    relay.pause_seconds = redis.SILENCE_SECONDS / 6
    assert b"".join(await store.load(RISK)) == LARGE


async def test_the_time_that_this_process_is_busy_is_no_silence(relayed, monkeypatch):
    monkeypatch.setattr(redis, "SILENCE_SECONDS", 1)
    _, store = relayed
    asyncio.get_running_loop().call_soon(time.sleep, 1.2)
    assert await store.load(RISK) is None


async def test_a_silent_redis_is_waited_for_once_and_asked_again_later(relayed, monkeypatch):
    monkeypatch.setattr(redis, "SHUNNED_SECONDS", 0.5)
    relay, store = relayed
    await store.save(RISK, 1, [b"one"])
    relay.passing.clear()
    with pytest.raises(SnapshotError, match="no answer"):
        await store.load(RISK)
    for call in (store.load(SESSION), store.save(RISK, 2, [b""]), store.publish_depth({"A": "1"})):
        # It fails at its first step, with no wait at all.
        with pytest.raises(SnapshotError, match="no answer"):
            call.send(None)
    relay.passing.set()
    await asyncio.sleep(redis.SHUNNED_SECONDS + 0.01)
    assert await store.load(RISK) == [b"one"]


async def test_the_election_is_given_up_before_the_last_snapshot(relayed, tmp_path):
    relay, store = relayed
    resigned = asyncio.Event()

    class Unopposed:
        async def won(self):
            pass

        async def lost(self):
            await asyncio.Future()

    @asynccontextmanager
    async def election(journal):
        yield Unopposed()
        resigned.set()

    async with closed_after(open_embedded(tmp_path, durable=False)) as embedded:
        host = Host(Settings(), Backend(embedded.log, store), ":0")
        async with running(node := Node(host, RISK, Counter, election=election)) as (task,):
            await add(node, 1)
            relay.passing.clear()
            node.stop()
            await resigned.wait()
            relay.passing.set()
            await task
    assert (unseal(await store.load(RISK))).state == [b"1"]


async def test_a_snapshot_that_is_replaced_as_it_is_read_comes_whole(relayed, redis_url, namespace):
    relay, store = relayed
    await store.save(RISK, 1, [LARGE])
    relay.pause_seconds = 0.03
    loading = asyncio.create_task(store.load(RISK))
    await asyncio.sleep(0.05)
    async with closed_after(RedisSnapshots(redis_url, namespace)) as other:
        await other.save(RISK, 2, [LARGE[::-1]])
    assert b"".join(await loading) in (LARGE, LARGE[::-1])


async def test_redis_holds_no_large_value_and_reads_an_earlier_releases(redis_url, namespace):
    key = f"{namespace}:snapshot:{RISK}"
    async with (
        closed_after(RedisSnapshots(redis_url, namespace)) as store,
        aclosing(Redis.from_url(redis_url, protocol=2)) as client,
    ):
        await client.hset(key, mapping={"position": 1, "value": LARGE})
        assert await store.load(RISK) == [LARGE]
        await store.save(RISK, 2, [LARGE])
        await store.save(RISK, 1, [LARGE[::-1]])
        assert max(map(len, await client.hvals(key))) == redis.PIECE_BYTES
        assert (await client.keys(f"{namespace}:*"), await client.ttl(key)) == ([key.encode()], -1)
        await store.destroy()
