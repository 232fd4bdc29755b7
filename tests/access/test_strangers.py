"""What a caller with no token can hold of a port: not much, and not for long."""

import asyncio
import resource
from contextlib import AsyncExitStack, suppress

import aiohttp
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from lasalle.console import connections, serving
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.serving import metrics_port, strangers
from tests.support.fronts import at_one_address, command, outcomes_of
from tests.support.runners import LOOPBACK
from tests.support.wire import ACME, Code, drain, order, wired

HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + b"\0\0\0\4\0\0\0\0\0" + b"\0\0\0\4\1\0\0\0\0"


@pytest.fixture
async def connect():
    """Opens a connection and sends bytes. Gives a task of all that comes until it is closed."""

    async def until_closed(reader):
        with suppress(ConnectionError):
            return await reader.read()
        return b""

    async def connect(address, sent=b""):
        reader, writer = await asyncio.open_connection(*address.rsplit(":", 1))
        writer.write(sent)
        reading = asyncio.create_task(until_closed(reader))
        exits.callback(writer.close)
        exits.callback(reading.cancel)
        return reading

    async with AsyncExitStack() as exits:
        yield connect


async def test_idle_connections_are_few_and_soon_closed_but_a_quiet_stream_stays(
    monkeypatch, connect
):
    limits = {"MAX_CONNECTIONS": 10, "HANDSHAKE_SECONDS": 1, "IDLE_SECONDS": 1, "AGE_SECONDS": 1.5}
    for name, value in limits.items():
        monkeypatch.setattr(strangers, name, value)
    async with wired() as wire, at_one_address(wire.stack.address) as one:
        stream = one.open("Trade", ACME)
        await stream.initial_metadata()
        idle = [await connect(wire.stack.address, sent) for sent in [b"", HTTP2_GREETING] * 15]
        # The server greets those that it takes.
        taken = [heard for heard in await asyncio.wait_for(asyncio.gather(*idle), 10) if heard]
        assert 0 < len(taken) < 10
        await asyncio.sleep(1)
        await stream.write(api.Commands(commands=[command("late", **order())]))
        await outcomes_of(stream, 1)
        async with at_one_address(wire.stack.address) as newcomer:
            assert len(await newcomer.open_orders(ACME)) == 1


async def test_a_low_soft_limit_on_open_files_keeps_no_client_out():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    async with AsyncExitStack() as exits:
        exits.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        resource.setrlimit(resource.RLIMIT_NOFILE, (512, limits[1]))
        address = (await exits.enter_async_context(wired())).stack.address
        for _ in range(80):
            client = await exits.enter_async_context(at_one_address(address))
            await HealthStub(client.channels["risk"]).Check(HealthCheckRequest())


async def test_a_call_with_no_token_cannot_stay(monkeypatch):
    limits = {"REQUEST_SECONDS": 1, "OPEN_STREAM_SECONDS": 1, "MAX_OPEN_STREAMS": 2}
    for name, value in limits.items():
        monkeypatch.setattr(strangers, name, value)
    async with wired() as wire:
        channel = wire.channels["risk"]
        unsent = channel.stream_stream("/lasalle_proto.v1.RiskService/ListFirms")()
        watches = []
        for _ in range(3):
            watches.append(HealthStub(channel).Watch(HealthCheckRequest()))
            await watches[-1].read()
        assert (await drain(watches[0])).code == Code.UNAVAILABLE
        assert not watches[2].done()
        assert (await drain(watches[2])).code == Code.UNAVAILABLE
        assert "sent no request" in (await drain(unsent)).details


async def test_the_console_drops_strangers_and_keeps_a_user(monkeypatch, wire, connect):
    monkeypatch.setattr(connections, "MAX_STRANGERS", 5)
    monkeypatch.setattr(connections, "STRANGER_SECONDS", 1)
    async with serving(wire.stack.address, port=0) as url, aiohttp.ClientSession() as browser:
        address = url.removeprefix("http://").rstrip("/")
        head = f"POST /api/port HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {ACME}\r\n"
        reader, writer = await asyncio.open_connection(*address.split(":"))

        async def ask_on_the_same_connection():
            writer.write(f"{head}Content-Length: 2\r\n\r\n{{}}".encode())
            assert b"ACME/main" in await reader.readuntil(b"}}")

        await ask_on_the_same_connection()
        idle = [await connect(address, b"GET / HT") for _ in range(20)]
        await asyncio.gather(*idle[:15])
        assert not idle[-1].done()
        assert (await browser.get(url)).status == 200
        await asyncio.wait_for(asyncio.gather(*idle), 10)
        await ask_on_the_same_connection()
        writer.close()


async def test_the_metrics_port_makes_way_for_a_newcomer(connect):
    with metrics_port.MetricsServer(LOOPBACK, 0) as server:
        server.start()
        address = f"{LOOPBACK}:{server.server_port}"
        idle = [await connect(address) for _ in range(metrics_port.MAX_CONNECTIONS + 4)]
        assert b"lasalle_calls" in await (await connect(address, b"GET /metrics HTTP/1.0\r\n\r\n"))
        await asyncio.gather(*idle[:4])
        assert not idle[-1].done()
        await asyncio.to_thread(server.shutdown)
