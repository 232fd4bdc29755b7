"""docker-compose.yml as users get it."""

import os
import secrets
import subprocess
from contextlib import closing
from datetime import timedelta

import pytest

import lasalle
from lasalle_runtime.names import SERVICES
from tests.support import images, servers, tools
from tests.support.deployment import DESK_TOKEN, compose_services, wait_until
from tests.support.needs import need
from tests.support.runners import LOOPBACK, free_port

pytestmark = pytest.mark.timeout(1200)


class Project:
    def __init__(self, checkout):
        # With a shared name, this could wipe somebody's running exchange.
        self.name = f"lasalle-test-{secrets.token_hex(6)}"
        self._command = [*need(tools.docker_compose), "--project-name", self.name]
        self._checkout = checkout
        ports = {name: free_port() for name in SERVICES}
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
        def is_healthy():
            states = {name: each["State"] for name, each in self.containers().items()}
            return all(states[name]["Health"]["Status"] == "healthy" for name in compose_services())

        self.run("up", "--detach")
        wait_until(is_healthy, lambda: self.run("logs", "--tail=20"))


@pytest.fixture
def project(checkout):
    project = Project(checkout)
    yield project
    project.run("down", "--volumes", "--rmi=local", "--timeout=0")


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
    assert published == [LOOPBACK] * len(SERVICES)

    project.run("stop")
    stopped = project.containers()
    assert [stopped[name]["State"]["ExitCode"] for name in SERVICES] == [0] * len(SERVICES)
    project.run("down")
    project.up()
    with lasalle.connect(project.address, DESK_TOKEN) as exchange:
        assert f"{exchange.clock.now():%H:%M}" == "10:01"
        assert exchange.order(order, firm="A").filled == 2
        exchange.firm("B").sell("VX/X6", 3, "18.00")
    with lasalle.connect(project.address, buyer.token) as buyer:
        assert [(each.symbol, each.quantity) for each in buyer.positions()] == [("VX/X6", 5)]


def test_there_is_no_default_secret(project):
    done = project.attempt("up", "--detach", LASALLE_DESK_TOKEN="")
    assert done.returncode != 0
    assert "set LASALLE_DESK_TOKEN to a secret" in done.stderr
    assert project.containers() == {}
