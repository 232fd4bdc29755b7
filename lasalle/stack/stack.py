"""The four services of one exchange, started and stopped together."""

import asyncio
import os
import secrets
import shutil
import tempfile
import weakref
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import grpc

from lasalle.client.forks import check_process, is_inherited
from lasalle.client.timers import time_limit
from lasalle.stack.one_address import OneAddress
from lasalle.stack.runners import Child, InProcess, Local, Runner
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.times import iso_time
from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.errors import LogError, SnapshotError, StartupError
from lasalle_runtime.event_loop import Signal, cancel, race
from lasalle_runtime.json_logging import quiet_libraries
from lasalle_runtime.names import SERVICES, SESSION
from lasalle_runtime.serving.server import check_port
from lasalle_runtime.settings import Settings, load_settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.storage.sqlite import open_embedded

HIGHEST_PORT = 65535
PAUSE_SECONDS = 5


@dataclass(frozen=True)
class StackOptions:
    # When a new exchange's clock starts, in nanoseconds. With no speed either, the clock is real.
    at: int | None = None
    speed: float | None = None
    # The embedded exchange's folder; by default a temporary one.
    data: Path | None = None
    kafka: str | None = None
    redis: str | None = None
    # By default a fresh one, which is deleted at the end.
    namespace: str | None = None
    host: str = "127.0.0.1"
    # The one address's, which the other services' follow. 0 takes any free ports.
    port: int = 0
    notices: Path | None = None
    seed: int = 0
    desk_token: str | None = None
    # What an embedded exchange reads real time from, if not `time.time_ns`.
    wall_time: Callable[[], int] | None = None


class Stack:
    def __init__(self, settings: Settings, backend: Backend, runners: dict[str, Runner]) -> None:
        self.desk_token = settings.trade_desk_token
        self.settings = settings
        self.backend = backend
        self.runners = runners
        self._ports: dict[str, int] = {}
        self._one_address: OneAddress | None = None
        self._watchers: dict[str, asyncio.Task[None]] = {}
        self._death: Exception | None = None
        self._died = Signal()

    @property
    def address(self) -> str:
        """The one address, which answers for every service. It is listed as session's."""
        return self.addresses[SESSION]

    @property
    def addresses(self) -> dict[str, str]:
        host = reachable(self.settings.host)
        return {service: join_address(host, self._ports[service]) for service in SERVICES}

    @property
    def root_certificates(self) -> bytes | None:
        """What a client must trust, if the services use TLS."""
        certificate = self.settings.tls_certificate
        return certificate.read_bytes() if certificate else None

    async def crash(self, name: str) -> None:
        """Kills a service and starts it again; or, for "redis", loses every snapshot."""
        if name == "redis":
            try:
                return await self.backend.snapshots.destroy()
            except SnapshotError as error:
                raise StartupError(str(error)) from None
        if name not in self.runners:
            raise ValueError(f"{quoted(name)} is not redis or one of {', '.join(SERVICES)}.")
        await cancel([self._watchers.pop(name)])
        await self.runners[name].kill()
        assert self._one_address
        await self._one_address.lead_to(name, None)
        await self._start(name, self._ports[name])

    async def wait(self) -> None:
        """Raises when a service dies."""
        while self._death is None:
            await self._died.wait()
        raise self._death

    async def start(self, ports: dict[str, int]) -> None:
        self._one_address = OneAddress(
            self.settings.model_copy(update={"port": ports[SESSION]}), self.root_certificates
        )
        self._ports[SESSION] = await self._one_address.start()
        starting = [asyncio.create_task(self._start(name, port)) for name, port in ports.items()]
        try:
            await asyncio.gather(*starting)
        finally:
            await cancel(starting)
        try:
            await race(self._start_clock(), self.wait())
        except grpc.aio.AioRpcError as error:
            tls = " With TLS, the certificate must name that host, and its file end with its root."
            raise StartupError(
                f"The exchange at {self.address} did not start: {error.details()}"
                + (tls if self.root_certificates else "")
            ) from None

    async def stop(self, *, keep: bool) -> None:
        if keep and len(self._watchers) == len(SERVICES) and self._death is None:
            with suppress(grpc.RpcError, TimeoutError):
                async with time_limit(PAUSE_SECONDS):
                    await self._pause_clock()
        await cancel(self._watchers.values())
        runners = self.runners.values()
        try:
            await asyncio.gather(*(runner.stop() if keep else runner.kill() for runner in runners))
        finally:
            if self._one_address:
                await self._one_address.stop()

    async def _start(self, service: str, port: int) -> None:
        assert self._one_address
        runner = self.runners[service]
        # The one address has session's port, so that it outlasts a crash of session.
        settings = self.settings.model_copy(update={"port": 0 if service == SESSION else port})
        port = await runner.start(settings)
        self._ports.setdefault(service, port)
        server = runner.server if isinstance(runner, Local) else None
        await self._one_address.lead_to(service, server or port)
        self._watchers[service] = asyncio.create_task(self._watch(service))

    async def _watch(self, service: str) -> None:
        try:
            await self.runners[service].wait()
            self._death = StartupError(f"The {service} service has ended.")
        except Exception as error:
            self._death = error
        self._died.notify()

    async def _start_clock(self) -> None:
        """Returns once every service has caught up with the clock."""
        async with self._channel() as channel:
            stub = SessionServiceStub(channel)
            still = session.AdvanceClockRequest(by_nanoseconds=0)
            clock = await stub.AdvanceClock(still, metadata=self._metadata())
            speed = self.settings.speed
            if speed is not None and speed != clock.speed and clock.mode != session.CLOCK_MODE_REAL:
                request = session.SetClockSpeedRequest(speed=speed)
                await stub.SetClockSpeed(request, metadata=self._metadata())

    async def _pause_clock(self) -> None:
        """A fast clock would otherwise run on while the whole exchange is down."""
        async with self._channel() as channel:
            await SessionServiceStub(channel).SetClockSpeed(
                session.SetClockSpeedRequest(speed=0), metadata=self._metadata()
            )

    def _channel(self) -> grpc.aio.Channel:
        options = [("grpc.enable_http_proxy", 0)]
        if self.root_certificates is None:
            return grpc.aio.insecure_channel(self.address, options)
        credentials = grpc.ssl_channel_credentials(self.root_certificates)
        return grpc.aio.secure_channel(self.address, credentials, options)

    def _metadata(self) -> tuple[tuple[str, str]]:
        return (("authorization", f"Bearer {self.desk_token}"),)


@asynccontextmanager
async def running(options: StackOptions) -> AsyncIterator[Stack]:
    """An exchange that is ready for calls, and is stopped at the end."""
    check_process()
    settings = _settings(options)
    ports = _ports(options)
    keep = options.namespace is not None if options.kafka else options.data is not None
    async with AsyncExitStack() as exits:
        runners: dict[str, Runner]
        if options.kafka:
            backend = await _open_deployed(settings, exits, keep=keep)
            runners = {service: Child(service) for service in SERVICES}
        else:
            folder = options.data or _temporary_folder(exits)
            backend = open_embedded(folder, durable=keep)
            exits.push_async_callback(backend.close)
            runners = {
                service: InProcess(service, backend, options.wall_time) for service in SERVICES
            }
        stack = Stack(settings, backend, runners)
        exits.push_async_callback(stack.stop, keep=keep)
        await stack.start(ports)
        yield stack


def _temporary_folder(exits: AsyncExitStack) -> Path:
    """Makes a folder that goes at the end, but not when a forked child of this process exits."""
    folder = tempfile.mkdtemp()

    def remove() -> None:
        if not is_inherited():
            shutil.rmtree(folder, ignore_errors=True)

    exits.callback(weakref.finalize(exits, remove))
    return Path(folder)


def _settings(options: StackOptions) -> Settings:
    if bool(options.kafka) != bool(options.redis):
        raise StartupError("Give both Kafka and Redis, or neither for an embedded exchange.")
    if options.kafka and options.data:
        raise StartupError("A data folder is for the embedded exchange; Kafka keeps its own.")
    secret = {"desk_token": options.desk_token} if options.desk_token else {}
    return load_settings(
        at=None if options.at is None else iso_time(options.at),
        speed=options.speed,
        kafka=options.kafka,
        redis=options.redis,
        namespace=options.namespace or f"lasalle-{secrets.token_hex(6)}",
        host=options.host,
        notices=options.notices,
        seed=options.seed,
        log_level=os.environ.get("LASALLE_LOG_LEVEL") or "WARNING",
        # These describe one process of a deployment, so they are never taken from the environment.
        advertise=None,
        stack_id=secrets.token_hex(8) if options.kafka else "",
        metrics_port=None,
        election=False,
        shard_groups=1,
        shards=Settings.model_fields["shards"].default,
        **secret,
    )


def _ports(options: StackOptions) -> dict[str, int]:
    if not 0 <= options.port <= HIGHEST_PORT - len(SERVICES):
        raise StartupError(f"The port is 0 to {HIGHEST_PORT - len(SERVICES)}.")
    ports = {name: options.port and options.port + index for index, name in enumerate(SERVICES)}
    for port in ports.values():
        check_port(options.host, port)
    return ports


async def _open_deployed(settings: Settings, exits: AsyncExitStack, *, keep: bool) -> Backend:
    # Imported here, so that an embedded exchange never loads Kafka's and Redis's clients.
    from lasalle_runtime.storage.deployed import open_deployed

    async def destroy() -> None:
        with suppress(LogError, SnapshotError):
            await backend.log.destroy()
            await backend.snapshots.destroy()

    quiet_libraries()
    backend = await open_deployed(settings)
    exits.push_async_callback(backend.close)
    if not keep:
        exits.push_async_callback(destroy)
    try:
        await backend.snapshots.load(SESSION)
    except SnapshotError as error:
        raise StartupError(f"Cannot use {error}") from None
    return backend
