"""The development overlay's services, run with its own commands, variables and probes.

Only what a cluster provides is supplied: the Secret, the pod's fields, and addresses for names.
"""

import asyncio
import secrets
import socket
from contextlib import ExitStack
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

import lasalle
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from tests.support import kubernetes
from tests.support.deployment import DESK_TOKEN, assert_the_gateway_serves
from tests.support.exchanges import destroy
from tests.support.kubernetes import (
    Pod,
    container_of,
    environment_of,
    named,
    own_workloads,
    resolved,
)
from tests.support.needs import need
from tests.support.raw_trading import trade_stream
from tests.support.tools import Unavailable

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

# Contracts of shards 0 and 1, which are in different groups.
PRICES = {"VX/X6": "18.00", "IBHY/Z6": "180.00"}
POD_NAME_LABEL = "statefulset.kubernetes.io/pod-name"
# The last number of the address of a pod that reads the feeds.
READER = 100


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
def manifests(request):
    return need(lambda: kubernetes.build(getattr(request, "param", "overlays/development")))


@pytest.fixture
def workloads(manifests):
    return own_workloads(manifests)


@pytest.fixture
def pods(manifests, workloads, kafka, redis_url, tmp_path):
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
        planned = [
            (f"{name}-{ordinal}", workload)
            for name, workload in workloads.items()
            # A second front would do nothing here.
            for ordinal in range(1 if name == "front" else workload["spec"]["replicas"])
        ]
        hosts = {pod: f"{network}.{number}" for number, (pod, _) in enumerate(planned, 1)}
        names = {f"feed-readers.{namespace}.svc": f"{network}.{READER}"}
        for pod, workload in planned:
            labels = workload["spec"]["template"]["metadata"]["labels"] | {POD_NAME_LABEL: pod}
            for name, service in named(manifests, "Service").items():
                if service["spec"]["selector"].items() <= labels.items():
                    names[f"{name}.{namespace}.svc"] = hosts[pod]
                    for port in (one["port"] for one in service["spec"]["ports"]):
                        addresses[f"{name}.{namespace}.svc:{port}"] = f"{hosts[pod]}:{port}"
        for pod, workload in planned:
            fields = {
                "metadata.name": pod,
                "metadata.namespace": namespace,
                "status.podIP": hosts[pod],
            }
            variables = environment_of(container_of(workload), sources, fields)
            variables = resolved(variables, addresses.__getitem__)
            variables = {name: names.get(value, value) for name, value in variables.items()}
            if variables["LASALLE_HOST"] == "0.0.0.0":
                # In a pod that means only the pod's own addresses.
                variables["LASALLE_HOST"] = hosts[pod]
            running[pod] = Pod(container_of(workload), variables, tmp_path / pod)
            exits.callback(running[pod].remove)
        for pod in running.values():
            pod.wait_until_ready()
        yield running


def writer_of(journal, group, pods):
    pair = [f"matching-{group}-{ordinal}" for ordinal in (0, 1)]
    (name,) = [name for name in pair if journal in pods[name].journals_written()]
    return name


def test_one_stream_trades_on_both_groups_while_standbys_take_over(pods, workloads):
    front = pods["front-0"]
    address = f"{front.address}:{front.port('grpc')}"
    assert all(pods[f"{name}-0"].passes("livenessProbe") for name in workloads)
    assert front.passes("startupProbe")
    with lasalle.connect(address, DESK_TOKEN) as exchange:
        exchange.clock.advance_by(timedelta(0))
        exchange.desk.load_prior_prices(PRICES)
        buyer = exchange.firm("A")
        orders = [buyer.buy(symbol, 5, price) for symbol, price in PRICES.items()]
        with trade_stream(address, exchange.firm("B").token) as stream:
            assert stream.sell(2, PRICES) == [2, 2]
            pods.pop(writer_of("matching-0", "even", pods)).kill()
            spec = workloads["matching-odd"]["spec"]["template"]["spec"]
            leaving = pods.pop(writer_of("matching-1", "odd", pods))
            assert leaving.terminate(spec["terminationGracePeriodSeconds"]) == 0
            assert stream.sell(1, PRICES) == [1, 1]

    # A client inside the cluster may also start from session, and go straight to each service.
    session = pods["session-0"]
    with lasalle.connect(f"{session.address}:{session.port('grpc')}", buyer.token) as buyer:
        assert [buyer.order(order).filled for order in orders] == [3, 3]
        positions = {position.symbol: position.quantity for position in buyer.positions()}
        assert positions == dict.fromkeys(PRICES, 3)


@pytest.mark.parametrize("manifests", ["overlays/development-gateway"], indirect=True)
def test_the_gateway_takes_a_boe_order_and_sends_its_feed_to_a_reader(pods):
    front, gateway = pods["front-0"], pods["gateway-0"]
    assert gateway.passes("startupProbe") and gateway.journals_written() == ["gateway"]
    with lasalle.connect(f"{front.address}:{front.port('grpc')}", DESK_TOKEN) as exchange:
        assert_the_gateway_serves(exchange, f"{front.address.rpartition('.')[0]}.{READER}")
        spin = exchange.multicast("top", unit=3).spin_server
        assert (spin.host, spin.port) == (gateway.address, gateway.port("top-spin-3"))
