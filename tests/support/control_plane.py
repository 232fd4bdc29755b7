"""Kubernetes' API server, scheduler and controllers, with etcd, as processes on loopback.

No kubelet runs, so no container does. `Cluster.act_as_kubelets` reports on the pods in its place.
"""

import json
import secrets
import ssl
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from tests.support import tools
from tests.support.kubernetes import Manifest
from tests.support.runners import LOOPBACK, Process, free_port

CONTROLLERS = "statefulset,deployment,replicaset,disruption,serviceaccount,persistentvolume-binder"
WAIT_SECONDS = 90


class Refused(Exception):
    """The API server's refusal, as its status code and its message."""


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.port, self.token = free_port(), secrets.token_hex(16)
        self.config = folder / "kubeconfig"
        self.kubectl_path = tools.kubernetes_programs() / "kubectl"
        self.processes: list[Process] = []
        self._server = f"https://{LOOPBACK}:{self.port}"
        # The API server makes it as it starts.
        self._certificate = folder / "certificates" / "apiserver.crt"
        access = {"server": self._server, "certificate-authority": str(self._certificate)}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "test", "cluster": access}],
            "users": [{"name": "test", "user": {"token": self.token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self.config.write_text(json.dumps(config))
        self.kubectl_options = [f"--kubeconfig={self.config}", f"--cache-dir={folder / 'cache'}"]

    def call(self, method: str, path: str, body: Manifest | None = None) -> Any:
        kind = "merge-patch+json" if method == "PATCH" else "json"
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": f"application/{kind}"}
        data = None if body is None else json.dumps(body).encode()
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPSHandler(
                context=ssl.create_default_context(cafile=self._certificate)
            ),
        )
        request = urllib.request.Request(self._server + path, data, headers, method=method)
        try:
            with opener.open(request, timeout=WAIT_SECONDS) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            raise Refused(error.code, error.read().decode()) from None

    def kubectl(self, *arguments: str, given: str = "") -> subprocess.CompletedProcess[str]:
        command = [str(self.kubectl_path), *self.kubectl_options, *arguments]
        return subprocess.run(command, input=given, capture_output=True, text=True)

    def apply(self, namespace: str, manifests: list[Manifest]) -> None:
        """Applies manifests. A warning, as of a pod that would not be admitted, is a failure."""
        listed = json.dumps({"apiVersion": "v1", "kind": "List", "items": manifests})
        options = [f"--namespace={namespace}", "--warnings-as-errors", "--filename=-"]
        done = self.kubectl("apply", *options, given=listed)
        assert done.returncode == 0, done.stderr

    def add_namespace(self, name: str) -> None:
        """Makes one that admits only pods of the restricted level."""
        labels = {f"pod-security.kubernetes.io/{how}": "restricted" for how in ("enforce", "warn")}
        self.call("POST", "/api/v1/namespaces", {"metadata": {"name": name, "labels": labels}})

    def add_node(self, name: str, cpu: int, memory: str) -> None:
        room = {"cpu": str(cpu), "memory": memory, "pods": "110"}
        metadata = {"name": name, "labels": {"kubernetes.io/hostname": name}}
        status = {"capacity": room, "allocatable": room}
        self.call("POST", "/api/v1/nodes", {"metadata": metadata, "status": status})

    def pods(self, namespace: str) -> dict[str, Manifest]:
        listed = self.call("GET", f"/api/v1/namespaces/{namespace}/pods")["items"]
        return {pod["metadata"]["name"]: pod for pod in listed}

    def act_as_kubelets(self, namespace: str) -> None:
        """Reports each scheduled pod as ready, and each that was told to end as gone."""
        for name, pod in self.pods(namespace).items():
            path = f"/api/v1/namespaces/{namespace}/pods/{name}"
            if is_leaving(pod):
                with suppress(Refused):  # One that never ran has gone by itself.
                    same = {"uid": pod["metadata"]["uid"]}
                    self.call("DELETE", path, {"gracePeriodSeconds": 0, "preconditions": same})
            elif "nodeName" in pod["spec"] and not is_ready(pod):
                status = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
                self.call("PATCH", f"{path}/status", {"status": status})

    def wait_until(self, holds: Callable[[], object]) -> None:
        deadline = time.monotonic() + WAIT_SECONDS
        while not holds():
            running = all(process.is_running() for process in self.processes)
            assert running and time.monotonic() < deadline, self._troubles()
            time.sleep(0.1)

    def answers(self) -> bool:
        with suppress(OSError, Refused):
            return bool(self.call("GET", "/api/v1/namespaces/default"))
        return False

    def _troubles(self) -> str:
        warnings = self.kubectl("get", "events", "-A", "--field-selector=type=Warning").stdout
        return "\n".join([*(one.log()[-1000:] for one in self.processes), warnings[-3000:]])


def is_leaving(pod: Manifest) -> bool:
    return "deletionTimestamp" in pod["metadata"]


def is_ready(pod: Manifest) -> bool:
    conditions = {one["type"]: one["status"] for one in pod["status"].get("conditions", [])}
    return conditions.get("Ready") == "True" and not is_leaving(pod)


@contextmanager
def control_plane(folder: Path) -> Iterator[Cluster]:
    """Runs an empty cluster with no nodes."""
    cluster = Cluster(folder)
    store, peers = (f"http://{LOOPBACK}:{free_port()}" for _ in range(2))
    key, tokens = folder / "service-accounts.key", folder / "tokens.csv"
    private = rsa.generate_private_key(65537, 2048)
    key.write_bytes(private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    tokens.write_text(f"{cluster.token},test,test,system:masters\n")
    with ExitStack() as exits:

        def start(program: str, **options: object) -> None:
            (folder / program).mkdir()
            flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
            path = tools.kubernetes_programs() / program
            cluster.processes.append(Process([str(path), *flags], folder / program))
            exits.callback(cluster.processes[-1].remove)

        start(
            "etcd",
            listen_client_urls=store,
            advertise_client_urls=store,
            listen_peer_urls=peers,
            initial_advertise_peer_urls=peers,
            initial_cluster=f"default={peers}",
        )
        start(
            "kube-apiserver",
            etcd_servers=store,
            bind_address=LOOPBACK,
            advertise_address=LOOPBACK,
            secure_port=cluster.port,
            cert_dir=folder / "certificates",
            endpoint_reconciler_type="none",
            service_cluster_ip_range="10.96.0.0/24",
            token_auth_file=tokens,
            authorization_mode="RBAC",
            service_account_issuer="lasalle-test",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            # No kubelet would take the taint of a new node away.
            disable_admission_plugins="TaintNodesByCondition",
        )
        cluster.wait_until(cluster.answers)
        client = {"kubeconfig": cluster.config, "leader_elect": "false", "secure_port": 0}
        start("kube-scheduler", **client)
        start("kube-controller-manager", **client, controllers=CONTROLLERS)
        yield cluster
