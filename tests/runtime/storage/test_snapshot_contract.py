"""What every snapshot store must do."""

import random

import pytest

from lasalle_runtime.names import RISK, SESSION


@pytest.fixture
def store(backend):
    return backend.snapshots


async def test_a_snapshot_comes_back_as_it_was_saved(store):
    value = random.Random(1).randbytes(5_000_000)
    assert await store.load(RISK) is None
    await store.save(RISK, 7, [value[:10], b"", value[10:3_000_000], value[3_000_000:]])
    assert b"".join(await store.load(RISK)) == value
    assert await store.load(SESSION) is None


async def test_a_snapshot_is_written_only_over_one_that_is_no_newer(store):
    await store.save(RISK, 10, [b"ten"])
    await store.save(RISK, 9, [b"nine"])
    assert await store.load(RISK) == [b"ten"]
    await store.save(RISK, 10, [b"ten, with more read"])
    assert await store.load(RISK) == [b"ten, with more read"]
    await store.save(RISK, 100, [b"hundred"])
    assert await store.load(RISK) == [b"hundred"]


async def test_a_discarded_snapshot_does_not_bar_an_older_one(store):
    await store.save(RISK, 10, [b"ten"])
    await store.save(SESSION, 10, [b"session"])
    await store.discard(RISK)
    assert await store.load(RISK) is None
    await store.save(RISK, 1, [b"one"])
    assert [await store.load(RISK), await store.load(SESSION)] == [[b"one"], [b"session"]]


async def test_exchanges_are_kept_apart(store, open_backend):
    other = (await open_backend()).snapshots
    await store.save(RISK, 1, [b"ours"])
    await other.save(RISK, 2, [b"theirs"])
    await other.destroy()
    assert [await store.load(RISK), await other.load(RISK)] == [[b"ours"], None]


async def test_publishing_depth_leaves_the_snapshots_alone(store):
    await store.save(RISK, 1, [b"one"])
    await store.publish_depth({RISK: "{}"})
    await store.publish_depth({})
    assert await store.load(RISK) == [b"one"]
