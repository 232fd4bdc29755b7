"""The Trade stream, on which cancel on disconnect depends."""

import asyncio
import gc
from collections import Counter
from contextlib import AsyncExitStack

import grpc
import pytest

import lasalle
from lasalle.client import routing
from lasalle_proto.v1 import matching_pb2, matching_pb2_grpc, session_pb2, session_pb2_grpc

CANCELS_ALL = lasalle.PortSettings(cancel_on_disconnect="all")


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def test_closing_straight_after_a_crash_cancels_in_every_shard(stack, exchange):
    port = await exchange.firm("ACME", settings=CANCELS_ALL)
    await asyncio.gather(port.buy("VX/X6", 1, 17), port.buy("FBT/X6", 1, 80000))
    await stack.crash("matching")
    assert len(await exchange.orders(firm="ACME")) == 2
    await stack.crash("matching")
    await port.close()
    assert await exchange.orders(firm="ACME") == []


async def test_an_idle_client_sends_heartbeats_and_so_is_never_silent(exchange):
    settings = lasalle.PortSettings(cancel_on_disconnect="all", silence_timeout_ms=2000)
    port = await exchange.firm("ACME", kind="order", settings=settings)
    await port.buy("VX/X6", 1, 17)
    await asyncio.sleep(3)
    assert len(await port.orders()) == 1
    assert ((await port.port()).kind, (await port.port()).settings) == ("order", settings)


async def test_a_stream_that_is_refused_gives_the_servers_reason(exchange, monkeypatch):
    monkeypatch.setattr(exchange._network, "timeout", 2)
    member = await exchange.firm("CLEAR", role="clearing_member")
    orders = [lasalle.NewOrder("VX/X6", "buy", 1, 17)] * 5000
    for _ in range(5):
        assert {refusal.reason for refusal in await member.place_many(orders)} == {"forbidden"}


class Process(matching_pb2_grpc.MatchingServiceServicer, session_pb2_grpc.SessionServiceServicer):
    """Stands in for a service: it counts its streams, and accepts every command."""

    def __init__(self):
        self.streams = Counter()
        self.shards = []

    async def start(self, exits):
        self.server = grpc.aio.server()
        matching_pb2_grpc.add_MatchingServiceServicer_to_server(self, self.server)
        session_pb2_grpc.add_SessionServiceServicer_to_server(self, self.server)
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        await self.server.start()
        exits.push_async_callback(self.server.stop, None)
        return self

    async def GetDirectory(self, request, context):
        return session_pb2.Directory(shards=[process.address for process in self.shards])

    async def Trade(self, messages, context):
        await context.send_initial_metadata(())
        self.streams["opened"] += 1
        async for message in messages:
            ids = [command.new_order.request_id for command in message.commands]
            yield matching_pb2.Outcomes(outcomes=[{"request_id": each} for each in ids])
        self.streams["ended"] += 1


@pytest.fixture
async def processes():
    async with AsyncExitStack() as exits:
        session, active, *standbys = [await Process().start(exits) for _ in range(4)]
        session.shards = [active, active]
        yield session, active, *standbys


async def idle_port(session):
    port = await lasalle.connect_async(session.address, "token")
    await port.buy("VX/X6", 1, 17)
    return port


async def test_an_idle_stream_follows_each_shard_of_a_process_that_died(processes):
    session, active, first, second = processes
    async with await idle_port(session):
        await active.server.stop(None)
        session.shards = [first, second]
        await until(lambda: first.streams["opened"] and second.streams["opened"])
    assert first.streams == second.streams == {"opened": 1, "ended": 1}


async def test_an_idle_stream_follows_a_shard_away_from_a_live_process(processes, monkeypatch):
    monkeypatch.setattr(routing, "DIRECTORY_SECONDS", 0.05)
    session, active, standby, _ = processes
    async with await idle_port(session):
        session.shards = [active, standby]
        await until(lambda: standby.streams["opened"])
        # To end this one would cancel the orders in the shard that stayed.
        assert active.streams == {"opened": 1}
    assert active.streams == standby.streams == {"opened": 1, "ended": 1}


async def test_closing_reaches_a_standby_that_has_only_just_taken_over(processes):
    session, _, standby, _ = processes
    async with await idle_port(session):
        session.shards = [standby, standby]
    assert standby.streams == {"opened": 1, "ended": 1}


async def test_a_client_that_was_dropped_stops_reconnecting(processes, monkeypatch):
    monkeypatch.setattr(routing, "DIRECTORY_SECONDS", 0.05)
    session, active, *_ = processes
    router = (await idle_port(session))._outbox._router
    gc.collect()
    await active.server.stop(None)
    await until(lambda: not router._open and router._watchers[0].done())
