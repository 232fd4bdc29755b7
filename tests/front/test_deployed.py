"""`lasalle serve front` before real processes, called with no client library."""

import asyncio
import signal

import aiohttp
import pytest

import lasalle
from lasalle_proto.v1 import matching_pb2 as api
from tests.support.command import lasalle as run
from tests.support.command import only_complaint
from tests.support.fronts import (
    COIN,
    Deployment,
    answers_as_the_services_do,
    at_one_address,
    command,
    forwarded,
    listed_services,
    outcomes_of,
)
from tests.support.runners import free_port
from tests.support.secure import self_signed
from tests.support.wire import ACME, DESK, Code, Wire, drain, order, until

CANCELS_ALL = {"cancel_on_disconnect": 2}


@pytest.fixture
async def deployment(kafka, redis_url, forked):
    async with Deployment(kafka, redis_url, forked) as deployment:
        yield deployment


async def has_no_orders(wire):
    return not await wire.open_orders(ACME)


async def test_a_front_joins_shards_that_are_in_two_processes(deployment):
    await asyncio.gather(
        deployment.start("session", "risk", "settlement"),
        deployment.start("matching", shards="0"),
        deployment.start("matching of the rest", shards="1,2,3"),
    )
    addresses = deployment.addresses
    await deployment.start("front", session=addresses["session"], kafka=None, redis=None)
    async with at_one_address(addresses["front"]) as one, Wire(addresses) as direct:
        await one.populate()
        await listed_services(one)
        await answers_as_the_services_do(one, direct)

        # Orders for one process keep the port alive in the other, and silence ends it in both.
        token = await one.port("ACME", "wary", settings=CANCELS_ALL | {"silence_timeout_ms": 1000})
        stream = one.open("Trade", token)
        for number, terms in enumerate([COIN, *[order()] * 15]):
            await stream.write(api.Commands(commands=[command(f"{number}", **terms)]))
            await asyncio.sleep(0.1)
        await outcomes_of(stream, 16)
        assert (await one.ok("GetBook", ACME, symbol="FBT/X6")).bids
        assert (await drain(stream)).reason == "silent"
        await until(lambda: has_no_orders(one))

        stream = one.open("Trade", ACME)
        await stream.initial_metadata()
        await one.ok("RevokePort", port="ACME/main")
        assert (await drain(stream)).code == Code.UNAUTHENTICATED

    async with (
        forwarded(addresses["front"], "127.0.0.2") as address,
        lasalle.connect_async(address, DESK) as exchange,
    ):
        firm = await exchange.firm("NEW", settings=lasalle.PortSettings(cancel_on_disconnect="all"))
        await asyncio.gather(firm.buy("VX/X6", 1, 17), firm.buy("FBT/X6", 1, 80000))
        await firm.close()
        assert await exchange.orders(firm="NEW") == []


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "freezes"])
async def test_streams_go_on_through_a_failover_with_session_dead(deployment, fate):
    await deployment.start("session", "risk", "settlement", "matching", "front")
    async with at_one_address(deployment.addresses["front"]) as one:
        await one.populate()
        token = await one.port("ACME", "wary", settings=CANCELS_ALL)
        leaver = await one.port("RIVAL", "wary", settings=CANCELS_ALL)
        reports = one.open("StreamReports", token)
        data = one.open("StreamMarketData", token, symbol="FBT/X6", view=api.MARKET_VIEW_ORDERS)
        await asyncio.gather(drain(reports, 4), drain(data, 1))
        stream, leaving, careless = (one.open("Trade", each) for each in (token, leaver, ACME))
        for each in (leaving, careless):
            await each.write(api.Commands(commands=[command("first", **order(price=170_000))]))
            await outcomes_of(each, 1)

        async def send(numbers):
            for number in numbers:
                pair = [command(f"v{number}", **order()), command(f"c{number}", **COIN)]
                await stream.write(api.Commands(commands=pair))

        await send(range(10))
        outcomes = await outcomes_of(stream, 20)
        deployment.signal("matching", number=signal.SIGSTOP)
        await careless.write(api.Commands(commands=[command("", **order(symbol="VX/F9"))]))
        # More than the front takes in before it stops reading.
        sending = asyncio.create_task(send(range(10, 100)))
        await one.ok("GetClock")
        deployment.signal("session")
        deployment.signal("matching", number=fate)
        leaving.cancel()
        unary = asyncio.create_task(one.call("CancelOrder", ACME, request_id="u", order_id=10**9))
        await asyncio.gather(
            deployment.start("matching again", shards="0"),
            deployment.start("matching of the rest", shards="1,2,3"),
            deployment.start("front of the night"),
        )

        outcomes += await outcomes_of(stream, 180)
        await sending
        for product in "vc":
            own = [outcome for outcome in outcomes if outcome.request_id[0] == product]
            assert [outcome.request_id for outcome in own] == [f"{product}{n}" for n in range(100)]
            assert [outcome.order_id for outcome in own] == sorted({one.order_id for one in own})
        reported, shown = [], []
        while len(reported) < 201:
            reported += [event.order_id for event in (await reports.read()).order_events]
        while len(shown) < 100:
            shown += [entry.order_id for entry in (await data.read()).orders]
        assert shown == [outcome.order_id for outcome in own]
        assert len(set(reported)) == len(reported) == 201
        assert (await unary).reason == "unknown_order"
        assert "no request id" in (await drain(careless)).details
        assert (await one.call("GetClock", DESK)).reason == "unavailable"

        async with lasalle.connect_async(deployment.addresses["front of the night"], DESK) as desk:

            async def open_orders(firm):
                return len(await desk.orders(firm=firm))

            async def rival_has_left():
                return not await open_orders("RIVAL")

            await until(rival_has_left)
            assert await open_orders("ACME") == 201
            await stream.done_writing()
            assert (await drain(stream)).code == Code.OK
            assert await open_orders("ACME") == 1


async def test_a_streams_end_reaches_a_process_that_takes_a_shard_over_afterwards(deployment):
    await asyncio.gather(
        deployment.start("session", "risk", "settlement", "front"),
        deployment.start("matching of coins", shards="1,2,3", election=True),
    )
    await deployment.start("matching of all", election=True)
    async with at_one_address(deployment.addresses["front"]) as one:
        await one.populate()
        stream = one.open("Trade", await one.port("ACME", "wary", settings=CANCELS_ALL))
        await stream.write(api.Commands(commands=[command("v", **order()), command("c", **COIN)]))
        assert all(outcome.leaves for outcome in await outcomes_of(stream, 2))
        deployment.signal("matching of coins", number=signal.SIGSTOP)
        stream.cancel()
        await until(lambda: has_no_orders(one))


async def test_the_python_client_finds_the_standby_when_all_else_is_gone(deployment, tmp_path):
    certificate = self_signed(tmp_path, "localhost")
    tls = {"tls_certificate": certificate.path, "tls_key": certificate.key}
    await deployment.start("session", "risk", "settlement", "matching", election=True, **tls)
    console = free_port()
    await asyncio.gather(
        deployment.start("matching standby", election=True, **tls),
        deployment.start("front", console_port=console, **tls),
    )
    trust = {"root_certificates": certificate.path.read_bytes()}
    session, front = (
        deployment.addresses[name].replace("127.0.0.1", "localhost")
        for name in ("session", "front")
    )
    async with lasalle.connect_async(session, DESK, **trust) as exchange:
        firm = await exchange.firm("ACME")
        first, second = await firm.buy("VX/X6", 1, 17), await firm.buy("FBT/X6", 1, 80000)
        reports = await firm.reports()
        headers = {"Authorization": f"Bearer {firm.token}"}
        url = f"http://127.0.0.1:{console}/api/account"
        async with aiohttp.request("POST", url, json={}, headers=headers) as response:
            assert (await response.json())["result"]["order_count"] == 2
        async with lasalle.connect_async(front, firm.token, **trust) as through_front:
            deployment.signal("risk", "settlement")
            deployment.signal("session", "matching", number=signal.SIGSTOP)
            canceled = await asyncio.gather(firm.cancel(first), through_front.cancel(second))
            assert [outcome.status for outcome in canceled] == ["canceled"] * 2
            assert await firm.orders() == await through_front.orders() == []
        heard = [
            event.order_id for _ in range(2) for event in (await reports.next(30)).order_events
        ]
        assert sorted(heard) == sorted([first.order_id, second.order_id])


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({}, "give LASALLE_KAFKA as the other services have it, or LASALLE_SESSION"),
        ({"LASALLE_SESSION": "session"}, "LASALLE_SESSION: 'session' is not an address"),
    ],
)
def test_a_front_that_cannot_find_the_exchange_says_what_to_set(variables, advice):
    assert advice in only_complaint(run("serve", "front", LASALLE_PORT="0", **variables), 2)
