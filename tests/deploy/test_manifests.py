"""What can be known of the Kubernetes manifests without running them."""

import tomllib

import kubernetes_validate
import pytest

from lasalle_runtime.names import DEFAULT_PORTS, GATEWAY, WIRE_PORTS
from lasalle_runtime.settings import Settings
from tests.support import kubernetes, tools
from tests.support.deployment import COMPOSE_GATEWAY, compose_services
from tests.support.kubernetes import (
    container_of,
    environment_of,
    named,
    own_workloads,
    workloads_of,
)
from tests.support.needs import need

COMPONENT = "app.kubernetes.io/component"
WITH_GATEWAY = "overlays/development-gateway"


@pytest.fixture(params=["base", "overlays/development", WITH_GATEWAY])
def manifests(request):
    return need(lambda: kubernetes.build(request.param))


def selected(selector, manifests):
    """The names of the workloads whose pods it selects."""
    names = []
    for name, workload in workloads_of(manifests).items():
        labels = workload["spec"]["template"]["metadata"]["labels"]
        if selector.get("matchLabels", {}).items() <= labels.items() and all(
            labels.get(each["key"]) in each["values"]
            for each in selector.get("matchExpressions", [])
        ):
            names.append(name)
    return names


def port_of(workload, name):
    (port,) = [one for one in container_of(workload)["ports"] if one["name"] == name]
    return port["containerPort"]


def may_reach(manifests, sender, receiver, port, protocol="TCP"):
    """Whether the policies of both workloads let one send to the other's port."""

    def fits(allowed):
        first = allowed["port"]
        if isinstance(first, str):
            ports = container_of(workloads_of(manifests)[receiver])["ports"]
            return protocol == "TCP" and {"name": first, "containerPort": port} in ports
        last = allowed.get("endPort", first)
        return allowed.get("protocol", "TCP") == protocol and first <= port <= last

    def allows(own, direction, key, other):
        policies = [
            spec
            for spec in (one["spec"] for one in named(manifests, "NetworkPolicy").values())
            if own in selected(spec["podSelector"], manifests)
            and direction.title() in spec["policyTypes"]
        ]
        return not policies or any(
            other in selected(peer["podSelector"], manifests)
            for spec in policies
            for rule in spec[direction]
            if any(map(fits, rule["ports"]))
            for peer in rule.get(key, [{"podSelector": {}}])
            if "podSelector" in peer
        )

    return allows(sender, "egress", "to", receiver) and allows(receiver, "ingress", "from", sender)


def without_nulls(value):
    """To the API server, a field that is null is not there."""
    if isinstance(value, dict):
        return {key: without_nulls(one) for key, one in value.items() if one is not None}
    return value


@pytest.mark.parametrize("version", ["1.28", "1.37"])
def test_they_fit_the_api_schemas(manifests, version):
    for manifest in manifests:
        kubernetes_validate.validate(without_nulls(manifest), version, strict=True)


def test_each_service_and_workload_selects_only_its_own_pods(manifests):
    for name, workload in workloads_of(manifests).items():
        component = workload["spec"]["selector"]["matchLabels"].get(COMPONENT, name)
        service = named(manifests, "Service")[workload["spec"].get("serviceName", name)]["spec"]
        assert selected(workload["spec"]["selector"], manifests) == [name]
        assert selected({"matchLabels": service["selector"]}, manifests) == [
            other for other in workloads_of(manifests) if other.startswith(component)
        ]
        listening = [port["containerPort"] for port in container_of(workload)["ports"]]
        assert [port["port"] for port in service["ports"]] == listening


def test_every_pod_has_a_network_policy_and_every_service_one_budget(manifests):
    def covered(kind, key):
        selectors = [each["spec"][key] for each in named(manifests, kind).values()]
        return sorted(name for selector in selectors for name in selected(selector, manifests))

    assert set(covered("NetworkPolicy", "podSelector")) == set(workloads_of(manifests))
    assert covered("PodDisruptionBudget", "selector") == sorted(own_workloads(manifests))


def test_the_policies_let_the_front_call_every_service(manifests):
    policies = named(manifests, "NetworkPolicy")
    services = {name: one for name, one in own_workloads(manifests).items() if name != "front"}
    for name, workload in services.items():
        assert may_reach(manifests, "front", name, port_of(workload, "grpc")), name
    callers = [
        name
        for rule in policies["lasalle"]["spec"]["ingress"]
        for peer in rule["from"]
        if "podSelector" in peer and {"port": "grpc"} in rule["ports"]
        for name in selected(peer["podSelector"], manifests)
    ]
    assert callers == ["front"]


def test_the_gateway_calls_only_matching_and_only_clients_reach_its_sessions_and_feeds():
    manifests = [*need(lambda: kubernetes.build(WITH_GATEWAY))]
    called = [
        name
        for name, workload in own_workloads(manifests).items()
        if may_reach(manifests, GATEWAY, name, port_of(workload, "grpc"))
    ]
    assert called == ["matching-even", "matching-odd"]

    for name, labels in (("client", {"lasalle/client": "true"}), ("stranger", {})):
        pod = {"metadata": {"labels": labels}, "spec": {"containers": [{"ports": []}]}}
        spec = {"template": pod}
        manifests.append({"kind": "Deployment", "metadata": {"name": name}, "spec": spec})
    ports = [
        one["containerPort"] for one in container_of(workloads_of(manifests)[GATEWAY])["ports"]
    ]
    wire = [DEFAULT_PORTS[GATEWAY] + 1 + index for index in range(WIRE_PORTS)]
    assert ports[1:-1] == wire
    for name, allowed in (("client", True), ("stranger", False)):
        assert {may_reach(manifests, name, GATEWAY, port) for port in wire} == {allowed}
        feeds = [port + offset for port in wire[3:] for offset in (0, 100)]
        assert {may_reach(manifests, GATEWAY, name, port, "UDP") for port in feeds} == {allowed}


def test_compose_sets_the_gateway_up_like_the_other_services():
    gateway, risk = compose_services(COMPOSE_GATEWAY)[GATEWAY], compose_services()["risk"]
    for key in risk.keys() - {"command", "environment", "ports", "healthcheck"}:
        assert gateway[key] == risk[key]
    assert gateway["healthcheck"] | {"test": None} == risk["healthcheck"] | {"test": None}
    del risk["environment"]["LASALLE_ADVERTISE"]
    assert risk["environment"].items() <= gateway["environment"].items()


def test_no_pod_has_privileges_or_service_variables(manifests):
    for name, workload in workloads_of(manifests).items():
        pod, container = workload["spec"]["template"]["spec"], container_of(workload)
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["enableServiceLinks"] is pod["automountServiceAccountToken"] is False
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}
        assert container["resources"]["limits"]["memory"]
        if name in own_workloads(manifests):
            assert container["securityContext"]["readOnlyRootFilesystem"]


def test_they_hold_no_secret_and_no_unknown_setting(manifests):
    containers = map(container_of, own_workloads(manifests).values())
    (config,) = named(manifests, "ConfigMap").values()
    names = {each["name"] for container in containers for each in container["env"]}
    settings = {name for name in names | set(config["data"]) if name.startswith("LASALLE_")}
    known = {f"LASALLE_{field.upper()}" for field in Settings.model_fields}
    assert settings <= known - {"LASALLE_DESK_TOKEN", "LASALLE_KAFKA_PASSWORD"}
    assert not named(manifests, "Secret")


def test_the_image_is_of_this_release(manifests):
    version = tomllib.loads((tools.ROOT / "pyproject.toml").read_text())["project"]["version"]
    workloads = own_workloads(manifests).values()
    assert {container_of(workload)["image"] for workload in workloads} == {f"lasalle:{version}"}


def test_the_development_stores_are_set_up_like_those_that_compose_is_tested_with():
    workloads = named(need(lambda: kubernetes.build("overlays/development")), "StatefulSet")
    kafka, redis = container_of(workloads["kafka"]), container_of(workloads["redis"])
    composed = compose_services()
    assert environment_of(kafka, {}, {}) == composed["kafka"]["environment"]
    assert redis["args"] == composed["redis"]["command"]
    for container in (kafka, redis):
        assert composed[container["name"]]["image"].endswith(f":-{container['image']}}}")
