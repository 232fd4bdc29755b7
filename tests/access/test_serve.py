"""`lasalle serve`, as a container runs it."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from prometheus_client.parser import text_string_to_metric_families

from tests.support.command import COMMAND, environment, lasalle, only_complaint
from tests.support.runners import LOOPBACK, free_port
from tests.support.wire import ACME, DESK, Code, order, until, wired_on_kafka

# No machine has this address (RFC 5737), so nothing would listen even if the guard failed.
BEYOND_LOOPBACK = "192.0.2.1"


@asynccontextmanager
async def serving_matching(wire, **variables):
    """Takes the place of the stack's own matching service."""
    await wire.stack.runners["matching"].kill()
    settings = wire.stack.settings
    defaults = {
        "LASALLE_KAFKA": settings.kafka,
        "LASALLE_REDIS": settings.redis.get_secret_value(),
        "LASALLE_NAMESPACE": settings.namespace,
        "LASALLE_DESK_TOKEN": DESK,
        "LASALLE_PORT": wire.stack.addresses["matching"].rpartition(":")[2],
    }
    process = await asyncio.create_subprocess_exec(
        *(*COMMAND, "serve", "matching"),
        env=environment(**defaults | variables),
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def is_serving(wire, name=""):
    check = HealthStub(wire.channels["matching"]).Check
    reply = await check(HealthCheckRequest(service=name), wait_for_ready=True, timeout=120)
    return reply.status == HealthCheckResponse.SERVING


async def scrape(port):
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.write(b"GET /metrics HTTP/1.0\r\n\r\n")
    body = (await reader.read()).decode().partition("\r\n\r\n")[2]
    writer.close()
    return {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(body)
        for sample in family.samples
    }


async def test_a_service_is_ready_only_after_recovery_and_loses_nothing_on_sigterm(
    kafka, redis_url
):
    released, port = asyncio.Event(), free_port()

    async def hold_up_recovery(_, writer):
        await released.wait()
        writer.close()

    async def keep_ordering():
        while (answer := await wire.call("PlaceOrder", ACME, **order())).code == Code.OK:
            confirmed.append(answer.outcomes[0].order_id)

    async def busy():
        return len(confirmed) > 50

    async with wired_on_kafka(kafka, redis_url) as wire:
        confirmed = [(await wire.ok("PlaceOrder", ACME, **order())).order_id]
        silent = await asyncio.start_server(hold_up_recovery, LOOPBACK, 0)
        silent_redis = f"redis://:secret-of-redis@{LOOPBACK}:{silent.sockets[0].getsockname()[1]}"
        variables = {"LASALLE_REDIS": silent_redis, "LASALLE_METRICS_PORT": str(port)}
        async with serving_matching(wire, **variables) as process:
            assert (await is_serving(wire, "liveness"), await is_serving(wire)) == (True, False)
            assert "being recovered" in (await wire.call("PlaceOrder", ACME, **order())).details
            silent.close()
            released.set()
            await until(lambda: is_serving(wire))

            confirmed.append((await wire.ok("PlaceOrder", ACME, **order())).order_id)
            samples = await scrape(port)
            assert samples["lasalle_serving", "matching-0"] == 1
            assert samples["lasalle_commands_total", "matching-0"] == 1
            assert samples["lasalle_calls_total", "OK", "PlaceOrder"] == 1
            assert samples["lasalle_calls_total", "PlaceOrder", "UNAVAILABLE"] == 1

            traders = [asyncio.create_task(keep_ordering()) for _ in range(8)]
            await until(busy)
            process.terminate()
            _, logged = await process.communicate()
            for trader in traders:
                trader.cancel()
        assert process.returncode == 0, logged
        lines = [json.loads(line) for line in logged.splitlines()]
        assert {line["service"] for line in lines} == {"matching"}
        assert {line["level"] for line in lines} == {"INFO", "WARNING"}
        assert any(line["message"].startswith("Ready on") for line in lines)
        assert b"secret-of" not in logged

        await wire.stack.crash("matching")
        assert set(confirmed) <= {one.order_id for one in await wire.open_orders(ACME)}


@pytest.mark.parametrize("command", [["serve", "session"], ["up", "--host", BEYOND_LOOPBACK]])
def test_without_a_secret_nothing_listens_beyond_loopback(command):
    result = lasalle(*command, LASALLE_HOST=BEYOND_LOOPBACK)
    assert "set LASALLE_DESK_TOKEN to listen beyond loopback" in only_complaint(result, 2)
