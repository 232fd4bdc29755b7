"""Builds the manifests, and runs their pods as local processes."""

import os
import re
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from tests.support import tools
from tests.support.deployment import wait_until
from tests.support.runners import Process

Manifest = dict[str, Any]


@cache
def build(folder: str) -> list[Manifest]:
    command = [tools.kustomize(), "build", str(tools.ROOT / "deploy" / "k8s" / folder)]
    return list(YAML(typ="safe").load_all(subprocess.check_output(command, text=True)))


def named(manifests: list[Manifest], kind: str) -> dict[str, Manifest]:
    return {each["metadata"]["name"]: each for each in manifests if each["kind"] == kind}


def workloads_of(manifests: list[Manifest]) -> dict[str, Manifest]:
    return named(manifests, "StatefulSet") | named(manifests, "Deployment")


def own_workloads(manifests: list[Manifest]) -> dict[str, Manifest]:
    """Returns those of LaSalle itself, without Kafka and Redis."""
    return {
        name: workload
        for name, workload in workloads_of(manifests).items()
        if container_of(workload)["name"] == "lasalle"
    }


def container_of(workload: Manifest) -> Manifest:
    (container,) = workload["spec"]["template"]["spec"]["containers"]
    return container


def environment_of(
    container: Manifest, sources: dict[str, dict[str, dict[str, str]]], fields: dict[str, str]
) -> dict[str, str]:
    """As the kubelet makes it: sources in order, then variables, which see only earlier ones."""
    variables: dict[str, str] = {}
    for source in container.get("envFrom", []):
        ((kind, reference),) = source.items()
        variables |= sources[kind][reference["name"]]
    for variable in container["env"]:
        if "valueFrom" in variable:
            value = fields[variable["valueFrom"]["fieldRef"]["fieldPath"]]
        else:
            value = re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], variable["value"])
        variables[variable["name"]] = value
    return variables


def resolved(variables: dict[str, str], resolve: Callable[[str], str]) -> dict[str, str]:
    """With every HOST:PORT replaced."""
    address = re.compile(r"[a-z][a-z0-9.-]*:\d+")
    return {
        name: address.sub(lambda found: resolve(found[0]), value)
        for name, value in variables.items()
    }


class Pod(Process):
    def __init__(self, container: Manifest, variables: dict[str, str], folder: Path) -> None:
        folder.mkdir()
        self._container = container
        self.address = variables["LASALLE_HOST"]
        # The image's entry point is lasalle, and its python is the one that LaSalle is in.
        variables = variables | {"PATH": str(Path(sys.executable).parent)}
        if "PYTHONPATH" in os.environ:
            variables["PYTHONPATH"] = os.environ["PYTHONPATH"]
        super().__init__(["lasalle", *container["args"]], folder, variables)

    def port(self, name: str) -> int:
        return next(p["containerPort"] for p in self._container["ports"] if p["name"] == name)

    def passes(self, probe: str) -> bool:
        assert self.is_running(), self.log()
        command = self._container[probe]["exec"]["command"]
        return subprocess.run(command, env=self._environment, capture_output=True).returncode == 0

    def journals_written(self) -> list[str]:
        ask = ["python", "-m", "lasalle.health", "--written"]
        return subprocess.check_output(ask, env=self._environment, text=True).split()

    def wait_until_ready(self) -> None:
        wait_until(lambda: self.passes("readinessProbe"), self.log)

    def terminate(self, grace_seconds: int) -> int:
        self._process.terminate()
        return self._process.wait(grace_seconds)
