"""Every scenario on the full stack in containers: Kafka, Redis and the four services."""

import asyncio
import secrets
from contextlib import ExitStack
from datetime import timedelta

import pytest
from testcontainers.core.container import DockerContainer
from testcontainers.core.network import Network

import lasalle
from lasalle.scenarios.runner import play_on
from lasalle.scenarios.scenario import load_scenario
from lasalle_runtime.names import DEFAULT_PORTS, SERVICES, SESSION
from tests.support import servers, tools
from tests.support.deployment import DESK_TOKEN, compose_services, wait_until
from tests.support.runners import LOOPBACK, Container, free_port

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

COMPOSED = compose_services()


@pytest.fixture(scope="module")
def network(image):
    with Network() as network:
        yield network


def store(name, image, network):
    composed = COMPOSED[name]
    options = {"command": composed.get("command"), "env": composed.get("environment")}
    with DockerContainer(image, network=network, network_aliases=[name], **options) as container:
        check = composed["healthcheck"]["test"][1:]
        wait_until(lambda: container.exec(check).exit_code == 0, lambda: str(container.get_logs()))
        yield container


@pytest.fixture(scope="module")
def kafka_container(network):
    yield from store("kafka", servers.KAFKA_IMAGE, network)


@pytest.fixture(scope="module")
def redis_container(network):
    yield from store("redis", servers.REDIS_IMAGE, network)


@pytest.fixture(params=sorted(tools.ROOT.glob("scenarios/*.yaml")), ids=lambda path: path.stem)
def scenario(request):
    return load_scenario(request.param)


@pytest.fixture
def ports():
    return {name: free_port() for name in SERVICES}


@pytest.fixture
def services(scenario, ports, image, network, kafka_container, redis_container):
    variables = COMPOSED[SESSION]["environment"] | {
        "LASALLE_DESK_TOKEN": DESK_TOKEN,
        "LASALLE_NAMESPACE": f"test-{secrets.token_hex(6)}",
        "LASALLE_AT": scenario.start.isoformat(),
        "LASALLE_SPEED": "",
        "LASALLE_SEED": str(scenario.seed),
    }
    containers = {}
    with ExitStack() as exits:
        for name, port in ports.items():
            containers[name] = Container(
                image,
                command=f"serve {name}",
                inner_port=DEFAULT_PORTS[name],
                port=port,
                variables=variables | {"LASALLE_ADVERTISE": f":{port}"},
                network=network,
            )
            exits.callback(containers[name].remove)
        for name, container in containers.items():
            wait_until_healthy(name, container)
        yield containers


def wait_until_healthy(name, container):
    def is_healthy():
        assert container.is_running(), container.log()
        return container.succeeds(COMPOSED[name]["healthcheck"]["test"][1:])

    wait_until(is_healthy, container.log)


async def test_the_scenario_holds(scenario, services, ports, redis_container):
    def crash(name):
        if name == "redis":
            assert redis_container.exec(["redis-cli", "flushall"]).output == b"OK\n"
        else:
            services[name].kill()
            services[name].start()
            wait_until_healthy(name, services[name])

    async with lasalle.connect_async(f"{LOOPBACK}:{ports[SESSION]}", DESK_TOKEN) as exchange:
        # This returns once every service has caught up with the clock.
        await exchange.clock.advance_by(timedelta(0))
        result = await play_on(scenario, exchange, lambda name: asyncio.to_thread(crash, name))
    assert result.failure is None
