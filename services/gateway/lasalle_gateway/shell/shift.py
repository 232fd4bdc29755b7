"""All that runs around the core during one term. Its connections end with that term."""

import asyncio
from contextlib import suppress
from functools import partial
from itertools import cycle

from lasalle_gateway.core import GatewayCore, Output
from lasalle_gateway.pitch import images
from lasalle_gateway.pulse import LOOK_SECONDS
from lasalle_gateway.shell.boe_server import BoeServer
from lasalle_gateway.shell.feed_servers import FeedServers
from lasalle_gateway.shell.line import Line
from lasalle_gateway.shell.link import Link
from lasalle_gateway.shell.ports import Ports, Server
from lasalle_gateway.shell.sender import Sender
from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime.errors import LogError, Unavailable
from lasalle_runtime.event_loop import patience, race
from lasalle_runtime.journal.batch import Batch
from lasalle_runtime.journal.journaled_state import JournaledState
from lasalle_runtime.journal.node import Host
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import SHARDS

# TOP's snapshots are repeated this often, each time with a twentieth of the definitions.
REPEAT_SECONDS = 3
DEFINITION_PARTS = 20
# How long a control call waits for the feeds to be sent, after a very long move of the clock.
FLUSH_SECONDS = 10


class Shift:
    def __init__(self, host: Host, term: Term[GatewayCore], ports: Ports) -> None:
        self._term = term
        self._core = core = term.state.core
        self.senders = {
            (feed, number): Sender(ports, (feed, number), channel.history())
            for number, unit in core.feeds.units.items()
            for feed, channel in unit.channels.items()
        }
        self.boe = BoeServer(host, term, self._note_logins)
        self._feed_servers = FeedServers(host, term, self.senders)
        self._links = [
            Link(shard, host.settings, term, partial(self._logged_in, shard))
            for shard in range(SHARDS)
        ]
        for session in core.sessions.by_port.values():
            for parcel in session.parcels:
                self._links[parcel.shard].add(parcel)
        term.on_entry = self._send_output
        term.submit(_disconnect_all)

    def is_behind(self) -> bool:
        """Whether something that the journal has confirmed is still to be sent."""
        is_sending = self.boe.is_behind or any(one.is_behind for one in self.senders.values())
        return is_sending and not self._term.over

    async def catch_up(self) -> None:
        """Waits until all that follows from the other journals, as they are now, has been sent."""
        await self._term.peers.catch_up()
        with suppress(TimeoutError):
            async with patience(FLUSH_SECONDS):
                while self.is_behind():  # noqa: ASYNC110 (a dozen tasks could end the wait)
                    await asyncio.sleep(0.001)

    async def serve(self, server: Server, line: Line) -> None:
        """Answers one connection, until it or the term ends."""
        is_boe = server.kind == "boe"
        serving = self.boe.serve(line) if is_boe else self._feed_servers.serve(server, line)
        with suppress(Unavailable, LogError):
            await race(serving, self._term.ended.wait())

    async def run(self) -> None:
        """Sends the feeds and the commands, until the term ends."""
        chores = [one.run() for one in self.senders.values()] + [one.run() for one in self._links]
        try:
            with suppress(Unavailable):
                await race(*chores, self._look(), self._repeat(), self._term.ended.wait())
        finally:
            self.boe.returns.forget_all()

    def _send_output(self, position: int, entry: Entry) -> None:
        output, self._core.output = self._core.output, Output()
        for parcel in output.parcels:
            self._links[parcel.shard].add(parcel)
        for channel, run in output.runs:
            self.senders[channel].publish(run)
        self.boe.collect(output.sessions)

    def _logged_in(self, shard: int) -> list[str]:
        of_unit = self._core.listings.shards_of_unit
        return [one.id for one in self.boe.logged_in() if shard in of_unit[one.unit]]

    def _note_logins(self) -> None:
        for link in self._links:
            link.note_logins()

    async def _look(self) -> None:
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            for sender in self.senders.values():
                sender.look()

    async def _repeat(self) -> None:
        for part in cycle(range(DEFINITION_PARTS)):
            await asyncio.sleep(REPEAT_SECONDS)
            await self._term.inspect(partial(self._queue_repeats, part))

    def _queue_repeats(self, part: int, state: JournaledState[GatewayCore]) -> None:
        feeds = state.core.feeds
        for number in feeds.units:
            definitions = images.definitions(feeds, number, part, DEFINITION_PARTS)
            self.senders["pitch", number].repeat(definitions)
            self.senders["top", number].repeat(definitions + images.top_refresh(feeds, number))


def _disconnect_all(batch: Batch[GatewayCore]) -> None:
    """Ends the logins that the journal has from before, whose connections are gone."""
    core = batch.state.core
    for session in core.sessions.by_port.values():
        if session.outbox:
            core.disconnect(session)
