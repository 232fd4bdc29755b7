"""The client against `lasalle serve`: over TLS, with the shards in two matching processes."""

import asyncio
import re
import secrets
import signal
import subprocess
from contextlib import ExitStack

import pytest

import lasalle
from tests.support import command
from tests.support.secure import self_signed


@pytest.fixture
def certificate(tmp_path):
    return self_signed(tmp_path, "localhost")


@pytest.fixture
def serve(kafka, redis_url, certificate):
    shared = command.environment(
        LASALLE_KAFKA=kafka,
        LASALLE_REDIS=redis_url,
        LASALLE_NAMESPACE=f"serve-{secrets.token_hex(6)}",
        LASALLE_AT="2026-10-28 10:00",
        LASALLE_PORT="0",
        LASALLE_TLS_CERTIFICATE=str(certificate.path),
        LASALLE_TLS_KEY=str(certificate.key),
    )
    with ExitStack() as running:

        def serve(service, shards=""):
            arguments = [*command.COMMAND, "serve", service]
            variables = {**shared, "LASALLE_SHARDS": shards}
            process = subprocess.Popen(arguments, env=variables, stderr=subprocess.PIPE, text=True)
            running.enter_context(process)
            running.callback(process.kill)
            return process

        yield serve


def port_when_ready(process):
    return next(
        ready[1] for line in process.stderr if (ready := re.search(r"Ready on .*:(\d+)", line))
    )


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
async def test_orders_and_reports_follow_a_shard_to_another_address(serve, certificate, fate):
    processes = [*map(serve, ["session", "risk", "settlement"])]
    processes += [serve("matching", "0,1"), serve("matching", "2,3")]
    session_port, *_ = map(port_when_ready, processes)
    address = f"localhost:{session_port}"
    trusted = certificate.path.read_bytes()
    async with lasalle.connect_async(
        address, "sandbox-desk", root_certificates=trusted
    ) as exchange:
        firm = await exchange.firm("ACME")
        reports = await firm.reports()
        sent = [firm.buy("VX/X6", 1, 17), firm.buy("FBT/X6", 1, 80000, client_order_id="coin")]
        await asyncio.gather(*sent)

        processes[-1].send_signal(fate)
        sent += [firm.buy("FBT/X6", 1, 80000) for _ in range(3)]
        await firm.book("VX/X6")
        serve("matching", "2,3")
        order_ids = [outcome.order_id for outcome in await asyncio.gather(*sent)]
        assert order_ids[1:] == sorted(set(order_ids[1:]))

        reported = []
        while len(reported) < len(sent):
            reported += [event.order_id for event in (await reports.next(30)).order_events]
        assert sorted(reported) == sorted(order_ids)
        assert sorted(order.order_id for order in await firm.orders()) == sorted(order_ids)
        assert await firm.cancel_all() == len(sent)

    shown = command.lasalle(
        "order",
        "show",
        "coin",
        "--firm",
        "ACME",
        "--token",
        "sandbox-desk",
        "--address",
        address,
        LASALLE_TLS_CA=str(certificate.path),
    )
    assert "canceled" in shown.stdout
    with pytest.raises(lasalle.Unavailable):
        await lasalle.connect_async(address, "sandbox-desk")
