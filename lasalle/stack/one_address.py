"""The address at which a local stack answers for all its services."""

import asyncio
from typing import Any

from google.protobuf.descriptor import MethodDescriptor

from lasalle.client.network import Network
from lasalle.front.conductor import Conductor
from lasalle.front.everywhere import FOR_EVERY_PROCESS, for_one_process
from lasalle.front.front import DESCRIPTORS, GATEWAY_SERVICE, SERVED, Front, service_of
from lasalle.front.upstream import Upstream
from lasalle_proto.v1.session_pb2 import Directory, GetDirectoryRequest, Route
from lasalle_rulebook import Rulebook
from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.errors import Unavailable, no_gateway
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.faults import Faults
from lasalle_runtime.names import GATEWAY, MATCHING, RISK, SERVICES, SESSION, SETTLEMENT, SHARDS
from lasalle_runtime.serving.access import ANYONE, TRADE_DESK, Caller
from lasalle_runtime.serving.authenticator import Authenticator
from lasalle_runtime.serving.directory import GET_DIRECTORY
from lasalle_runtime.serving.rpc import Behavior, Code, Context, bind, fail, rpc
from lasalle_runtime.serving.server import Listener, Server
from lasalle_runtime.serving.testing import TESTING, ProcessTesting
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Log
from lasalle_runtime.traffic import Traffic

GRACE_SECONDS = 0.1


class _LastDirectory:
    """GetDirectory as session last answered it, so that a client can connect during its outage."""

    reply = b""

    @rpc(*ANYONE)
    async def get_directory(self, request: GetDirectoryRequest, caller: Caller) -> Directory:
        return Directory.FromString(self.reply)


class _NoGateway:
    """GatewayService, in an exchange that runs without it."""

    @rpc(*ANYONE)
    async def get_gateway(self, request: object, caller: Caller) -> None:
        raise no_gateway()

    @rpc(TRADE_DESK)
    async def drop_session(self, request: object, caller: Caller) -> None:
        raise no_gateway()

    catch_up, lose_packets = get_gateway, drop_session


class OneAddress:
    """Calls a service of this process directly, and passes calls for a child on as a front does."""

    def __init__(
        self, settings: Settings, root_certificates: bytes | None, faults: Faults, traffic: Traffic
    ) -> None:
        self.conductor = Conductor(self._answer, lambda: GATEWAY in self._up)
        self.testing = ProcessTesting(settings, traffic, faults)
        self._settings = settings
        self._faults = faults
        self._traffic = traffic
        # TestingService checks tokens here, since it must answer while any service is down.
        self._tests: dict[MethodDescriptor, Behavior] = {}
        self._directory = _LastDirectory()
        self._authenticating: list[asyncio.Task[None]] = []
        self._listener = Listener(SESSION, settings)
        self._host = reachable(settings.host)
        network = Network(join_address(self._host, self._listener.port), root_certificates, 0)
        self._upstream = Upstream(network)
        self._front = Front(self._upstream, self._children_up)
        self._servers: dict[str, Server] = {}
        # A child keeps its address while it is down, so that streams wait for it.
        self._children: dict[str, str] = {}
        self._up: set[str] = set()
        self._watchers: dict[str, asyncio.Task[None]] = {}

    async def start(self) -> int:
        """Starts listening, and returns the port."""
        await self._listener.start(SERVED, self.conductor.behaviors())
        return self._listener.port

    def join_exchange(self, settings: Settings, log: Log) -> None:
        """Takes the tokens of the exchange whose journals these are."""
        self._settings = settings
        authenticator = Authenticator(log, settings)
        checks = (authenticator, self._traffic, self._faults)
        self._tests = bind(TESTING.methods, self.testing, *checks)
        self._tests |= bind([GET_DIRECTORY], self._directory, *checks)
        self._tests |= bind(GATEWAY_SERVICE.methods, _NoGateway(), *checks)
        self._authenticating = [asyncio.create_task(authenticator.run())]

    async def leave_exchange(self) -> None:
        """Stops reading the journals, and drops the streams that wait for a child to come back."""
        self._directory.reply = b""
        await cancel(self._authenticating)
        self._front.end_calls()

    async def lead_to(self, service: str, target: Server | int | None) -> None:
        """Sends a service's calls to its server or its child's port. None says that it is down."""
        if watcher := self._watchers.pop(service, None):
            await cancel([watcher])
        if target is None:
            self._up.discard(service)
        else:
            self._up.add(service)
        if isinstance(target, Server):
            self._servers[service] = target
            self._watchers[service] = asyncio.create_task(self._watch(target))
        elif target:
            self._children[service] = join_address(self._host, target)
            self._learn_children()
        await self._report_health()

    async def stop(self) -> None:
        await cancel([*self._watchers.values(), *self._authenticating])
        await self._listener.stop(GRACE_SECONDS if self._servers else None)
        await self._front.close()
        await self._upstream.network.close()

    async def _answer(
        self, method: MethodDescriptor, request: Any, context: Context
    ) -> bytes | None:
        if method.containing_service is TESTING:
            return await self._answer_test(method, request, context)
        if method is GET_DIRECTORY and SESSION not in self._up and self._directory.reply:
            return await self._tests[method](request, context)
        service = service_of(method)
        if service == GATEWAY and not self._settings.gateways:
            return await self._tests[method](request, context)
        if server := self._servers.get(service):
            reply = await server.answer(method, request, context)
        elif service in self._children:
            reply = await self._front.answer(method, request, context)
        else:
            fail(context, method.name, Unavailable(f"The {service} service is starting."))
            return None if method.server_streaming else b""
        if method is GET_DIRECTORY and reply:
            # Serialized messages merge when they are joined.
            reply += Directory(
                one_address=True, stack_id=self._settings.stack_id
            ).SerializeToString()
            self._directory.reply = reply
        return reply

    async def _answer_test(
        self, method: MethodDescriptor, request: bytes, context: Context
    ) -> bytes | None:
        """Answers in this process, whose faults a new child is told, and then in each child."""
        if method not in FOR_EVERY_PROCESS:
            return await self._tests[method](request, context)
        reply = await self._tests[method](for_one_process(method, request), context)
        if context.code() in (None, Code.OK) and self._children_up():
            return await self._front.answer(method, request, context)
        return reply

    def _children_up(self) -> list[str]:
        return [address for service, address in self._children.items() if service in self._up]

    def _learn_children(self) -> None:
        network, children = self._upstream.network, self._children
        network.address = children.get(SESSION, network.address)
        self._front.gateway = children.get(GATEWAY, "")
        roots = Rulebook(self._settings.notices).roots()
        directory = Directory(
            risk=children.get(RISK, ""),
            settlement=children.get(SETTLEMENT, ""),
            shards=[children.get(MATCHING, "")] * SHARDS,
            routes=[Route(product=root, shard=shard) for root, shard in roots.items()],
        )
        network.learn(directory)
        self._upstream.note_moves()

    async def _watch(self, server: Server) -> None:
        while True:
            await server.health_changed.wait()
            await self._report_health()

    async def _report_health(self) -> None:
        def is_ready(service: str) -> bool:
            server = self._servers.get(service)
            return service in self._up and (server is None or server.is_ready)

        readiness = {DESCRIPTORS[name]: is_ready(name) for name in SERVICES}
        readiness[GATEWAY_SERVICE] = not self._settings.gateways or is_ready(GATEWAY)
        await self._listener.report(readiness | {TESTING: True})
