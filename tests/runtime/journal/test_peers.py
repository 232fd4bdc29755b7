import asyncio
from types import SimpleNamespace

import pytest

from lasalle_runtime.journal.peers import BUSY_READS, Peers


@pytest.mark.parametrize("rounds", range(4))
async def test_a_resting_follower_that_is_woken_as_it_is_canceled_ends(rounds):
    peers = Peers(SimpleNamespace(rest_seconds=60), ["risk"])

    async def follow():
        await peers.rest(BUSY_READS + 1)
        await asyncio.Future()

    follower = asyncio.create_task(follow())
    await asyncio.sleep(0.001)
    waiter = asyncio.create_task(peers.have_read(["risk"], "session", 1))
    for _ in range(rounds):
        await asyncio.sleep(0)
    follower.cancel()
    await asyncio.wait([follower], timeout=1)
    waiter.cancel()
    assert follower.cancelled()
