"""The Gap Request Proxies and the Spin Servers."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice

from lasalle_gateway.core import GatewayCore
from lasalle_gateway.layouts import Values
from lasalle_gateway.pitch import images
from lasalle_gateway.pitch.codec import frames
from lasalle_gateway.pitch.conversation import (
    HEARTBEAT,
    IMAGES_KEPT,
    SILENCE_SECONDS,
    Conversation,
    GapAllowance,
    gap_status,
    image_for,
    reply,
)
from lasalle_gateway.pitch.images import Image
from lasalle_gateway.pulse import LOOK_SECONDS
from lasalle_gateway.shell.feed_logins import login_status
from lasalle_gateway.shell.line import Line
from lasalle_gateway.shell.ports import Server
from lasalle_gateway.shell.sender import Sender
from lasalle_rulebook.times import SECOND
from lasalle_runtime import metrics
from lasalle_runtime.event_loop import race
from lasalle_runtime.journal.node import Host
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.serving.strangers import Room
from lasalle_runtime.turns import spend

MOST_STRANGERS = 64
IMAGE_SECONDS = 1.0
SPIN_MESSAGES_PER_WRITE = 1000
# What one request is counted as in the turns of the event loop.
REQUEST_SECONDS = 50e-6
_REQUESTS = {"gap": "GapRequest", "spin": "SpinRequest"}


class _Client:
    """One connection, which is given its requests by `listen`."""

    def __init__(self, line: Line, conversation: Conversation) -> None:
        self._line = line
        self._conversation = conversation

    async def write(self, data: bytes) -> None:
        self._conversation.pulse.note_sent()
        if not await self._line.write(data):
            raise ConnectionError

    async def listen(
        self, first: list[Values], answer: Callable[[Values], Awaitable[None]]
    ) -> None:
        requests = first
        while True:
            for request in requests:
                await spend(REQUEST_SECONDS)
                await answer(request)
            if self._conversation.is_broken or not (data := await self._line.read()):
                return
            requests = self._conversation.hear(data)
            await asyncio.sleep(0)

    async def look(self) -> None:
        """Sends heartbeats, and returns if the client has been silent for too long."""
        pulse = self._conversation.pulse
        while not pulse.is_client_silent:
            await asyncio.sleep(LOOK_SECONDS)
            pulse.look()
            if pulse.is_heartbeat_due and not self._line.is_stalled:
                await self.write(HEARTBEAT)
        metrics.GATEWAY_CUTS.labels("silence").inc()


class _Images:
    """Takes images of one feed of one unit. Clients that ask at the same number share one."""

    def __init__(self, term: Term[GatewayCore], server: Server, sender: Sender) -> None:
        self.sender = sender
        self._term = term
        self._server = server
        self._latest: tuple[int, Image] | None = None

    async def latest(self) -> tuple[int, Image]:
        """Returns the present image, after the count of the restarts that came before it."""
        now = (self.sender.restarts, self.sender.history.next_sequence - 1)
        if self._latest and (self._latest[0], self._latest[1].sequence) == now:
            return self._latest
        return await self._term.inspect(lambda state: self._take(state.core))

    def _take(self, core: GatewayCore) -> tuple[int, Image]:
        image = images.image(core.feeds, self._server.feed, self._server.unit)
        self._latest = (self.sender.restarts, image)
        return self._latest


class _Spins:
    """One client's spins, of which one runs at a time."""

    def __init__(self, client: _Client, images: _Images) -> None:
        self._client = client
        self._images = images
        self._announced: deque[tuple[int, Image]] = deque(maxlen=IMAGES_KEPT)
        self._wanted: int | None = None
        self._asked = asyncio.Event()

    async def request(self, request: Values) -> None:
        if self._wanted is None:
            self._wanted = request["Sequence"]
            self._asked.set()
        else:
            await self._refuse(request["Sequence"], "S")

    async def run(self) -> None:
        """Announces an image each second, and sends the spins that are asked for."""
        loop, due = asyncio.get_running_loop(), 0.0
        while True:
            if is_new := loop.time() >= due:
                latest = await self._images.latest()
                if not self._announced or self._announced[-1] is not latest:
                    self._announced.append(latest)
                await self._client.write(reply("SpinImageAvailable", Sequence=latest[1].sequence))
                due = loop.time() + IMAGE_SECONDS
            if (wanted := self._wanted) is not None:
                restarts = self._images.sender.restarts
                kept = [image for count, image in self._announced if count == restarts]
                # A number that is ahead waits for one more image.
                if image := image_for(kept, wanted):
                    await self._spin(image)
                elif is_new:
                    self._wanted = None
                    await self._refuse(wanted, "O")
            self._asked.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due):
                    await self._asked.wait()

    async def _spin(self, image: Image) -> None:
        write, messages = self._client.write, image.messages()
        await write(
            reply("SpinResponse", Sequence=image.sequence, OrderCount=image.count, Status="A")
        )
        while some := list(islice(messages, SPIN_MESSAGES_PER_WRITE)):
            await write(b"".join(packet for packet, _ in frames(0, 0, some)))
            await asyncio.sleep(0)
        self._wanted = None
        await write(reply("SpinFinished", Sequence=image.sequence))

    async def _refuse(self, sequence: int, status: str) -> None:
        await self._client.write(reply("SpinResponse", Sequence=sequence, Status=status))


class FeedServers:
    def __init__(
        self, host: Host, term: Term[GatewayCore], senders: Mapping[tuple[str, int], Sender]
    ) -> None:
        self._host = host
        self._senders = senders
        self._images = {one: _Images(term, Server("spin", *one), senders[one]) for one in senders}
        # By server and username.
        self._in_use: set[tuple[Server, str]] = set()
        self._allowances: dict[tuple[Server, str], GapAllowance] = defaultdict(GapAllowance)
        self._strangers = Room(MOST_STRANGERS, SILENCE_SECONDS)

    async def serve(self, server: Server, line: Line) -> None:
        conversation, requests = Conversation(_REQUESTS[server.kind]), []
        with suppress(TimeoutError):
            async with self._strangers.stay():
                while not (conversation.login or conversation.is_broken) and (
                    data := await line.read()
                ):
                    requests = conversation.hear(data)
        if (login := conversation.login) is None:
            return metrics.GATEWAY_CUTS.labels("no_login").inc()
        user = (server, login["Username"])
        status = login_status(self._host.settings.trade_desk_token, login)
        if status == "A" and user in self._in_use:
            # Its last connection may have ended a moment ago.
            await asyncio.sleep(LOOK_SECONDS)
            status = "B" if user in self._in_use else "A"
        metrics.GATEWAY_LOGINS.labels(server.kind, status).inc()
        line.write_now(reply("LoginResponse", Status=status))
        if status != "A":
            return
        self._in_use.add(user)
        client = _Client(line, conversation)
        try:
            with (
                suppress(ConnectionError),
                metrics.GATEWAY_CONNECTIONS.labels(server.kind).track_inprogress(),
            ):
                if server.kind == "gap":
                    answer = partial(self._answer_gap, client, server.feed, self._allowances[user])
                    await race(client.listen(requests, answer), client.look())
                else:
                    spins = _Spins(client, self._images[server.feed, server.unit])
                    await race(spins.run(), client.listen(requests, spins.request), client.look())
        finally:
            self._in_use.discard(user)

    async def _answer_gap(
        self, client: _Client, feed: str, allowance: GapAllowance, request: Values
    ) -> None:
        unit, sequence, count = request["Unit"], request["Sequence"], request["Count"]
        sender = self._senders.get((feed, unit))
        status = gap_status(sender.history if sender else None, sequence, count)
        if sender and status == "A":
            status = allowance.take(self._host.wall_time() // SECOND)
            if status == "A":
                sender.resend(sequence, count)
        await client.write(
            reply("GapResponse", Unit=unit, Sequence=sequence, Count=count, Status=status)
        )
