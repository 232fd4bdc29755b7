"""Real Kafka and Redis on loopback: containers where images can be had, else local processes.

`python -m tests.support.servers` keeps a pair running and prints the variables that name it.

LASALLE_TEST_KAFKA, LASALLE_TEST_REDIS               running servers to use instead
LASALLE_TEST_KAFKA_IMAGE, LASALLE_TEST_REDIS_IMAGE   images to use instead of the public ones
"""

import argparse
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import redis

from tests.support import tools
from tests.support.runners import LOOPBACK, Container, Process, free_port, is_free
from tests.support.tools import Unavailable

KAFKA_IMAGE = os.environ.get("LASALLE_TEST_KAFKA_IMAGE", f"apache/kafka:{tools.KAFKA_VERSION}")
REDIS_IMAGE = os.environ.get("LASALLE_TEST_REDIS_IMAGE", "redis:7.4.2-alpine")
CLUSTER_ID = "bGFzYWxsZS10ZXN0LWthZg"
START_TIMEOUT_SECONDS = 180
# Java's optimizing compiler and its parallel collector cost a short run more than they save it.
SHORT_RUN = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class Server(ABC):
    """A server of the caller's own, which it may kill. Its data lasts until `stop`."""

    name: str

    def __init__(self, port: int | None = None) -> None:
        self.port = port or free_port()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Starts with no data, and returns once the server answers."""
        if not is_free(self.port):
            raise RuntimeError(f"{self.name} cannot start: port {self.port} is taken")
        try:
            self._runner = self._launch()
            self._cleanup.callback(self._runner.remove)
            self._wait_until_ready()
        except BaseException:
            self.stop()
            raise

    def kill(self) -> None:
        """Ends the server with SIGKILL and keeps its data."""
        self._runner.kill()

    def restart(self) -> None:
        """Kills the server if it runs, and starts it on the same port and data."""
        self.kill()
        self._runner.start()
        self._wait_until_ready()

    def stop(self) -> None:
        """Ends the server and deletes its data."""
        self._cleanup.close()

    def _launch(self) -> Container | Process:
        try:
            return self._launch_container()
        except Unavailable as no_container:
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lasalle-"))
            try:
                return self._launch_process(Path(folder))
            except Unavailable as no_process:
                raise Unavailable(
                    f"{self.name} can run neither in a container ({no_container}) "
                    f"nor as a process ({no_process})"
                ) from None

    def _wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_TIMEOUT_SECONDS
        while self._runner.is_running() and time.monotonic() < deadline:
            with suppress(OSError, redis.RedisError):
                if self._answers():
                    return
            time.sleep(0.1)
        raise RuntimeError(f"{self.name} did not start:\n{self._runner.log()[-4000:]}")

    @abstractmethod
    def _launch_container(self) -> Container: ...

    @abstractmethod
    def _launch_process(self, folder: Path) -> Process: ...

    @abstractmethod
    def _answers(self) -> bool: ...


class KafkaServer(Server):
    """One KRaft node, both broker and controller."""

    name = "Kafka"
    java_options: tuple[str, ...] = ()

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def _properties(self, listener: str, controller: str) -> dict[str, str]:
        return {
            "process.roles": "broker,controller",
            "node.id": "1",
            "listeners": f"PLAINTEXT://{listener},CONTROLLER://{controller}",
            "advertised.listeners": f"PLAINTEXT://{self.address}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": "0",
            "offsets.topic.num.partitions": "1",
            "offsets.topic.replication.factor": "1",
            "transaction.state.log.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.min.isr": "1",
        }

    def _launch_container(self) -> Container:
        # The broker also calls itself at its advertised address, so the inner port is the same.
        properties = self._properties(f":{self.port}", f"{LOOPBACK}:9093")
        variables = {
            "KAFKA_" + key.upper().replace(".", "_"): value for key, value in properties.items()
        }
        variables["CLUSTER_ID"] = CLUSTER_ID
        return Container(KAFKA_IMAGE, inner_port=self.port, port=self.port, variables=variables)

    def _launch_process(self, folder: Path) -> Process:
        java = [tools.java(), "-Xmx768m", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        java += ["-cp", tools.kafka_class_path()]
        properties = self._properties(self.address, f"{LOOPBACK}:{free_port()}")
        properties["log.dirs"] = str(folder / "data")
        file = folder / "server.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        subprocess.run(
            [
                *java,
                *SHORT_RUN,
                "kafka.tools.StorageTool",
                "format",
                "-t",
                CLUSTER_ID,
                "-c",
                str(file),
            ],
            stdout=subprocess.DEVNULL,
            timeout=START_TIMEOUT_SECONDS,
            check=True,
        )
        return Process([*java, *self.java_options, "kafka.Kafka", str(file)], folder)

    def _answers(self) -> bool:
        # An open port proves nothing, as Docker listens first. This is an ApiVersions request:
        # length, API key, version, correlation id, no client id.
        with socket.create_connection((LOOPBACK, self.port), timeout=2) as connection:
            connection.sendall(struct.pack(">ihhih", 10, 18, 0, 1, -1))
            return bool(connection.recv(4096))


class BriefKafka(KafkaServer):
    """A broker for tests, which starts sooner and has a lower top speed. No benchmark uses it."""

    java_options = SHORT_RUN

    def _properties(self, listener: str, controller: str) -> dict[str, str]:
        # As Kafka has it by default, so that tests can show that no service brings it about.
        return super()._properties(listener, controller) | {"auto.create.topics.enable": "true"}


class RedisServer(Server):
    name = "Redis"

    @property
    def url(self) -> str:
        return f"redis://{LOOPBACK}:{self.port}/0"

    def wipe(self) -> None:
        """Deletes every key."""
        with redis.Redis.from_url(self.url) as client:
            client.flushall()

    def _launch_container(self) -> Container:
        command = "redis-server --appendonly yes --protected-mode no"
        return Container(REDIS_IMAGE, inner_port=6379, port=self.port, command=command)

    def _launch_process(self, folder: Path) -> Process:
        options = ["--appendonly", "yes", "--bind", LOOPBACK, "--port", str(self.port)]
        return Process([tools.redis_server(), *options], folder)

    def _answers(self) -> bool:
        with redis.Redis.from_url(self.url) as client:
            return bool(client.ping())


@contextmanager
def any_kafka(kind: type[KafkaServer] = KafkaServer) -> Iterator[str]:
    """The address in LASALLE_TEST_KAFKA, else that of a new broker."""
    with ExitStack() as stack:
        yield os.environ.get("LASALLE_TEST_KAFKA") or stack.enter_context(kind()).address


@contextmanager
def any_redis() -> Iterator[str]:
    """The URL in LASALLE_TEST_REDIS, else that of a new server."""
    with ExitStack() as stack:
        yield os.environ.get("LASALLE_TEST_REDIS") or stack.enter_context(RedisServer()).url


def main() -> None:
    parser = argparse.ArgumentParser(description="Runs Kafka and Redis until Ctrl-C.")
    parser.add_argument("--kafka-port", type=int, help="by default, a free one")
    parser.add_argument("--redis-port", type=int, help="by default, a free one")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with KafkaServer(options.kafka_port) as broker, RedisServer(options.redis_port) as store:
            print(f"export LASALLE_TEST_KAFKA={broker.address}")
            print(f"export LASALLE_TEST_REDIS={store.url}", flush=True)
            signal.pause()
    except (Unavailable, RuntimeError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
