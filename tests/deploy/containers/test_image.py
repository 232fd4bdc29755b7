import secrets
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest

import lasalle
from tests.support import tools
from tests.support.deployment import (
    DESK_TOKEN,
    assert_the_gateway_serves,
    free_wire_ports,
    wait_until,
)
from tests.support.runners import LOOPBACK

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]


def docker_run(*arguments):
    command = ["docker", "run", "--rm", "--network=none", "--read-only", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_it_has_the_compiled_engine_and_is_not_root(image):
    assert "(compiled matching engine)" in docker_run(image, "--version").stdout
    assert docker_run("--entrypoint=id", image, "-u").stdout == "10001\n"


def test_it_does_not_serve_without_a_secret(image):
    done = docker_run(image, "serve", "session")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "set LASALLE_DESK_TOKEN" in line


def test_up_with_no_secret_says_what_to_add(image):
    done = docker_run(image, "up")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "add `-e LASALLE_DESK_TOKEN`" in line


def test_up_with_nowhere_to_write_gets_one_line(image):
    done = docker_run(f"--env=LASALLE_DESK_TOKEN={DESK_TOKEN}", image, "up")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "temporary folder" in line


@pytest.fixture
def engine():
    with closing(tools.docker_engine()) as engine:
        yield engine


@contextmanager
def started(engine, image, *arguments, wire_ports=(), **options):
    container = engine.containers.run(
        image,
        ["up", "--at", "2026-10-28 10:00", *arguments],
        environment={
            "LASALLE_DESK_TOKEN": DESK_TOKEN,
            "LASALLE_GATEWAY_PORTS": ",".join(map(str, wire_ports)),
        },
        ports={7400: (LOOPBACK, None), 7404: (LOOPBACK, None)}
        | {port: (LOOPBACK, port) for port in wire_ports},
        detach=True,
        **options,
    )
    try:
        yield container
    finally:
        container.remove(force=True)


def published(container, port):
    """Returns the address of a port, once the exchange is up."""
    wait_until(lambda: b"LaSalle is up" in container.logs(), lambda: str(container.logs()))
    container.reload()
    return f"{LOOPBACK}:{container.ports[f'{port}/tcp'][0]['HostPort']}"


def status_after_sigterm(container):
    container.kill("SIGTERM")
    return container.wait(timeout=30)["StatusCode"]


def test_up_serves_the_exchange_and_its_console_and_stops_on_sigterm(engine, image):
    with (
        started(engine, image, "--market") as container,
        lasalle.connect(published(container, 7400), DESK_TOKEN) as exchange,
    ):
        firm = exchange.firm("ACME")
        assert firm.buy("VX/X6", 1, firm.book("VX/X6").asks[-1].price).filled == 1
        for token in ("sandbox-desk", "sandbox-demo"):
            with pytest.raises(lasalle.Rejected, match="unauthenticated"):
                lasalle.connect(exchange.address, token)
        with closing(HTTPConnection(published(container, 7404))) as console:
            for path, answer in (("/", b"LaSalle"), ("/api/sandbox", b'"result": []')):
                console.request("GET", path)
                assert answer in console.getresponse().read()
        assert status_after_sigterm(container) == 0


def test_up_stops_on_sigterm_while_it_is_still_loading(engine, image):
    # Reading a pipe that is open, and that nobody writes to, holds it there.
    script = 'mkfifo /tmp/pipe && exec lasalle "$@" --settlements /tmp/pipe'
    with started(engine, image, entrypoint=["sh", "-c", script, "sh"]) as container:
        hold = "until [ -p /tmp/pipe ]; do sleep 0.1; done; exec >/tmp/pipe 2>&1; sleep 60 &"
        assert container.exec_run(["sh", "-c", hold]).exit_code == 0
        assert status_after_sigterm(container) == 143


def test_up_keeps_an_exchange_in_a_volume(engine, image, request):
    volume = engine.volumes.create(f"lasalle-test-{secrets.token_hex(6)}")
    request.addfinalizer(volume.remove)
    for orders in (1, 2):
        with (
            started(engine, image, "--data=/data", volumes=[f"{volume.name}:/data"]) as container,
            lasalle.connect(published(container, 7400), DESK_TOKEN) as exchange,
        ):
            exchange.firm("ACME").buy("VX/X6", 1, "18.00")
            assert len(exchange.orders(firm="ACME")) == orders


def test_up_with_the_gateway_serves_boe_and_plain_udp_to_the_host(engine, image):
    arguments = ["--gateways", "--feed-to", "host.docker.internal"]
    hosts = {"host.docker.internal": "host-gateway"}
    with (
        started(engine, image, *arguments, wire_ports=free_wire_ports(), extra_hosts=hosts) as one,
        lasalle.connect(published(one, 7400), DESK_TOKEN) as exchange,
    ):
        assert_the_gateway_serves(exchange, "0.0.0.0")
