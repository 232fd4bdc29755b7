"""A silence timeout measures the port's silence, not the wait for its firm's turn."""

import asyncio
import time

from lasalle_matching.entry import OrderEntry
from lasalle_matching.shards import Shards
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_proto.v1.risk_pb2 import PortSettings
from lasalle_runtime.faults import Faults
from lasalle_runtime.serving.access import TRADER, Caller
from lasalle_runtime.turns import TURN_SECONDS, in_turns, sender

TIMEOUT_MS = 100
# Enough turns of other work that a heartbeat waits behind them for several timeouts.
TURNS_AHEAD = 150


class NoShards(Shards):
    def settings_of(self, port_id):
        return PortSettings(silence_timeout_ms=TIMEOUT_MS)


async def test_a_port_is_not_silent_while_its_heartbeat_waits_for_its_firms_turn():
    sender.set("ACME")

    async def heartbeats():
        for _ in range(3):
            yield Commands()

    others = asyncio.gather(
        *(in_turns(lambda: time.sleep(TURN_SECONDS)) for _ in range(TURNS_AHEAD))
    )
    caller = Caller(port="ACME/main", firm="ACME", role=TRADER, firms={})
    replies = OrderEntry(NoShards({}, {}), Faults(), refused=None).stream(heartbeats(), caller)
    assert [reply async for reply in replies] == []
    await others
