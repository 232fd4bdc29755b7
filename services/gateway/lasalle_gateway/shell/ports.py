"""The gateway's TCP ports and its feeds' UDP addresses."""

import asyncio
import logging
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import NamedTuple

from lasalle_gateway.shell.line import Line
from lasalle_rulebook.units import UNITS
from lasalle_runtime.errors import StartupError
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.names import DEFAULT_PORTS, GATEWAY, WIRE_PORTS
from lasalle_runtime.serving.server import listening_socket
from lasalle_runtime.serving.strangers import connection_limit
from lasalle_runtime.settings import Settings

logger = logging.getLogger(__name__)

FEEDS = ("pitch", "top")
CHANNELS = [(feed, unit) for feed in FEEDS for unit in UNITS]
# A channel's group is this far from the first address, plus its unit. Its gap group is further on.
_GROUP_OFFSETS = {"pitch": 0, "top": 10}
_GAP_GROUP_OFFSET = 20
_PLAIN_GAP_PORT_OFFSET = 100
LOOKUP_SECONDS = 2
MOST_DESTINATIONS = 64


class Server(NamedTuple):
    """What a TCP port is for: "boe", a feed's "gap" proxy, or a feed's and unit's "spin"."""

    kind: str
    feed: str = ""
    unit: int = 0


# In the order of their ports.
SERVERS = [
    Server("boe"),
    *(Server("gap", feed) for feed in FEEDS),
    *(Server("spin", feed, unit) for feed, unit in CHANNELS),
]


class FeedAddress(NamedTuple):
    group: str
    gap_group: str
    port: int
    plain_gap_port: int


class Ports:
    """Opens every socket at once, or raises StartupError."""

    def __init__(self, settings: Settings) -> None:
        own = DEFAULT_PORTS[GATEWAY] if settings.port is None else settings.port
        wanted = settings.gateway_ports or [own and own + 1 + one for one in range(WIRE_PORTS)]
        with ExitStack() as on_failure:
            self._listening = {
                server: on_failure.enter_context(listening_socket(settings.host, port))
                for server, port in zip(SERVERS, wanted, strict=True)
            }
            self._multicast = on_failure.enter_context(_multicast_socket(settings))
            self._plain = on_failure.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            self._plain.setblocking(False)
            self._exits = on_failure.pop_all()
        self.numbers = {server: one.getsockname()[1] for server, one in self._listening.items()}
        self.feeds = {channel: self._feed_address(settings, *channel) for channel in CHANNELS}
        self._hosts = settings.feed_to
        self._destinations: list[str] = []

    async def serve(self, answer: Callable[[Server, Line], Awaitable[None]]) -> None:
        """Answers connections until it is canceled, and then closes every socket."""
        loop, most = asyncio.get_running_loop(), connection_limit()
        # Counted apart, so that the feeds' clients cannot keep a session from logging in.
        for_orders: set[asyncio.Task[None]] = set()
        for_feeds: set[asyncio.Task[None]] = set()

        async def talk(server: Server, line: Line) -> None:
            try:
                await answer(server, line)
                await line.close()
            except Exception:
                logger.exception("A connection to the gateway failed")

        def listen(server: Server) -> Callable[[], Line]:
            tasks = for_feeds if server.feed else for_orders

            def on_open(line: Line) -> None:
                if len(tasks) >= most:
                    return line.abort()
                tasks.add(task := loop.create_task(talk(server, line)))
                task.add_done_callback(tasks.discard)
                task.add_done_callback(lambda _: line.abort())

            return lambda: Line(on_open)

        with self._exits as exits:
            try:
                for server, listening in self._listening.items():
                    # A copy, since the loop closes the one that it is given.
                    exits.callback(
                        (await loop.create_server(listen(server), sock=listening.dup())).close
                    )
                await self._look_up_hosts()
            finally:
                exits.close()
                await cancel(for_orders | for_feeds)

    def send(self, channel: tuple[str, int], packet: bytes, *, is_resent: bool = False) -> None:
        """Sends a packet to a channel's group, and to each host that takes plain UDP."""
        address = self.feeds[channel]
        # A packet that cannot be sent is lost, as on any network.
        with suppress(OSError):
            group = address.gap_group if is_resent else address.group
            self._multicast.sendto(packet, (group, address.port))
        for host in self._destinations:
            with suppress(OSError):
                port = address.plain_gap_port if is_resent else address.port
                self._plain.sendto(packet, (host, port))

    def _feed_address(self, settings: Settings, feed: str, unit: int) -> FeedAddress:
        # No other exchange on this host has the TCP port, so none shares the UDP port by chance.
        port = self.numbers[Server("spin", feed, unit)]
        group = settings.feed_groups + _GROUP_OFFSETS[feed] + unit
        step = _PLAIN_GAP_PORT_OFFSET * (1 if port + _PLAIN_GAP_PORT_OFFSET < 2**16 else -1)
        return FeedAddress(str(group), str(group + _GAP_GROUP_OFFSET), port, port + step)

    async def _look_up_hosts(self) -> None:
        """Keeps the addresses of the plain UDP hosts current, since containers come and go."""
        look_up = asyncio.get_running_loop().getaddrinfo
        by_host: dict[str, list[str]] = {}
        while self._hosts:
            for host in self._hosts:
                with suppress(OSError):
                    found = await look_up(host, 0, family=socket.AF_INET, type=socket.SOCK_DGRAM)
                    by_host[host] = [str(one[4][0]) for one in found]
                every = {address for addresses in by_host.values() for address in addresses}
                self._destinations = sorted(every)[:MOST_DESTINATIONS]
            await asyncio.sleep(LOOKUP_SECONDS)
        await asyncio.Future()


def _multicast_socket(settings: Settings) -> socket.socket:
    sender = socket.socket(type=socket.SOCK_DGRAM)
    try:
        sender.setblocking(False)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, settings.feed_interface.packed)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, settings.feed_ttl)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 1)
        sender.bind((str(settings.feed_interface), 0))
    except OSError as error:
        sender.close()
        raise StartupError(
            f"Cannot send multicast from {settings.feed_interface} ({error.strerror}): set "
            "LASALLE_FEED_INTERFACE to an address of this host."
        ) from None
    return sender
