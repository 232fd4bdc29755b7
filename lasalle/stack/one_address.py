"""The address at which a local stack answers for all four services."""

import asyncio
from functools import partial

from google.protobuf.descriptor import MethodDescriptor

from lasalle.client.network import Network
from lasalle.front.front import DESCRIPTORS, Front
from lasalle.front.upstream import Upstream
from lasalle_proto.v1.session_pb2 import Directory, Route
from lasalle_rulebook import Rulebook
from lasalle_runtime.addresses import join_address, reachable
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.names import MATCHING, RISK, SERVICES, SESSION, SETTLEMENT, SHARDS
from lasalle_runtime.serving.directory import GET_DIRECTORY
from lasalle_runtime.serving.rpc import Context, fail
from lasalle_runtime.serving.server import Listener, Server
from lasalle_runtime.settings import Settings

GRACE_SECONDS = 0.1


class OneAddress:
    """Calls a service of this process directly, and passes calls for a child on as a front does."""

    def __init__(self, settings: Settings, root_certificates: bytes | None) -> None:
        self._settings = settings
        self._listener = Listener(SESSION, settings)
        self._host = reachable(settings.host)
        network = Network(join_address(self._host, self._listener.port), root_certificates, 0)
        self._upstream = Upstream(network)
        self._front = Front(self._upstream)
        self._servers: dict[str, Server] = {}
        # A child keeps its address while it is down, so that streams wait for it.
        self._children: dict[str, str] = {}
        self._up: set[str] = set()
        self._watchers: dict[str, asyncio.Task[None]] = {}

    async def start(self) -> int:
        """Starts listening, and returns the port."""
        behaviors = {
            method: partial(self._answer, service, method)
            for service, descriptor in DESCRIPTORS.items()
            for method in descriptor.methods
        }
        await self._listener.start(list(DESCRIPTORS.values()), behaviors)
        return self._listener.port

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
        await cancel(self._watchers.values())
        await self._listener.stop(GRACE_SECONDS if self._servers else None)
        await self._front.close()
        await self._upstream.network.close()

    async def _answer(
        self, service: str, method: MethodDescriptor, request: object, context: Context
    ) -> bytes | None:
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
        return reply

    def _learn_children(self) -> None:
        network, children = self._upstream.network, self._children
        network.address = children.get(SESSION, network.address)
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

        await self._listener.report({DESCRIPTORS[name]: is_ready(name) for name in SERVICES})
