"""The services of one exchange, started and stopped together."""

import asyncio
import os
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import grpc
from google.protobuf.message import Message

from lasalle.client.exchange import Connecting, connect_async
from lasalle.client.forks import check_process
from lasalle.client.timers import time_limit
from lasalle.front.conductor import Escort
from lasalle.stack.one_address import OneAddress
from lasalle.stack.runners import Child, InProcess, Local, Runner
from lasalle.stack.storage import Storage
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.gateway_pb2 import GetGatewayRequest
from lasalle_proto.v1.gateway_pb2_grpc import GatewayServiceStub
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_rulebook.errors import quoted
from lasalle_rulebook.times import iso_time
from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.errors import Refusal, SnapshotError, StartupError, no_gateway
from lasalle_runtime.event_loop import Signal, cancel, gather, race
from lasalle_runtime.faults import Faults
from lasalle_runtime.names import (
    ALL_SERVICES,
    GATEWAY,
    PORT_OFFSETS,
    SERVICES,
    SESSION,
    WIRE_PORTS,
)
from lasalle_runtime.serving.server import check_port
from lasalle_runtime.serving.testing import Supervisor
from lasalle_runtime.settings import Settings, load_settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_runtime.traffic import Traffic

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
    # Whether the Trade Desk may cause faults and reset; by default as the settings say.
    allow_faults: bool | None = None
    # Whether the gateway runs too.
    gateways: bool = False
    # Hosts that its feeds also go to, as plain UDP; by default as the settings say.
    feed_to: tuple[str, ...] = ()


class Stack:
    """`gateway` joins the runners whenever the settings call for it."""

    def __init__(
        self,
        settings: Settings,
        storage: Storage,
        runners: dict[str, Runner],
        gateway: Runner | None = None,
    ) -> None:
        self._gateway = gateway
        self._gateway_port = 0
        self.desk_token = settings.trade_desk_token
        self._metadata = (("authorization", f"Bearer {self.desk_token}"),)
        self.settings = settings
        self.runners = runners
        # Those of this process, so they outlast a crash of any service.
        self.faults = Faults()
        self._traffic = Traffic()
        self._storage = storage
        self._ports: dict[str, int] = {}
        self._one_address: OneAddress | None = None
        self._watchers: dict[str, asyncio.Task[None]] = {}
        self._death: Exception | None = None
        self._died = Signal()

    @property
    def backend(self) -> Backend:
        return self._storage.backend

    @property
    def address(self) -> str:
        """The one address, which answers for every service. It is listed as session's."""
        return self.addresses[SESSION]

    @property
    def addresses(self) -> dict[str, str]:
        host = reachable(self.settings.host)
        return {service: join_address(host, self._ports[service]) for service in self.runners}

    @property
    def root_certificates(self) -> bytes | None:
        """What a client must trust, if the services use TLS."""
        certificate = self.settings.tls_certificate
        return certificate.read_bytes() if certificate else None

    def connect(self) -> Connecting:
        """Returns the Trade Desk's client, to await or to use in `async with`."""
        return connect_async(
            self.address, self.desk_token, root_certificates=self.root_certificates
        )

    async def crash(self, name: str) -> None:
        """Kills a service and starts it again; or, for "redis", loses every snapshot."""
        if name == "redis":
            try:
                return await self.backend.snapshots.destroy()
            except SnapshotError as error:
                raise StartupError(str(error)) from None
        if name not in ALL_SERVICES:
            raise ValueError(f"{quoted(name)} is not redis or one of {', '.join(ALL_SERVICES)}.")
        self._check_up(name)
        await self._kill(name)
        await self._start(name, self._ports[name])

    async def start_outage(self, service: str) -> None:
        """Kills a service and leaves it down. Meanwhile the others do not wait for it."""
        _check_service(service)
        self._check_up(service)
        self._set_down(service, True)
        await self._kill(service)

    async def end_outage(self, service: str) -> None:
        """Starts a service if it is down, and returns once it has caught up with the clock."""
        _check_service(service)
        if service in self.faults.down:
            await self._start(service, self._ports[service])
            self._set_down(service, False)
            if SESSION not in self.faults.down:
                await self._settle(self._catch_up())

    async def start_afresh(self, options: StackOptions) -> None:
        """Deletes the exchange, and starts one with other rules and times on the same ports."""
        assert self._one_address
        keys = {"at", "speed", "seed", "notices", "gateways"}
        chosen = settings_of(options).model_dump(include=keys)
        await asyncio.gather(*map(self._kill, list(self._watchers)))
        await self._one_address.leave_exchange()
        await self._storage.empty()
        self.faults.clear()
        self._traffic.firms.clear()
        self.settings = self.settings.model_copy(update=chosen)
        self._one_address.join_exchange(self.settings, self.backend.log)
        await self._start_services(self._ports)

    def serve_tests(self, supervisor: Supervisor, market: Escort | None) -> None:
        """Has the one address take outages and resets, and move the clock with a market."""
        assert self._one_address
        self._one_address.testing.supervisor = supervisor
        self._one_address.conductor.take_along(market)

    async def end_tests(self) -> None:
        """Cancels an outage's end or a reset that is under way, and takes no other."""
        assert self._one_address
        self._one_address.testing.supervisor = None
        await self._one_address.testing.close()

    async def wait(self) -> None:
        """Raises when a service dies."""
        while self._death is None:
            await self._died.wait()
        raise self._death

    async def start(self, ports: dict[str, int]) -> None:
        settings = self.settings.model_copy(update={"port": ports[SESSION]})
        self._one_address = OneAddress(settings, self.root_certificates, self.faults, self._traffic)
        self._one_address.join_exchange(self.settings, self.backend.log)
        self._ports[SESSION] = await self._one_address.start()
        self._gateway_port = ports[SESSION] and ports[SESSION] + PORT_OFFSETS[GATEWAY]
        await self._start_services(ports)

    async def stop(self, *, keep: bool) -> None:
        if keep and len(self._watchers) == len(self.runners) and self._death is None:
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

    def _check_up(self, service: str) -> None:
        if service not in self.runners:
            raise no_gateway()
        if service in self.faults.down:
            raise Refusal("in_outage", f"The {service} service is down already. End its outage.")

    def _set_down(self, service: str, down: bool) -> None:
        self.faults.set_down(service, down)
        for runner in self.runners.values():
            runner.tell(self.faults)

    async def _kill(self, service: str) -> None:
        assert self._one_address
        await cancel([self._watchers.pop(service)])
        await self.runners[service].kill()
        await self._one_address.lead_to(service, None)

    async def _start_services(self, ports: dict[str, int]) -> None:
        if self.settings.gateways and self._gateway:
            self.runners[GATEWAY] = self._gateway
        else:
            self.runners.pop(GATEWAY, None)
        ports = {GATEWAY: self._gateway_port} | ports
        await gather(self._start(name, ports[name]) for name in self.runners)
        await self._settle(self._start_clock())
        if GATEWAY in self.runners:
            await self._settle(self._keep_wire_ports())

    async def _keep_wire_ports(self) -> None:
        """Has the gateway come back on the ports that it has now, even if it chose free ones."""
        async with self._channel() as channel:
            ask = GatewayServiceStub(channel).GetGateway
            addresses = await ask(GetGatewayRequest(), metadata=self._metadata)
        proxies = dict.fromkeys(feed.gap_proxy_port for feed in addresses.feeds)
        ports = (addresses.boe_port, *proxies, *(one.spin_server_port for one in addresses.feeds))
        self.settings = self.settings.model_copy(update={"gateway_ports": ports})

    async def _settle(self, calls: Awaitable[object]) -> None:
        """Waits for calls to the services that have just started, unless one of them dies."""
        try:
            await race(calls, self.wait())
        except grpc.aio.AioRpcError as error:
            tls = " With TLS, the certificate must name that host, and its file end with its root."
            raise StartupError(
                f"The exchange at {self.address} did not start: {error.details()}"
                + (tls if self.root_certificates else "")
            ) from None

    async def _start(self, service: str, port: int) -> None:
        assert self._one_address
        runner = self.runners[service]
        # The one address has session's port, so that it outlasts a crash of session.
        settings = self.settings.model_copy(update={"port": 0 if service == SESSION else port})
        port = await runner.start(settings, self.faults, self._traffic)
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

    async def _catch_up(self) -> None:
        """Returns once every service has caught up with the clock, which does not move."""
        still = session.AdvanceClockRequest(by_nanoseconds=0, destination_only=True)
        await self._call_session("AdvanceClock", still)

    async def _start_clock(self) -> None:
        await self._catch_up()
        if (speed := self.settings.speed) is not None:
            clock = await self._call_session("GetClock", session.GetClockRequest())
            if speed != clock.speed and clock.mode != session.CLOCK_MODE_REAL:
                await self._call_session("SetClockSpeed", session.SetClockSpeedRequest(speed=speed))

    async def _pause_clock(self) -> None:
        """A fast clock would otherwise run on while the whole exchange is down."""
        await self._call_session("SetClockSpeed", session.SetClockSpeedRequest(speed=0))

    async def _call_session(self, name: str, request: Message) -> session.Clock:
        async with self._channel() as channel:
            call = getattr(SessionServiceStub(channel), name)
            clock: session.Clock = await call(request, metadata=self._metadata)
        return clock

    def _channel(self) -> grpc.aio.Channel:
        options = [("grpc.enable_http_proxy", 0)]
        if self.root_certificates is None:
            return grpc.aio.insecure_channel(self.address, options)
        credentials = grpc.ssl_channel_credentials(self.root_certificates)
        return grpc.aio.secure_channel(self.address, credentials, options)


@asynccontextmanager
async def running(options: StackOptions) -> AsyncIterator[Stack]:
    """An exchange that is ready for calls, and is stopped at the end."""
    check_process()
    settings = settings_of(options)
    ports = _ports(options)
    keep = options.namespace is not None if options.kafka else options.data is not None
    async with AsyncExitStack() as exits:
        storage = await Storage.open(settings, options.data, exits, keep=keep)
        runners: dict[str, Runner] = {
            name: Child(name)
            if options.kafka
            else InProcess(name, storage.backend, options.wall_time)
            for name in ALL_SERVICES
        }
        stack = Stack(settings, storage, runners, runners.pop(GATEWAY))
        exits.push_async_callback(stack.stop, keep=keep)
        await stack.start(ports)
        yield stack


def _check_service(name: str) -> None:
    if name not in ALL_SERVICES:
        raise ValueError(f"{quoted(name)} is not one of {', '.join(ALL_SERVICES)}.")


def settings_of(options: StackOptions) -> Settings:
    """Returns the settings of a stack's services. Raises StartupError if one is wrong."""
    if bool(options.kafka) != bool(options.redis):
        raise StartupError("Give both Kafka and Redis, or neither for an embedded exchange.")
    if options.kafka and options.data:
        raise StartupError("A data folder is for the embedded exchange; Kafka keeps its own.")
    given = {
        "desk_token": options.desk_token or None,
        "allow_faults": options.allow_faults,
        "feed_to": options.feed_to or None,
    }
    return load_settings(
        at=None if options.at is None else iso_time(options.at),
        speed=options.speed,
        kafka=options.kafka,
        redis=options.redis,
        namespace=options.namespace or f"lasalle-{secrets.token_hex(6)}",
        host=options.host,
        notices=options.notices,
        seed=options.seed,
        gateways=options.gateways,
        log_level=os.environ.get("LASALLE_LOG_LEVEL") or "WARNING",
        # These describe one process of a deployment, so they are never taken from the environment.
        advertise=None,
        stack_id=secrets.token_hex(8) if options.kafka else "",
        metrics_port=None,
        election=False,
        shard_groups=1,
        shards=Settings.model_fields["shards"].default,
        **{name: value for name, value in given.items() if value is not None},
    )


def _ports(options: StackOptions) -> dict[str, int]:
    following = PORT_OFFSETS[GATEWAY] + WIRE_PORTS if options.gateways else len(SERVICES)
    if not 0 <= options.port <= HIGHEST_PORT - following:
        raise StartupError(f"The port is 0 to {HIGHEST_PORT - following}.")
    ports = {name: options.port and options.port + index for index, name in enumerate(SERVICES)}
    for port in ports.values():
        check_port(options.host, port)
    return ports
