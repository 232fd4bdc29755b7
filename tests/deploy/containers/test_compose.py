"""docker-compose.yml as users get it."""

import os
import secrets
import subprocess
import urllib.request
from contextlib import closing
from datetime import timedelta

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import lasalle
from lasalle_runtime.names import SERVICES
from tests.support import images, servers, tools
from tests.support.deployment import (
    COMPOSE_FILE,
    COMPOSE_GATEWAY,
    DESK_TOKEN,
    assert_the_gateway_serves,
    compose_services,
    free_wire_ports,
)
from tests.support.needs import need
from tests.support.raw_trading import trade_stream
from tests.support.runners import LOOPBACK, free_port

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

MATCHERS = ("matching", "matching-2")
OWN_CONTAINERS = [name for name, service in compose_services().items() if "build" in service]
# Contracts of two shards.
PRICES = {"VX/X6": "18.00", "IBHY/Z6": "180.00"}


class Project:
    def __init__(self, checkout):
        # With a shared name, this could wipe somebody's running exchange.
        self.name = f"lasalle-test-{secrets.token_hex(6)}"
        self._command = [*need(tools.docker_compose), "--project-name", self.name]
        self._checkout = checkout
        self.ports = ports = {name: free_port() for name in (*SERVICES, "console")}
        self.address = f"{LOOPBACK}:{ports['session']}"
        self.variables = {
            "LASALLE_DESK_TOKEN": DESK_TOKEN,
            "LASALLE_AT": "2026-10-28 10:00",
            "LASALLE_KAFKA_IMAGE": servers.KAFKA_IMAGE,
            "LASALLE_REDIS_IMAGE": servers.REDIS_IMAGE,
            **{f"LASALLE_{name}": image for name, image in images.base_images().items()},
            **{f"LASALLE_{name.upper()}_PORT": str(port) for name, port in ports.items()},
        }

    def attempt(self, *arguments, **variables):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("LASALLE_", "COMPOSE_"))}
        return subprocess.run(
            [*self._command, *arguments],
            cwd=self._checkout,
            env=kept | self.variables | variables,
            capture_output=True,
            text=True,
        )

    def run(self, *arguments):
        done = self.attempt(*arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def containers(self):
        """What Docker knows of each, by its service."""
        filters = {"label": f"com.docker.compose.project={self.name}"}
        with closing(tools.docker_engine()) as engine:
            found = engine.containers.list(all=True, filters=filters)
        return {each.labels["com.docker.compose.service"]: each.attrs for each in found}

    def up(self):
        done = self.attempt("up", "--wait", "--wait-timeout=300")
        assert done.returncode == 0, done.stderr[-3000:] + self.run("logs", "--tail=20")[-6000:]

    def writer_of(self, journal):
        ask = ["python", "-m", "lasalle.health", "--written"]
        (name,) = [name for name in MATCHERS if journal in self.run("exec", "-T", name, *ask)]
        return name


@pytest.fixture
def project(checkout):
    project = Project(checkout)
    yield project
    project.run("down", "--volumes", "--rmi=local", "--timeout=0")


def assert_each_port_answers(project):
    for name in SERVICES:
        asked = health_pb2.HealthCheckRequest(service=f"lasalle_proto.v1.{name.title()}Service")
        with grpc.insecure_channel(f"{LOOPBACK}:{project.ports[name]}") as channel:
            reply = health_pb2_grpc.HealthStub(channel).Check(asked, timeout=30)
        assert reply.status == reply.SERVING
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{LOOPBACK}:{project.ports['console']}/") as page:
        assert b"LaSalle" in page.read()


def test_one_raw_stream_trades_through_the_front_across_a_failover(project):
    project.up()
    with lasalle.connect(project.address, DESK_TOKEN) as exchange:
        exchange.clock.advance_by(timedelta(0))
        exchange.desk.load_prior_prices(PRICES)
        buyer = exchange.firm("A")
        orders = [buyer.buy(symbol, 5, price) for symbol, price in PRICES.items()]
        with trade_stream(project.address, exchange.firm("B").token) as stream:
            assert stream.sell(2, PRICES) == [2, 2]
            project.run("kill", project.writer_of("matching-0"))
            assert stream.sell(1, PRICES) == [1, 1]
        assert [buyer.order(order).filled for order in orders] == [3, 3]


def test_an_order_outlives_its_containers(project):
    project.up()
    with lasalle.connect(project.address, DESK_TOKEN) as exchange:
        exchange.clock.advance_by(timedelta(minutes=1))
        exchange.desk.load_prior_prices({"VX/X6": "18.00"})
        buyer = exchange.firm("A")
        order = buyer.buy("VX/X6", 5, "18.00")
        exchange.firm("B").sell("VX/X6", 2, "18.00")
    with pytest.raises(lasalle.Rejected):
        lasalle.connect(project.address, "sandbox-desk")
    published = [
        binding["HostIp"]
        for container in project.containers().values()
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or []
    ]
    assert published == [LOOPBACK] * len(project.ports)
    assert_each_port_answers(project)

    project.run("stop")
    stopped = project.containers()
    assert {stopped[name]["State"]["ExitCode"] for name in OWN_CONTAINERS} == {0}
    project.run("down")
    project.up()
    with lasalle.connect(project.address, DESK_TOKEN) as exchange:
        assert f"{exchange.clock.now():%H:%M}" == "10:01"
        assert exchange.order(order, firm="A").filled == 2
        exchange.firm("B").sell("VX/X6", 3, "18.00")
    with lasalle.connect(project.address, buyer.token) as buyer:
        assert [(each.symbol, each.quantity) for each in buyer.positions()] == [("VX/X6", 5)]


def test_a_second_file_adds_the_gateway_with_boe_and_plain_udp(project):
    ports = free_wire_ports()
    project.variables |= {
        "COMPOSE_FILE": os.pathsep.join([COMPOSE_FILE, COMPOSE_GATEWAY]),
        "LASALLE_GATEWAY_PORT": str(ports[0] - 1),
        "LASALLE_WIRE_PORTS": f"{ports[0]}-{ports[-1]}",
    }
    project.up()
    with lasalle.connect(project.address, DESK_TOKEN) as exchange:
        assert_the_gateway_serves(exchange, "0.0.0.0")
    published = project.containers()["gateway"]["NetworkSettings"]["Ports"]
    assert {inside: bindings for inside, bindings in published.items() if bindings} == {
        f"{port}/tcp": [{"HostIp": LOOPBACK, "HostPort": str(port)}] for port in ports
    }
    ask = ["python", "-m", "lasalle.health", "--written"]
    assert project.run("exec", "-T", "gateway", *ask).split() == ["gateway"]
    project.run("stop", "gateway")
    assert project.containers()["gateway"]["State"]["ExitCode"] == 0


def test_there_is_no_default_secret(project):
    done = project.attempt("up", "--detach", LASALLE_DESK_TOKEN="")
    assert done.returncode != 0
    assert "set LASALLE_DESK_TOKEN to a secret" in done.stderr
    assert project.containers() == {}
