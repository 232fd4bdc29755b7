"""The processes of a deployed exchange: brokers, Redis, services, a standby and fronts."""

import asyncio
import os
import re
import secrets
import sys
from contextlib import ExitStack, suppress

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from redis import RedisError
from redis.asyncio import Redis

from lasalle_runtime.names import ALL_JOURNALS, JOURNALS, WIRE_PORTS
from tests.chaos.liveness import Stuck
from tests.support import tools
from tests.support.cluster import KafkaCluster, Machine
from tests.support.runners import Process, free_port

NAMESPACE = "chaos"
START = "2026-10-05 10:00"
ANSWER_SECONDS = 1
MATCHERS = ("matching-a", "matching-b")


class Member:
    """Redis or a service, on its machine."""

    def __init__(self, name, machine):
        self.name = name
        self.machine = machine
        self.port = free_port()
        self.address = f"{machine.ip}:{self.port}"
        self.process = None

    async def answers(self):
        raise NotImplementedError

    async def ready(self):
        """Waits until it answers. Raises Stuck if it has ended."""
        while not await self.answers():
            if not self.process.is_running():
                last = self.process.log().strip().rpartition("\n")[2]
                raise Stuck(f"{self.name} ended by itself: {last}")
            await asyncio.sleep(0.2)


class RedisMember(Member):
    def client(self):
        return Redis(host=self.machine.ip, port=self.port, protocol=2)

    async def answers(self):
        with suppress(RedisError, OSError):
            async with asyncio.timeout(ANSWER_SECONDS), self.client() as redis:
                return await redis.ping()
        return False


class Service(Member):
    def __init__(self, name, machine):
        super().__init__(name, machine)
        self.metrics_port = free_port()

    def channel(self):
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        return grpc.aio.insecure_channel(self.address, options)

    async def answers(self):
        with suppress(grpc.RpcError):
            async with self.channel() as channel:
                check = health_pb2_grpc.HealthStub(channel).Check
                reply = await check(health_pb2.HealthCheckRequest(), timeout=ANSWER_SECONDS)
            return reply.status == health_pb2.HealthCheckResponse.SERVING
        return False

    async def shards(self):
        """Returns the shards that it writes, by its own metrics."""
        reader, writer = await asyncio.open_connection(self.machine.ip, self.metrics_port)
        try:
            writer.write(b"GET /metrics HTTP/1.0\r\n\r\n")
            page = (await reader.read()).decode()
        finally:
            writer.close()
        return [int(n) for n in re.findall(r'lasalle_serving\{journal="matching-(\d)"\} 1', page)]


def served_by(python=None):
    """Returns a launcher of `lasalle serve`, from this installation or another interpreter's."""

    def launch(service, machine, folder, variables):
        left_out = ("LASALLE_", "PYTHONPATH") if python else ("LASALLE_",)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(left_out)}
        command = [*machine.enter, python or sys.executable, "-m", "lasalle", "serve", service]
        return Process(command, folder, inherited | variables)

    return launch


class Deployment:
    """Each process has a machine from `new_machine`, and a folder for its log in `logs`.

    A firm finds the gateway by way of a front, so without fronts there is none.
    """

    def __init__(self, logs, launch, new_machine=Machine, *, brokers=3, fronts=2, gateway=True):
        self.logs = logs
        self.desk_token = secrets.token_urlsafe()
        self.kafka = KafkaCluster([new_machine() for _ in range(brokers)], logs)
        self.redis = RedisMember("redis", new_machine())
        self.fronts = [Service(f"front-{n + 1}", new_machine()) for n in range(fronts)]
        self.matchers = [Service(name, new_machine()) for name in MATCHERS]
        self.session, self.risk, self.settlement = (
            Service(name, new_machine()) for name in ("session", "risk", "settlement")
        )
        self.services = [self.session, self.risk, self.settlement, *self.matchers, *self.fronts]
        self.gateway = Service("gateway", new_machine()) if gateway and fronts else None
        self.services += filter(None, [self.gateway])
        self.journals = ALL_JOURNALS if self.gateway else JOURNALS
        self._launch = launch
        self._cleanup = ExitStack()

    def __enter__(self):
        """Starts everything, and returns without waiting for the services."""
        with ExitStack() as stack:
            stack.enter_context(self.kafka)
            options = ["--bind", self.redis.machine.ip, "--port", str(self.redis.port)]
            options += ["--appendonly", "yes", "--protected-mode", "no"]
            command = [*self.redis.machine.enter, tools.redis_server(), *options]
            self.redis.process = Process(command, self._folder(self.redis))
            stack.callback(self.redis.process.kill)
            for one in self.services:
                service, folder = one.name.partition("-")[0], self._folder(one)
                one.process = self._launch(service, one.machine, folder, self._variables(one))
                stack.callback(one.process.kill)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *exception):
        self._cleanup.close()

    async def ready(self):
        """Waits until every process answers, and every replica is in sync."""
        for member in (self.redis, *self.services):
            await member.ready()
        await self.in_sync()

    async def in_sync(self):
        while not await asyncio.to_thread(self.kafka.is_whole):  # noqa: ASYNC110
            await asyncio.sleep(0.2)

    async def matchers_by_shards(self):
        """Returns each matcher with the shards that it writes, the one with more first."""
        written = [(one, await one.shards()) for one in self.matchers]
        return sorted(written, key=lambda pair: -len(pair[1]))

    def _folder(self, member):
        (self.logs / member.name).mkdir()
        return self.logs / member.name

    def _variables(self, service):
        settings = {
            "namespace": NAMESPACE,
            "host": service.machine.ip,
            "port": service.port,
            "advertise": service.address,
            "metrics_port": service.metrics_port,
            "desk_token": self.desk_token,
            "kafka": self.kafka.address,
            "kafka_replicas": len(self.kafka.brokers),
            "redis": f"redis://{self.redis.address}/0",
            "at": START,
            "snapshot_seconds": 2,
            "election": service in self.matchers,
        }
        if service is self.gateway:
            settings["gateway_host"] = service.machine.ip
            settings["gateway_ports"] = ",".join(str(free_port()) for _ in range(WIRE_PORTS))
        elif self.gateway and service in self.fronts:
            settings["gateway_address"] = self.gateway.address
        return {f"LASALLE_{name.upper()}": str(value) for name, value in settings.items()}
