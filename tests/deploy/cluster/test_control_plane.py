"""The manifests on Kubernetes' real API server, scheduler and controllers."""

import json
import os
import shlex
import subprocess
import sys
from copy import deepcopy

import pytest

from tests.support import kubernetes, tools
from tests.support.control_plane import Refused, control_plane, is_leaving, is_ready
from tests.support.kubernetes import container_of, named, workloads_of
from tests.support.needs import need

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

NAMESPACE = "lasalle-development"
GROUPS = [[f"matching-{group}-{ordinal}" for ordinal in (0, 1)] for group in ("even", "odd")]
SINGLES = ["risk-0", "session-0", "settlement-0"]
JOURNAL_PODS = [*GROUPS[0], *GROUPS[1], *SINGLES]
NEW_IMAGE = "lasalle:next"


@pytest.fixture
def cluster(tmp_path):
    need(tools.kubernetes_programs)
    with control_plane(tmp_path) as cluster:
        cluster.add_namespace(NAMESPACE)
        yield cluster


@pytest.fixture
def base():
    return deepcopy(need(lambda: kubernetes.build("base")))


@pytest.fixture
def exchange(cluster, base):
    """The base, ready on three nodes, of which the scheduler prefers the large one."""
    cluster.add_node("large", 256, "1Ti")
    for name in ("small-1", "small-2"):
        cluster.add_node(name, 8, "16Gi")
    cluster.apply(NAMESPACE, base)
    settle(cluster, base)
    return cluster


def settle(cluster, manifests):
    """Lets every pod start, and waits until the disruption budgets know it."""
    count = sum(one["spec"]["replicas"] for one in workloads_of(manifests).values())

    def is_settled():
        cluster.act_as_kubelets(NAMESPACE)
        budgets = cluster.call("GET", "/apis/policy/v1/poddisruptionbudgets")["items"]
        return [is_ready(pod) for pod in cluster.pods(NAMESPACE).values()] == [
            True
        ] * count and all(one["status"]["disruptionsAllowed"] == 1 for one in budgets)

    cluster.wait_until(is_settled)


def nodes(cluster):
    return {name: pod["spec"].get("nodeName") for name, pod in cluster.pods(NAMESPACE).items()}


def fronts(cluster):
    return [name for name in cluster.pods(NAMESPACE) if name.startswith("front-")]


def evicts(cluster, name, *, really=True):
    eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}}
    path = f"/api/v1/namespaces/{NAMESPACE}/pods/{name}/eviction"
    try:
        cluster.call("POST", path if really else f"{path}?dryRun=All", eviction)
    except Refused as refusal:
        assert refusal.args[0] == 429, refusal
        return False
    return True


def assert_pairs_are_apart(cluster):
    placed = nodes(cluster)
    for first, second in (*GROUPS, fronts(cluster)):
        assert placed[first] != placed[second], placed


def with_new_image(manifests):
    for workload in workloads_of(manifests).values():
        container_of(workload)["image"] = NEW_IMAGE
    return manifests


def updated(cluster):
    pods = cluster.pods(NAMESPACE)
    return [name for name in pods if pods[name]["spec"]["containers"][0]["image"] == NEW_IMAGE]


def start_roll(cluster, folder, writers, *options):
    """Starts roll.py with the real kubectl, but for `exec`, which only a kubelet can answer."""
    real = shlex.join([str(cluster.kubectl_path), *cluster.kubectl_options])
    shim = folder / "kubectl"
    shim.write_text(
        f'#!/bin/sh\n[ "$2" = exec ] || exec {real} "$@"\n'
        f'case "$3" in {"|".join(writers)}) echo matching-0 matching-2;; esac\n'
    )
    shim.chmod(0o755)
    command = [sys.executable, tools.ROOT / "deploy" / "k8s" / "roll.py", NAMESPACE, *options]
    variables = os.environ | {"PATH": str(folder)}
    return subprocess.Popen(
        command, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


@pytest.mark.parametrize(
    ("overlay", "more"), [("development", []), ("development-gateway", ["gateway-0"])]
)
def test_the_development_overlay_is_admitted_and_fits_on_one_small_node(cluster, overlay, more):
    manifests = need(lambda: kubernetes.build(f"overlays/{overlay}"))
    cluster.add_node("only", 2, "4Gi")
    for name in ("one", "two"):
        room = {"capacity": {"storage": "5Gi"}, "accessModes": ["ReadWriteOnce"]}
        volume = {"metadata": {"name": name}, "spec": room | {"hostPath": {"path": "/unused"}}}
        cluster.call("POST", "/api/v1/persistentvolumes", volume)
    cluster.apply(NAMESPACE, manifests)
    settle(cluster, manifests)
    assert set(nodes(cluster)) == {*JOURNAL_PODS, *fronts(cluster), "kafka-0", "redis-0", *more}

    pod = deepcopy(workloads_of(manifests)["session"]["spec"]["template"])
    pod["metadata"] = {"name": "privileged"}
    pod["spec"]["containers"][0]["securityContext"]["allowPrivilegeEscalation"] = True
    with pytest.raises(Refused, match=r"violates PodSecurity.+restricted"):
        cluster.call("POST", f"/api/v1/namespaces/{NAMESPACE}/pods", pod)


def test_the_base_can_be_applied_over_services_that_kubernetes_rolls_by_itself(cluster, base):
    rolled = deepcopy(base)
    for workload in named(rolled, "StatefulSet").values():
        del workload["spec"]["updateStrategy"]
    cluster.apply(NAMESPACE, rolled)
    cluster.apply(NAMESPACE, base)
    applied = cluster.call("GET", "/apis/apps/v1/statefulsets")["items"]
    assert {one["spec"]["updateStrategy"]["type"] for one in applied} == {"OnDelete"}


def test_a_standby_waits_for_a_node_without_its_writer_and_two_nodes_are_enough(cluster, base):
    def refused():
        reasons = json.dumps([pod["status"] for pod in cluster.pods(NAMESPACE).values()])
        return reasons.count("didn't match pod anti-affinity rules")

    cluster.add_node("first", 256, "1Ti")
    cluster.apply(NAMESPACE, base)
    cluster.wait_until(lambda: refused() == len(GROUPS))
    cluster.add_node("second", 4, "8Gi")
    settle(cluster, base)
    placed = nodes(cluster)
    assert [{placed[name] for name in group} for group in GROUPS] == [{"first", "second"}] * 2


def test_no_two_pods_with_journals_may_be_evicted_together_nor_both_fronts(exchange, base):
    assert_pairs_are_apart(exchange)
    for index, name in enumerate(JOURNAL_PODS[:-1]):
        assert evicts(exchange, name)
        others = JOURNAL_PODS[index + 1 :]
        assert [other for other in others if evicts(exchange, other, really=False)] == []
        settle(exchange, base)
    assert [evicts(exchange, name) for name in fronts(exchange)] == [True, False]


def test_a_drain_moves_one_pod_at_a_time_and_ends(exchange, base):
    def is_drained():
        pods = exchange.pods(NAMESPACE)
        assert sum(name not in pods or not is_ready(pods[name]) for name in JOURNAL_PODS) <= 1
        exchange.act_as_kubelets(NAMESPACE)
        return drain.poll() is not None

    assert len([name for name in JOURNAL_PODS if nodes(exchange)[name] == "large"]) > 1
    command = [exchange.kubectl_path, *exchange.kubectl_options, "drain", "large", "--timeout=80s"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as drain:
        exchange.wait_until(is_drained)
    assert drain.returncode == 0
    settle(exchange, base)
    assert "large" not in nodes(exchange).values()
    assert_pairs_are_apart(exchange)


def test_a_new_image_rolls_the_fronts_and_then_one_pod_at_a_time_standbys_first(
    exchange, base, tmp_path
):
    writers, standbys = [GROUPS[0][0], GROUPS[1][1]], [GROUPS[0][1], GROUPS[1][0]]
    replaced = []

    def watch():
        pods = exchange.pods(NAMESPACE)
        away = [name for name in JOURNAL_PODS if name not in pods or not is_ready(pods[name])]
        assert len(away) <= 1
        assert sum(is_ready(pods[name]) for name in pods if name not in JOURNAL_PODS) >= 2
        replaced.extend(name for name in away if name not in replaced)
        exchange.act_as_kubelets(NAMESPACE)
        return True

    exchange.apply(NAMESPACE, with_new_image(base))
    exchange.wait_until(lambda: watch() and updated(exchange) == fronts(exchange))
    assert replaced == []

    with start_roll(exchange, tmp_path, writers, "--timeout=60") as roll:
        exchange.wait_until(lambda: watch() and roll.poll() is not None)
        assert roll.returncode == 0, roll.stdout.read()
    assert replaced == [*standbys, *writers, *SINGLES]
    assert len(updated(exchange)) == len(JOURNAL_PODS) + 2
    assert_pairs_are_apart(exchange)


def test_a_roll_stops_at_a_pod_that_does_not_come_back(exchange, base, tmp_path):
    exchange.apply(NAMESPACE, with_new_image(base))
    exchange.wait_until(
        lambda: exchange.act_as_kubelets(NAMESPACE) or updated(exchange) == fronts(exchange)
    )
    settle(exchange, base)
    with start_roll(exchange, tmp_path, [GROUPS[0][0]], "--timeout=3") as roll:
        assert "Gave up waiting for matching-even" in roll.stdout.read()
    assert roll.returncode == 1
    pods = exchange.pods(NAMESPACE)
    assert [name for name in JOURNAL_PODS if is_leaving(pods[name])] == [GROUPS[0][1]]
