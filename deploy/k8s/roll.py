#!/usr/bin/env python3
"""Replaces an exchange's outdated pods one at a time, standbys first. Run it after kubectl apply.

It needs only kubectl, and may be stopped and run again.
"""

import argparse
import json
import subprocess
import sys
import time
from typing import Any

Resource = dict[str, Any]

LOOK_SECONDS = 0.5


class Exchange:
    """The pods of one namespace, as they stood at the last `look`."""

    def __init__(self, namespace: str) -> None:
        self._namespace = namespace
        self._evicted: set[str] = set()
        self.outdated: list[Resource] = []
        # The workloads that lack a ready pod, or that Kubernetes is still changing.
        self.unsettled: list[str] = []

    def look(self) -> None:
        listed = self._kubectl("get", "statefulsets,deployments,pods", "--output=json")
        resources = [one for one in json.loads(listed)["items"] if _is_lasalle(one)]
        workloads = {_name(one): one for one in resources if one["kind"] != "Pod"}
        if not workloads:
            sys.exit(f"There is no LaSalle exchange in the namespace {self._namespace}.")
        pods = [one for one in resources if one["kind"] == "Pod"]
        staying = [pod for pod in pods if not self._is_leaving(pod)]
        self.outdated = [
            pod
            for workload in workloads.values()
            if workload["kind"] == "StatefulSet" and _is_observed(workload)
            for pod in _pods_of(workload, staying)
            if _label(pod, "controller-revision-hash") != workload["status"]["updateRevision"]
        ]
        self.unsettled = [name for name, one in workloads.items() if not _is_whole(one, staying)]

    def next_pod(self) -> Resource | None:
        """Returns the pod to replace now, or None if the exchange cannot spare one."""
        if broken := [pod for pod in self.outdated if not _is_ready(pod)]:
            return broken[0]
        if self.unsettled:
            return None
        matchers = [
            pod for pod in self.outdated if _label(pod, "app.kubernetes.io/component") == "matching"
        ]
        return min(matchers, key=self._shards_written) if matchers else self.outdated[0]

    def evict(self, pod: Resource) -> bool:
        """Asks for a pod's end. False if the disruption budget does not allow it yet."""
        path = f"/api/v1/namespaces/{self._namespace}/pods/{_name(pod)}/eviction"
        eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": _name(pod)}}
        try:
            self._kubectl("create", f"--raw={path}", "--filename=-", given=json.dumps(eviction))
        except subprocess.CalledProcessError as error:
            if "TooManyRequests" in error.stderr:
                return False
            raise
        self._evicted.add(pod["metadata"]["uid"])
        return True

    def _is_leaving(self, pod: Resource) -> bool:
        return "deletionTimestamp" in pod["metadata"] or pod["metadata"]["uid"] in self._evicted

    def _shards_written(self, pod: Resource) -> int:
        ask = ["python", "-m", "lasalle.health", "--written"]
        return len(self._kubectl("exec", _name(pod), "--", *ask).split())

    def _kubectl(self, *arguments: str, given: str = "") -> str:
        command = ["kubectl", f"--namespace={self._namespace}", *arguments]
        done = subprocess.run(command, input=given, capture_output=True, text=True, check=True)
        return done.stdout


def roll(exchange: Exchange, patience_seconds: float) -> None:
    deadline = time.monotonic() + patience_seconds
    while True:
        exchange.look()
        if not exchange.outdated and not exchange.unsettled:
            return print("Every pod is up to date and ready.")
        if (pod := exchange.next_pod()) and exchange.evict(pod):
            print(f"Replacing {_name(pod)}", flush=True)
            deadline = time.monotonic() + patience_seconds
        elif time.monotonic() > deadline:
            awaited = ", ".join(exchange.unsettled) or "the disruption budget"
            sys.exit(f"Gave up waiting for {awaited}. Put that right, and run this again.")
        time.sleep(LOOK_SECONDS)


def _name(resource: Resource) -> str:
    return str(resource["metadata"]["name"])


def _label(resource: Resource, key: str) -> str:
    """Returns a label of a pod, or of a workload's pods."""
    return str(resource["spec"].get("template", resource)["metadata"].get("labels", {}).get(key))


def _is_lasalle(resource: Resource) -> bool:
    return _label(resource, "app.kubernetes.io/name") == "lasalle"


def _pods_of(workload: Resource, pods: list[Resource]) -> list[Resource]:
    wanted = workload["spec"]["selector"]["matchLabels"].items()
    return [pod for pod in pods if wanted <= pod["metadata"]["labels"].items()]


def _is_observed(workload: Resource) -> bool:
    return bool(workload["status"].get("observedGeneration") == workload["metadata"]["generation"])


def _is_ready(pod: Resource) -> bool:
    conditions = pod["status"].get("conditions", [])
    return any(one["type"] == "Ready" and one["status"] == "True" for one in conditions)


def _is_whole(workload: Resource, pods: list[Resource]) -> bool:
    """Whether all its pods are ready and, for the front, Kubernetes has replaced them."""
    wanted = workload["spec"]["replicas"]
    if workload["kind"] == "Deployment" and workload["status"].get("updatedReplicas", 0) != wanted:
        return False
    ready = [_is_ready(pod) for pod in _pods_of(workload, pods)]
    return _is_observed(workload) and ready == [True] * wanted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("namespace")
    parser.add_argument("--timeout", type=float, default=600, help="seconds to wait for one pod")
    options = parser.parse_args()
    try:
        roll(Exchange(options.namespace), options.timeout)
    except FileNotFoundError:
        sys.exit("kubectl is not on PATH.")
    except subprocess.CalledProcessError as error:
        sys.exit(f"`{' '.join(error.cmd)}` failed: {error.stderr.strip()}")


if __name__ == "__main__":
    main()
