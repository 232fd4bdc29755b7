"""A local stack's one address, for stubs made from the protos and for the Python client."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

import lasalle
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.names import SERVICES
from tests.support.fronts import (
    COIN,
    answers_as_the_services_do,
    at_one_address,
    command,
    forwarded,
    listed_services,
    outcomes_of,
)
from tests.support.wire import ACME, DESK, Code, drain, order, wired


@asynccontextmanager
async def one_address(**options):
    async with wired(**options) as direct, at_one_address(direct.stack.address) as one:
        yield direct, one


async def test_every_rpc_and_product_is_at_the_one_address_even_through_one_port(servers, forked):
    async with one_address(**servers) as (direct, one):
        await answers_as_the_services_do(one, direct)
        for name in ("", *await listed_services(one)):
            health = await HealthStub(one.channels["risk"]).Check(HealthCheckRequest(service=name))
            assert health.status == HealthCheckResponse.SERVING

        # The directory's ports are matching's only as seen from this host.
        async with (
            forwarded(direct.stack.address, "127.0.0.2") as address,
            lasalle.connect_async(address, ACME, timeout=10) as firm,
        ):
            await asyncio.gather(firm.buy("VX/X6", 1, 17), firm.buy("FBT/X6", 1, 80000))
            assert (await firm.port()).id == "ACME/main"
            assert await firm.positions() == []
            assert await firm.cancel_all() == 2
        async with lasalle.connect_async(direct.stack.address, ACME) as firm:
            goes_straight = firm._network.shard_addresses[0] != firm.address
            assert goes_straight == bool(servers)


async def test_the_client_never_goes_straight_to_another_exchange(kafka, redis_url, forked):
    async with wired(kafka=kafka, redis=redis_url) as meant, wired() as other:
        port = int(meant.stack.addresses["matching"].rpartition(":")[2])
        async with (
            forwarded(meant.stack.address, "127.0.0.2") as address,
            forwarded(other.stack.addresses["matching"], "127.0.0.2", port),
            lasalle.connect_async(address, ACME) as firm,
        ):
            await firm.buy("VX/X6", 1, 17)
        assert [len(await wire.open_orders(ACME)) for wire in (meant, other)] == [1, 0]


@pytest.mark.parametrize("service", SERVICES)
async def test_a_crash_ends_only_the_calls_of_that_service(service):
    async with one_address() as (direct, one):
        stream = one.open("Trade", ACME)
        await stream.write(api.Commands(commands=[command("before", **order())]))
        await outcomes_of(stream, 1)
        await direct.stack.crash(service)
        if service == "matching":
            assert (await drain(stream)).code == Code.UNAVAILABLE
            stream = one.open("Trade", ACME)
        await stream.write(api.Commands(commands=[command("after", **COIN)]))
        await outcomes_of(stream, 1)
        assert len(await one.open_orders(ACME)) == 2
        for name in ("GetClock", "ListFirms", "GetDailySummary"):
            await one.ok(name, DESK)


async def test_the_ports_share_a_quota_and_a_ports_last_stream():
    async with one_address() as (direct, one):
        token = await one.port("ACME", "wary", settings={"cancel_on_disconnect": 2})
        streams = [wire.open("Trade", token) for wire in (direct, one) * 32]
        await asyncio.gather(*(stream.initial_metadata() for stream in streams))
        assert (await one.call("StreamReports", token)).reason == "too_many"
        await one.ok("PlaceOrder", token, **order())
        for stream in streams:
            assert len(await one.open_orders(ACME)) == 1
            await stream.done_writing()
            await drain(stream)
        assert await one.open_orders(ACME) == []
