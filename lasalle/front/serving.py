"""`lasalle serve front`."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack

from google.protobuf.descriptor import MethodDescriptor

from lasalle import console
from lasalle.client.network import REFRESH_SECONDS, Network, NotServed
from lasalle.client.timers import finishes
from lasalle.front.conductor import Conductor
from lasalle.front.finder import Finder
from lasalle.front.front import SERVED, Front, token_of
from lasalle.front.upstream import FAILURES, Upstream, is_passing
from lasalle_proto.v1.session_pb2 import Directory
from lasalle_rulebook import Rulebook, RulebookError
from lasalle_runtime.addresses import is_loopback, join_address, on_own_host, reachable
from lasalle_runtime.channels import certified_name
from lasalle_runtime.errors import StartupError, Unavailable
from lasalle_runtime.event_loop import race
from lasalle_runtime.memory import tune_memory
from lasalle_runtime.names import FRONT
from lasalle_runtime.serving.directory import GET_DIRECTORY
from lasalle_runtime.serving.rpc import Context, fail
from lasalle_runtime.serving.server import Listener
from lasalle_runtime.settings import Settings, trusted_certificates
from lasalle_runtime.storage.interfaces import Log
from lasalle_runtime.storage.kafka import KafkaLog

logger = logging.getLogger(__name__)

# On SIGTERM, calls get this long to end. Streams never end by themselves.
GRACE_SECONDS = 1.0
COMPLAINT_SECONDS = 15.0


class FrontServer:
    """A deployed front's answers. It refuses calls until it has found the exchange."""

    def __init__(self, upstream: Upstream, finder: Finder, advertised: str) -> None:
        self.front = Front(upstream)
        self._network = upstream.network
        self._finder = finder
        self._advertised = advertised

    async def answer(
        self, method: MethodDescriptor, request: object, context: Context
    ) -> bytes | None:
        if not self._finder.found.is_set():
            fail(context, method.name, Unavailable("The front has not found the exchange yet."))
        elif method is not GET_DIRECTORY:
            return await self.front.answer(method, request, context)
        else:
            try:
                return await self._directory(context)
            except Exception as error:
                self.front.pass_on(error, method, context)
        return None if method.server_streaming else b""

    async def _directory(self, context: Context) -> bytes:
        """Returns a directory that leads only here, once any service has taken the token."""
        network, own = self._network, self._advertised
        others = [network.address, network.directory.risk, *network.shard_addresses]
        for address in dict.fromkeys([*self._finder.answering, *others]):
            try:
                await network.ask(address, token_of(context), REFRESH_SECONDS)
            except FAILURES as error:
                if is_passing(error):
                    continue
                raise
            return Directory(
                risk=own,
                settlement=own,
                shards=[writer and own for writer in network.shard_addresses],
                routes=network.directory.routes,
                one_address=True,
            ).SerializeToString()
        raise NotServed


async def serve_front(settings: Settings, on_ready: Callable[[int], None]) -> None:
    """Runs a front until it is canceled."""
    if not settings.session and not settings.kafka:
        raise StartupError(
            "Tell the front where the exchange is: give LASALLE_KAFKA as the other services have "
            "it, or LASALLE_SESSION as the session service's host and port, or both."
        )
    async with AsyncExitStack() as exits:
        listener = Listener(FRONT, settings)
        own = on_own_host(f":{listener.port}", settings.host)
        trusted = trusted_certificates(settings)
        upstream = Upstream(_network(settings, own, trusted))
        exits.push_async_callback(upstream.network.close)
        finder = Finder(upstream, settings, await _open_log(settings, exits))
        server = FrontServer(upstream, finder, settings.advertise or f":{listener.port}")
        exits.push_async_callback(server.front.close)
        server.front.gateway = _gateway_address(settings)
        conductor = Conductor(server.answer, lambda: bool(server.front.gateway))
        await listener.start(SERVED, conductor.behaviors())
        exits.push_async_callback(listener.stop, GRACE_SECONDS)
        exits.push_async_callback(listener.report_stopping)
        names = upstream.network.certified_names
        if certificate := settings.tls_certificate:
            # The console, and any service on this host, is called at an address that the
            # certificate seldom lists.
            where = reachable(settings.host), listener.port, str(certificate)
            names[own.rpartition(":")[0]] = await asyncio.to_thread(certified_name, *where)
        if settings.console_port is not None:
            page = console.serving(
                own,
                host=settings.host,
                port=settings.console_port,
                root_certificates=trusted,
                certified_names=names,
            )
            logger.info("The console is at %s", await exits.enter_async_context(page))
        tune_memory()

        async def announce() -> None:
            logger.info("Looking for the exchange at %s", settings.session or settings.kafka)
            found = asyncio.create_task(finder.found.wait())
            exits.callback(found.cancel)
            while not await finishes(found, COMPLAINT_SECONDS):
                logger.warning("%s", finder.what_is_missing())
            await listener.report(dict.fromkeys(SERVED, True))
            logger.info("Ready on %s", join_address(settings.host, listener.port))
            on_ready(listener.port)
            await asyncio.Future()

        await race(finder.run(), announce())


def _network(settings: Settings, own: str, trusted: bytes | None) -> Network:
    """Returns the way to session. Without LASALLE_SESSION, the journals will give its address."""
    try:
        network = Network(settings.session or own, trusted, 0)
    except ValueError as error:
        raise StartupError(f"Bad setting: LASALLE_SESSION: {error}") from None
    (host, _, port), (own_host, _, own_port) = network.address.rpartition(":"), own.rpartition(":")
    is_here = host == own_host or (host == "localhost" and is_loopback(own_host.strip("[]")))
    if settings.session and is_here and port == own_port:
        raise StartupError(
            f"LASALLE_SESSION is {settings.session}, which is the front's own address; give the "
            "session service's, or give the front another LASALLE_PORT."
        )
    return network


def _gateway_address(settings: Settings) -> str:
    try:
        return (
            Network(settings.gateway_address, None, 0).address if settings.gateway_address else ""
        )
    except ValueError as error:
        raise StartupError(f"Bad setting: LASALLE_GATEWAY_ADDRESS: {error}") from None


async def _open_log(settings: Settings, exits: AsyncExitStack) -> Log | None:
    if not settings.kafka:
        return None
    try:
        Rulebook(settings.notices)
    except RulebookError as error:
        raise StartupError(str(error)) from None
    log = KafkaLog(settings)
    await log.open()
    exits.push_async_callback(log.close)
    return log
