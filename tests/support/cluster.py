"""A cluster of real Kafka brokers, with Kafka's own timing, whose members can be made to fail.

with KafkaCluster() as cluster:  # or own_server(KafkaCluster)
    broker = cluster.leader_of("lasalle.matching-0")
    broker.freeze()
"""

import io
import socket
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Self

from tests.support import tools
from tests.support.runners import LOOPBACK, Process, free_port
from tests.support.servers import CLUSTER_ID, SHORT_RUN, START_TIMEOUT_SECONDS

ANSWER_SECONDS = 2


class Machine(NamedTuple):
    """Where a server runs: its IP address, and the words that run a command there."""

    ip: str = LOOPBACK
    enter: tuple[str, ...] = ()


class Partition(NamedTuple):
    topic: str
    leader: int
    replicas: frozenset[int]
    in_sync: frozenset[int]


class Broker:
    """One KRaft node, both broker and controller."""

    def __init__(self, number: int, machine: Machine) -> None:
        self.number = number
        self.machine = machine
        self.port = free_port()
        self.address = f"{machine.ip}:{self.port}"
        self.controller = f"{machine.ip}:{free_port()}"
        self.process: Process

    def kill(self) -> None:
        """Ends the broker with SIGKILL and keeps its data."""
        self.process.kill()

    def restart(self) -> None:
        """Kills the broker if it runs, starts it on the same data, and waits until it answers."""
        self.process.kill()
        self.process.start()
        _wait_until(lambda: self.number in self.describe()[0], [self])

    def freeze(self) -> None:
        self.process.freeze()

    def thaw(self) -> None:
        self.process.thaw()

    def describe(self) -> tuple[set[int], list[Partition]]:
        """Returns the live brokers and every partition, as this broker knows them.

        Raises OSError if it does not answer.
        """
        # A Metadata request: API key, version, correlation id, no client id, all topics, make none.
        request = struct.pack(">hhihi?", 3, 4, 1, -1, -1, False)
        with socket.create_connection((self.machine.ip, self.port), ANSWER_SECONDS) as connection:
            connection.sendall(struct.pack(">i", len(request)) + request)
            with connection.makefile("rb") as stream:
                size = int.from_bytes(stream.read(4))
                reply = stream.read(size)
        if not size or len(reply) < size:
            raise ConnectionError(f"broker {self.number} closed the connection")
        return _parse_metadata(io.BytesIO(reply))


class KafkaCluster:
    """Brokers as local processes: three on loopback, or one on each of `machines`.

    Their data lasts until `stop`. Their logs go with it, unless `logs` names a folder for them.
    """

    def __init__(
        self, machines: Sequence[Machine] = (Machine(),) * 3, logs: Path | None = None
    ) -> None:
        self.brokers = [Broker(number, machine) for number, machine in enumerate(machines, 1)]
        self.address = ",".join(broker.address for broker in self.brokers)
        self._logs = logs
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Starts with no data, and returns once every broker has joined."""
        java = [tools.java(), "-Xms64m", "-Xmx400m", *SHORT_RUN, "-cp", tools.kafka_class_path()]
        java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
        java += ["-Dorg.slf4j.simpleLogger.showDateTime=true"]
        java += ["-Dorg.slf4j.simpleLogger.dateTimeFormat=HH:mm:ss.SSS"]
        try:
            data = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lasalle-")))
            with ThreadPoolExecutor() as pool:
                files = list(pool.map(lambda one: self._format(one, java, data), self.brokers))
            for broker, file in zip(self.brokers, files, strict=True):
                folder = (self._logs or data) / f"broker-{broker.number}"
                folder.mkdir(exist_ok=True)
                command = [*broker.machine.enter, *java, "kafka.Kafka", str(file)]
                broker.process = Process(command, folder)
                self._cleanup.callback(broker.kill)
            self.wait_until_whole()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """Ends the brokers, frozen or not, and deletes their data."""
        self._cleanup.close()

    def leader_of(self, topic: str) -> Broker:
        """Returns the leader of a topic's first partition, as the first broker to answer has it."""
        for broker in self.brokers:
            with suppress(OSError):
                for partition in broker.describe()[1]:
                    if partition.topic == topic and partition.leader > 0:
                        return self.brokers[partition.leader - 1]
        raise LookupError(f"no broker knows a leader of {topic}")

    def is_whole(self) -> bool:
        """Whether every broker answers that all are live, and that every replica is in sync."""
        try:
            views = [broker.describe() for broker in self.brokers]
        except OSError:
            return False
        return all(
            len(live) == len(self.brokers)
            and all(one.leader > 0 and one.in_sync == one.replicas for one in partitions)
            and set(partitions) == set(views[0][1])
            for live, partitions in views
        )

    def wait_until_whole(self) -> None:
        _wait_until(self.is_whole, self.brokers)

    def _format(self, broker: Broker, java: list[str], data: Path) -> Path:
        """Prepares a broker's storage, and returns its file of properties."""
        properties = {
            "process.roles": "broker,controller",
            "node.id": broker.number,
            "listeners": f"PLAINTEXT://{broker.address},CONTROLLER://{broker.controller}",
            "advertised.listeners": f"PLAINTEXT://{broker.address}",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(
                f"{one.number}@{one.controller}" for one in self.brokers
            ),
            "log.dirs": data / f"data-{broker.number}",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": min(len(self.brokers), 3),
            # These two only save memory and start-up time.
            "offsets.topic.num.partitions": 3,
            "log.cleaner.dedupe.buffer.size": 16 * 2**20,
        }
        file = data / f"broker-{broker.number}.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        subprocess.run(
            [*java, "kafka.tools.StorageTool", "format", "-t", CLUSTER_ID, "-c", str(file)],
            stdout=subprocess.DEVNULL,
            timeout=START_TIMEOUT_SECONDS,
            check=True,
        )
        return file


def _wait_until(holds: Callable[[], bool], brokers: Sequence[Broker]) -> None:
    """Waits for a condition. Raises, with the brokers' logs, if one ends or time runs out."""
    deadline = time.monotonic() + START_TIMEOUT_SECONDS
    while all(one.process.is_running() for one in brokers) and time.monotonic() < deadline:
        with suppress(OSError):
            if holds():
                return
        time.sleep(0.2)
    logs = "".join(f"\nBroker {one.number}:\n{one.process.log()[-2000:]}" for one in brokers)
    raise RuntimeError(f"Kafka did not become ready.{logs}")


def _parse_metadata(reply: io.BytesIO) -> tuple[set[int], list[Partition]]:
    """Reads a Metadata response of version 4."""

    def number(size: int = 4) -> int:
        return int.from_bytes(reply.read(size), signed=True)

    def text() -> str:
        return reply.read(max(number(2), 0)).decode()

    def numbers() -> frozenset[int]:
        return frozenset(number() for _ in range(number()))

    reply.read(8)  # The correlation id and the throttle time.
    live = set()
    for _ in range(number()):
        broker, _host, _port, _rack = number(), text(), number(), text()
        live.add(broker)
    _cluster, _controller = text(), number()
    partitions = []
    for _ in range(number()):
        _error, topic, _internal = number(2), text(), number(1)
        for _ in range(number()):
            _error, _index = number(2), number()
            partitions.append(Partition(topic, number(), numbers(), numbers()))
    return live, partitions
