"""The development overlay's services, run with its own commands, variables and probes.

Only what a cluster provides is supplied: the Secret, the pod's fields, and addresses for names.
"""

import asyncio
import secrets
import socket
import urllib.request
from contextlib import ExitStack
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

import lasalle
from lasalle_runtime.names import SERVICES
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from tests.support import kubernetes
from tests.support.deployment import DESK_TOKEN
from tests.support.exchanges import destroy
from tests.support.kubernetes import Pod, container_of, environment_of, named, resolved
from tests.support.needs import need
from tests.support.tools import Unavailable

pytestmark = pytest.mark.timeout(900)

# One on each shard group, with its shard and a price.
CONTRACTS = [("VX/X6", 0, "18.00"), ("IBHY/Z6", 1, "180.00")]


def loopback_network():
    """Each pod gets an address of its own, so that the manifests' ports are used as they are."""
    network = f"127.{1 + secrets.randbelow(254)}.{secrets.randbelow(256)}"
    try:
        socket.create_server((f"{network}.1", 0)).close()
    except OSError:
        raise Unavailable("loopback has only one address") from None
    return network


async def delete_exchange(settings):
    await destroy(await open_deployed(settings))


@pytest.fixture
def workloads():
    return named(need(lambda: kubernetes.build("overlays/development")), "StatefulSet")


@pytest.fixture
def pods(workloads, kafka, redis_url, tmp_path):
    manifests = kubernetes.build("overlays/development")
    namespace, network = f"pods-{secrets.token_hex(6)}", need(loopback_network)
    sources = {
        "configMapRef": {
            name: each["data"] for name, each in named(manifests, "ConfigMap").items()
        },
        "secretRef": {"lasalle": {"LASALLE_DESK_TOKEN": DESK_TOKEN}},
    }
    addresses = {"kafka:9092": kafka, "redis:6379": urlsplit(redis_url).netloc}
    running = {}
    with ExitStack() as exits:
        settings = Settings(kafka=kafka, redis=redis_url, namespace=namespace)
        exits.callback(lambda: asyncio.run(delete_exchange(settings)))
        for name in SERVICES:
            spec, container = workloads[name]["spec"], container_of(workloads[name])
            service = named(manifests, "Service")[spec["serviceName"]]["spec"]
            for ordinal in range(spec["replicas"]):
                pod, address = f"{name}-{ordinal}", f"{network}.{len(running) + 1}"
                host = f"{spec['serviceName']}.{namespace}.svc"
                if service.get("clusterIP") == "None":
                    host = f"{pod}.{host}"
                for port in service["ports"]:
                    addresses[f"{host}:{port['port']}"] = f"{address}:{port['port']}"
                fields = {
                    "metadata.name": pod,
                    "metadata.namespace": namespace,
                    "metadata.labels['apps.kubernetes.io/pod-index']": str(ordinal),
                    "status.podIP": address,
                }
                variables = environment_of(container, sources, fields)
                variables = resolved(variables, addresses.__getitem__)
                running[pod] = Pod(container, variables, tmp_path / pod)
                exits.callback(running[pod].remove)
        for pod in running.values():
            pod.wait_until_ready()
        yield running


def writer_of(shard, pods):
    def writes(pod):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{pod.address}:{pod.port('metrics')}/metrics") as page:
            return f'lasalle_serving{{journal="matching-{shard}"}} 1.0' in page.read().decode()

    (name,) = [name for name, pod in pods.items() if writes(pod)]
    return name


def test_the_pods_trade_on_both_groups_and_standbys_take_over(pods, workloads):
    session = pods["session-0"]
    assert all(pods[f"{name}-0"].passes("livenessProbe") for name in SERVICES)
    assert session.passes("startupProbe")
    with lasalle.connect(f"{session.address}:{session.port('grpc')}", DESK_TOKEN) as exchange:
        exchange.clock.advance_by(timedelta(0))
        exchange.desk.load_prior_prices({symbol: price for symbol, _, price in CONTRACTS})
        buyer, seller = exchange.firm("A"), exchange.firm("B")
        orders = [buyer.buy(symbol, 5, price) for symbol, _, price in CONTRACTS]
        for symbol, _, price in CONTRACTS:
            seller.sell(symbol, 2, price)

        dying, leaving = (writer_of(shard, pods) for _, shard, _ in CONTRACTS)
        assert dying != leaving
        pods.pop(dying).kill()
        grace = workloads["matching"]["spec"]["template"]["spec"]["terminationGracePeriodSeconds"]
        assert pods.pop(leaving).terminate(grace) == 0

        for symbol, _, price in CONTRACTS:
            seller.sell(symbol, 1, price)
        assert [buyer.order(order).filled for order in orders] == [3, 3]
        positions = {position.symbol: position.quantity for position in buyer.positions()}
        assert positions == {symbol: 3 for symbol, _, _ in CONTRACTS}
