"""One service on a gRPC server, with health and reflection."""

import asyncio
import socket
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import starmap
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from grpc_health.v1 import health, health_pb2

from lasalle_runtime.addresses import join_address
from lasalle_runtime.errors import Fenced, StartupError, Unavailable
from lasalle_runtime.event_loop import Signal, cancel, race
from lasalle_runtime.faults import Faults
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import DEFAULT_PORTS, MATCHING, SESSION
from lasalle_runtime.serving.authenticator import Authenticator
from lasalle_runtime.serving.directory import GET_DIRECTORY, PartialDirectory, keep_announcing
from lasalle_runtime.serving.rpc import Behavior, Context, bind, fail
from lasalle_runtime.serving.standard import standard_behaviors
from lasalle_runtime.serving.strangers import Strangers, connection_options
from lasalle_runtime.serving.testing import TESTING, ProcessTesting
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.traffic import Traffic

MAX_REQUEST_BYTES = 1 << 20
STOP_SECONDS = 20
# The health service's name for "the process is alive". The empty name is "ready for calls".
LIVENESS = "liveness"
SERVING = health_pb2.HealthCheckResponse.SERVING
NOT_SERVING = health_pb2.HealthCheckResponse.NOT_SERVING
OPTIONS = (
    # By default a second server would share a taken port without a word.
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    # Missed pings end a stream, which is what cancel on disconnect acts on.
    ("grpc.keepalive_time_ms", 5_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", 1_000),
)


@dataclass(frozen=True)
class Service:
    """What a service gives to its server: its RPCs, their methods and its journals' nodes."""

    descriptor: ServiceDescriptor
    api: object
    nodes: Sequence[Node[Any]]
    # Each runs for as long as the service does.
    chores: Sequence[Callable[[], Coroutine[Any, Any, None]]] = ()


Builder = Callable[[Host], Service]


class Listener:
    """A gRPC port, with health and reflection."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._server = grpc.aio.server(options=[*OPTIONS, *connection_options()])
        self.port = _listen(self._server, name, settings)
        self._health = health.aio.HealthServicer()

    async def start(
        self, services: Sequence[ServiceDescriptor], behaviors: Mapping[MethodDescriptor, Behavior]
    ) -> None:
        """Starts answering. It is alive from then on, and none of the services is ready yet."""
        strangers, every = Strangers(), dict(behaviors)
        names = [service.full_name for service in services]
        for method, behavior in standard_behaviors(self._health, names).items():
            lasts = method.server_streaming
            every[method] = strangers.for_a_while(method.name, behavior) if lasts else behavior
        self._server.add_generic_rpc_handlers(_handlers(every, strangers))
        await self._health.set(LIVENESS, SERVING)
        await self.report(dict.fromkeys(services, False))
        await self._server.start()

    async def report(self, readiness: Mapping[ServiceDescriptor, bool]) -> None:
        """Tells the health service which services are ready. The port is, once all are."""
        by_name = {service.full_name: ready for service, ready in readiness.items()}
        for name, ready in (by_name | {"": all(by_name.values())}).items():
            await self._health.set(name, SERVING if ready else NOT_SERVING)

    async def report_stopping(self) -> None:
        await self._health.enter_graceful_shutdown()

    async def stop(self, grace_seconds: float | None = None) -> None:
        await self._server.stop(grace_seconds)


class Server:
    """Runs a service. Without `listens` it has no port, and is called only through `answer`."""

    def __init__(
        self,
        name: str,
        build: Builder,
        settings: Settings,
        backend: Backend,
        wall_time: Callable[[], int] | None = None,
        *,
        listens: bool = True,
        faults: Faults | None = None,
        traffic: Traffic | None = None,
    ) -> None:
        self._name = name
        self._listener = Listener(name, settings) if listens else None
        self.port = self._listener.port if self._listener else 0
        address = settings.advertise or f":{self.port}"
        faults, traffic = faults or Faults(), traffic or Traffic()
        host = Host(settings, backend, address, wall_time or time.time_ns, faults, traffic)
        self._host = host
        self.service = build(host)
        # Notified when `is_ready` may have changed.
        self.health_changed = Signal()
        self._authenticator = Authenticator(backend.log, settings)
        serve = partial(bind, authenticator=self._authenticator, traffic=traffic, faults=faults)
        self._behaviors = serve(self.service.descriptor.methods, self.service.api)
        self._behaviors |= serve(TESTING.methods, ProcessTesting(settings, traffic, faults))
        if name != SESSION:
            self._behaviors |= serve([GET_DIRECTORY], PartialDirectory(host, self.service.nodes))
        for node in self.service.nodes:
            traffic.catching_up[node.journal] = partial(node.query, lambda _: None)
        self._ready = asyncio.Event()
        self._nodes: list[asyncio.Task[None]] = []
        self._chores: list[asyncio.Task[None]] = []
        self._killed = False
        # Each call that came through `answer`, by the timer that can end it.
        self._guests: set[asyncio.Timeout] = set()

    @property
    def is_ready(self) -> bool:
        return not self._killed and all(node.ready for node in self.service.nodes)

    async def start(self) -> None:
        """Starts listening and recovering, and returns without waiting for the recovery.

        So probes are answered during a long one.
        """
        if self._listener:
            await self._listener.start([self.service.descriptor], self._behaviors)
        chores = [self._authenticator.run(), *(chore() for chore in self.service.chores)]
        if self._name == MATCHING and (roster := self._host.backend.roster):
            chores.append(keep_announcing(roster, self._host.address))
        chores += map(self._watch, self.service.nodes)
        self._chores = [asyncio.create_task(chore) for chore in chores]
        self._nodes = [asyncio.create_task(node.run()) for node in self.service.nodes]

    async def answer(
        self, method: MethodDescriptor, request: object, context: Context
    ) -> bytes | None:
        """Answers a call that came to another port of this process, unless it is killed first."""
        with suppress(TimeoutError):
            async with asyncio.timeout(None) as timer:
                self._guests.add(timer)
                try:
                    if not self._killed:
                        return await self._behaviors[method](request, context)
                finally:
                    self._guests.discard(timer)
        fail(context, method.name, Unavailable(f"The {self._name} service is down."))
        return None if method.server_streaming else b""

    async def ready(self) -> None:
        """Waits until every journal is served or stood by for. Raises if the service fails."""
        await race(self._ready.wait(), self.wait())

    async def wait(self) -> None:
        """Waits until the service can go on no longer, and raises the cause."""
        tasks = self._nodes + self._chores
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        try:
            for task in done:
                if not task.cancelled():
                    task.result()
        except Fenced as fenced:
            raise StartupError(str(fenced)) from None

    async def stop(self) -> None:
        """Answers the calls that it has taken, and stores snapshots for a quick restart."""
        if self._listener:
            await self._listener.report_stopping()
        nodes = zip(self.service.nodes, self._nodes, strict=False)
        if finishing := [task for node, task in nodes if node.stop()]:
            await asyncio.wait(finishing, timeout=STOP_SECONDS)
        await self.kill(grace_seconds=0.1)

    async def kill(self, grace_seconds: float | None = None) -> None:
        """Stops at once, with no snapshot. Open calls get `grace_seconds` to end."""
        await cancel(self._nodes + self._chores)
        if self._listener:
            await self._listener.stop(grace_seconds)
        self._killed = True
        self.health_changed.notify()
        while self._guests:
            self._guests.pop().reschedule(0)

    async def _watch(self, node: Node[Any]) -> None:
        """Reports health again whenever a node becomes ready or stops being so."""
        reported = None
        while True:
            while reported != node.ready:
                reported = node.ready
                await self._report_health()
            await node.changed.wait()

    async def _report_health(self) -> None:
        ready = self.is_ready
        if self._listener:
            await self._listener.report({self.service.descriptor: ready})
        self.health_changed.notify()
        if ready:
            self._ready.set()


def _handlers(
    behaviors: Mapping[MethodDescriptor, Behavior], strangers: Strangers
) -> list[grpc.GenericRpcHandler]:
    """Returns a gRPC handler for each service, which takes and gives plain bytes."""
    # gRPC parses no request, since it would send a parser's exception text to the client.
    services: dict[str, dict[str, grpc.RpcMethodHandler[bytes, bytes]]] = {}
    for method, behavior in behaviors.items():
        streams = method.server_streaming
        if not method.client_streaming:
            behavior = strangers.reading_request(method.name, behavior, streams=streams)
        services.setdefault(method.containing_service.full_name, {})[method.name] = (
            grpc.stream_stream_rpc_method_handler(behavior)
            if streams
            else grpc.stream_unary_rpc_method_handler(behavior)
        )
    return list(starmap(grpc.method_handlers_generic_handler, services.items()))


def check_port(host: str, port: int) -> None:
    """Raises StartupError, with the cause, if a port cannot be listened on.

    gRPC would only log that it failed.
    """
    listening_socket(host, port).close()


def listening_socket(host: str, port: int) -> socket.socket:
    """Returns a socket that listens on a port, or raises StartupError with the cause."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split(" (while")[0].lower()
        raise StartupError(f"Cannot listen on {join_address(host, port)}: {cause}.") from None


def _listen(server: grpc.aio.Server, name: str, settings: Settings) -> int:
    """Binds the service's port, with TLS if a certificate is set, and returns its number."""
    port = DEFAULT_PORTS[name] if settings.port is None else settings.port
    check_port(settings.host, port)
    address = join_address(settings.host, port)
    try:
        if settings.tls_certificate and settings.tls_key:
            pair = (settings.tls_key.read_bytes(), settings.tls_certificate.read_bytes())
            return server.add_secure_port(address, grpc.ssl_server_credentials([pair]))
        return server.add_insecure_port(address)
    except OSError as error:
        raise StartupError(f"Cannot read {error.filename}: {error.strerror}.") from None
    except RuntimeError:
        hint = "; check the TLS certificate and key" if settings.tls_key else ""
        raise StartupError(f"Cannot listen on {address}{hint}.") from None
