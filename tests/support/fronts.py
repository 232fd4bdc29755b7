"""What the tests of the one address share: a deployment with fronts, and a forwarded port."""

import asyncio
import os
import signal
import uuid
from contextlib import asynccontextmanager, suppress

from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest
from grpc_reflection.v1alpha.reflection_pb2_grpc import ServerReflectionStub

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_rulebook.times import iso_time
from lasalle_runtime.names import SERVICES
from lasalle_runtime.settings import load_settings
from tests.support.forked import Forked
from tests.support.wire import ACME, DESK, METHODS, RIVAL, SELL, START, Code, Wire, drain, order

COIN = order(symbol="FBT/X6", price=800_000_000)


def at_one_address(address):
    return Wire(dict.fromkeys(SERVICES, address))


def command(request_id, kind="new_order", **fields):
    return api.Command(**{kind: {"request_id": request_id, **fields}})


async def outcomes_of(stream, count):
    """Reads so many outcomes from a Trade stream."""
    outcomes = []
    while len(outcomes) < count:
        outcomes += (await stream.read()).outcomes
    assert len(outcomes) == count
    return outcomes


async def listed_services(wire):
    """The exchange's services that reflection lists, which must be all of them."""
    ask = ServerReflectionStub(wire.channels["session"]).ServerReflectionInfo
    (reply,) = [one async for one in ask(iter([ServerReflectionRequest(list_services="")]))]
    names = {one.name for one in reply.list_services_response.service if "lasalle" in one.name}
    assert names == {method.containing_service.full_name for method in METHODS.values()}
    return names


async def answers_as_the_services_do(one, direct):
    """Compares every RPC's status with its service's own, then trades across the shards."""
    for name, method in METHODS.items():
        if method.containing_service.name == "GatewayService" and "gateway" not in direct.channels:
            assert (await one.call(name, DESK)).reason == "no_gateway", name
            continue
        for token, request in ((None, b""), (RIVAL, b""), (RIVAL, b"\xff\xff")):
            if name != "GetDirectory" or not request:
                ours, theirs = [await wire.call(name, token, request) for wire in (one, direct)]
                assert (ours.code, ours.details) == (theirs.code, theirs.details), name
                assert (ours.rejection, ours.reason) == (theirs.rejection, theirs.reason), name

    reports = one.open("StreamReports", ACME)
    starts = (await drain(reports, 4)).replies
    assert sorted(message.cursor.shard for message in starts) == [0, 1, 2, 3]
    data = one.open("StreamMarketData", ACME, symbol="FBT/X6")
    assert (await data.read()).snapshot
    stream = one.open("Trade", ACME)
    first = [
        command("a", **order(), client_order_id="near"),
        command("b", **COIN, client_order_id="coin"),
        command("c", **COIN, client_order_id="other"),
        command("d", **COIN),
        command("e", **order(symbol="FBTT/X6")),
    ]
    await stream.write(api.Commands(commands=first))
    outcomes = {one.request_id: one for one in await outcomes_of(stream, 5)}
    assert "FBT/X6" in outcomes["e"].rejection.message
    assert (await data.read()).tops[0].bid == COIN["price"]
    assert len(await one.open_orders(ACME)) == 4
    found = await one.ok("GetOrder", ACME, client_order_id="coin")
    assert found.order_id == outcomes["b"].order_id
    assert (await one.call("GetOrder", ACME, client_order_id="none")).code == Code.NOT_FOUND
    canceled = await one.ok("CancelOrder", ACME, client_order_id="other")
    assert canceled.order_id == outcomes["c"].order_id

    second = [
        command("f", "cancel", client_order_id="coin"),
        command("g", **order(SELL, price=190_000)),
        command("h", "mass_cancel"),
        command("i", **COIN),
        command("j", **order()),
    ]
    await stream.write(api.Commands(commands=second))
    await stream.done_writing()
    ended = await drain(stream)
    assert (ended.code, ended.reason, len(ended.outcomes)) == (Code.OK, "", 5)
    outcomes |= {one.request_id: one for one in ended.outcomes}
    assert (outcomes["f"].order_id, outcomes["h"].canceled) == (outcomes["b"].order_id, 3)
    assert (await one.ok("CancelAll", ACME)).canceled == 2
    events = []
    while len(events) < 14:
        events += (await reports.read()).order_events
    assert len({(event.order_id, event.kind) for event in events}) == 14
    for call in (reports, data):
        call.cancel()


@asynccontextmanager
async def forwarded(target, host, port=0):
    """Forwards one port to an address, as kubectl or Docker would, and gives its own address."""
    writers = []

    async def copy(reader, writer):
        writers.append(writer)
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def join(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(*target.rsplit(":", 1))
        await asyncio.gather(copy(reader, far_writer), copy(far_reader, writer))

    async with await asyncio.start_server(join, host, port) as server:
        try:
            yield f"{host}:{server.sockets[0].getsockname()[1]}"
        finally:
            for writer in writers:
                writer.close()


class Deployment:
    """Services in processes of their own, each under a name such as "matching standby"."""

    def __init__(self, kafka, redis_url, errors):
        self.addresses = {}
        self._errors = errors
        self._runners = {}
        self._shared = {
            "at": iso_time(START),
            "desk_token": DESK,
            "kafka": kafka,
            "redis": redis_url,
            "namespace": f"front-{uuid.uuid4().hex}",
            "port": 0,
        }

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await asyncio.gather(*(runner.kill() for runner in self._runners.values()))

    async def start(self, *names, **settings):
        async def start(name):
            runner = self._runners[name] = Forked(self._errors, name.split()[0])
            port = await runner.start(load_settings(**self._shared | settings))
            self.addresses[name] = f"127.0.0.1:{port}"

        await asyncio.gather(*map(start, names))

    def signal(self, *names, number=signal.SIGKILL):
        for name in names:
            os.kill(self._runners[name].process.pid, number)
