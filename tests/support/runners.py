"""The two ways to run a server, with the same controls: a local process and a container."""

import os
import random
import signal
import socket
import subprocess
from pathlib import Path

from testcontainers.core.config import testcontainers_config
from testcontainers.core.container import DockerContainer
from testcontainers.core.network import Network

from tests.support import tools

LOOPBACK = "127.0.0.1"
MOST_WORKERS = 8

_given_out: set[int] = set()


def free_port() -> int:
    """A loopback port below the ephemeral range, so no client takes it during a restart."""
    # A seeded generator would give every test process the same ports.
    # A port is free until its server starts, so each worker has its own and gives each out once.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % MOST_WORKERS
    for port in random.SystemRandom().sample(range(20_000 + worker, 32_000, MOST_WORKERS), 100):
        if port not in _given_out and is_free(port):
            _given_out.add(port)
            return port
    raise RuntimeError("found no free port on loopback")


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True


class Process:
    def __init__(
        self, command: list[str], folder: Path, environment: dict[str, str] | None = None
    ) -> None:
        self._command = command
        self._environment = environment
        self._log_path = folder / "server.log"
        self.start()

    def start(self) -> None:
        with self._log_path.open("ab") as log:
            self._process = subprocess.Popen(
                self._command,
                cwd=self._log_path.parent,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def is_running(self) -> bool:
        return self._process.poll() is None

    def log(self) -> str:
        return self._log_path.read_text(errors="replace")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def terminate(self) -> None:
        self._process.terminate()
        self._process.wait()

    def freeze(self) -> None:
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._process.send_signal(signal.SIGCONT)

    def remove(self) -> None:
        self.kill()


def container_image(name: str) -> str:
    """Obtains an image for testcontainers, and the one that cleans up after it."""
    prefix = testcontainers_config.hub_image_name_prefix
    tools.docker_image(prefix + name)
    if not testcontainers_config.ryuk_disabled:
        tools.docker_image(prefix + testcontainers_config.ryuk_image)
    return name


class Container:
    def __init__(
        self,
        image: str,
        *,
        inner_port: int,
        port: int,
        command: str | None = None,
        variables: dict[str, str] | None = None,
        network: Network | None = None,
    ) -> None:
        self._owner = DockerContainer(
            container_image(image), command=command, env=variables, network=network
        )
        # A fixed port outlives a restart. with_bind_ports would open it on every interface.
        self._owner.ports[f"{inner_port}/tcp"] = (LOOPBACK, port)  # type: ignore[assignment]
        self._container = self._owner.__enter__().get_wrapped_container()

    def start(self) -> None:
        self._container.start()

    def is_running(self) -> bool:
        self._container.reload()
        return bool(self._container.status == "running")

    def log(self) -> str:
        return str(self._container.logs(), errors="replace")

    def succeeds(self, command: list[str]) -> bool:
        return bool(self._container.exec_run(command).exit_code == 0)

    def kill(self) -> None:
        if self.is_running():
            self._container.kill()
            self._container.wait()

    def remove(self) -> None:
        self._owner.stop()
