"""A BOE connection from its accepted login to its end."""

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lasalle_gateway.boe.conversation import HEARTBEAT, REPLAY_COMPLETE, Conversation, Ending
from lasalle_gateway.boe.session import Outbox, Session
from lasalle_gateway.core import GatewayCore
from lasalle_gateway.pulse import LOOK_SECONDS
from lasalle_gateway.shell.line import Line
from lasalle_runtime import metrics
from lasalle_runtime.errors import Refusal
from lasalle_runtime.event_loop import Signal, cancel, patience, race
from lasalle_runtime.journal.batch import Batch
from lasalle_runtime.journal.node import Host
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.serving.outlet import Outlet

# Past either of these, the client is not read until it is less.
MOST_UNANSWERED = 3000
MOST_UNSENT_MESSAGES = 100_000
MESSAGES_PER_WRITE = 400
# How long an ending waits for matching to answer, before it goes on without.
DRAIN_SECONDS = 2


class Greeting(NamedTuple):
    """What a client is sent first: its LoginResponse, and a part of a list of messages."""

    response: bytes
    sequenced: Sequence[bytes]
    replayed: range


class BoeConnection:
    def __init__(
        self,
        host: Host,
        term: Term[GatewayCore],
        session: Session,
        line: Line,
        conversation: Conversation,
    ) -> None:
        assert session.outbox
        self.session = session
        self.outbox: Outbox = session.outbox
        self.has_left = asyncio.Event()
        self._host = host
        self._term = term
        self._line = line
        self._conversation = conversation
        self._firm = session.port.firm
        self._traffic = host.traffic.firms[self._firm]
        self._unsent: deque[bytes] = deque()
        # Messages that have been read, and that the core has not been given yet.
        self._submitted = 0
        self._is_owed = False
        self._in_replay = True
        # Set once nothing more will be sent but what is queued and this ending's last words.
        self._ending: Ending | None = None
        self._changed = Signal()
        self._dropped = asyncio.Event()
        self._has_said_all = asyncio.Event()

    @property
    def is_behind(self) -> bool:
        """Whether there is more to write that the client could take."""
        return bool(self._unsent) and not self._line.is_stalled and not self.has_left.is_set()

    def collect(self) -> None:
        """Takes what the core has for it, now that the journal has confirmed that."""
        self._unsent.extend(self.outbox.messages)
        self.outbox.messages.clear()
        self._ending = self._ending or self.outbox.ending
        self._count_as_owed(bool(self._submitted or self.session.unanswered) and not self._ending)
        self._changed.notify()

    def drop(self) -> None:
        self._dropped.set()

    async def run(self, greeting: Greeting) -> None:
        """Serves the client until either side ends the connection."""
        try:
            # The Trade Desk's Disconnect ends the stream with a refusal.
            with suppress(Refusal):
                async with self._host.traffic.stream(self._firm, is_feed=True):
                    self._traffic.hear()
                    try:
                        await race(self._speak(greeting), self._hear(), self._dropped.wait())
                    finally:
                        await self._vanish()
        finally:
            self._count_as_owed(False)
            self.has_left.set()

    async def _vanish(self) -> None:
        """Closes a connection that has had no orderly end, and has cancel on disconnect act."""
        if self._ending is None:
            self._line.abort()
            if not self._term.over:
                await self._disconnect()

    async def _hear(self) -> None:
        """Passes the client's messages on. After its last, it has the connection ended in order."""
        looking = asyncio.create_task(self._look())
        try:
            await race(self._listen(), self._has_said_all.wait(), asyncio.shield(looking))
            ending = self._conversation.ending or Ending("closed")
            await self._drain()
            await self._disconnect()
            metrics.GATEWAY_CUTS.labels(ending.cause).inc(ending.cause not in ("closed", "logout"))
            self._ending = self._ending or ending
            self._changed.notify()
        finally:
            await cancel([looking])
        await asyncio.Future()

    async def _listen(self) -> None:
        line = self._line
        self._pass_on()
        while not self._conversation.ending and (line.has_input or not line.is_at_end):
            await line.wait_for_input()
            while self._is_backed_up():
                await self._changed.wait()
            self._pass_on()
            await asyncio.sleep(0)

    async def _look(self) -> None:
        """Sends heartbeats, and returns if the client has been silent for too long."""
        conversation = self._conversation
        while not conversation.pulse.is_client_silent:
            if conversation.ending:
                # The end of the replay may have read it, while the listener slept.
                self._has_said_all.set()
            await asyncio.sleep(LOOK_SECONDS)
            conversation.look(listening=not self._is_backed_up() and not conversation.ending)
            # A delay holds no heartbeat back, or a waiting clock would never see the firm at rest.
            is_free = not (self._in_replay or self._line.is_stalled or self._ending)
            if conversation.pulse.is_heartbeat_due and is_free:
                conversation.pulse.note_sent()
                self._line.write_now(HEARTBEAT)

    async def _speak(self, greeting: Greeting) -> None:
        """Writes the greeting, the replay and all that follows, up to the last words."""
        self._pass_on()
        async with Outlet(self._write, self._firm, self._traffic, self._host.faults) as outlet:
            is_there = await outlet.send(greeting.response)
            for start in greeting.replayed[::MESSAGES_PER_WRITE]:
                end = min(start + MESSAGES_PER_WRITE, greeting.replayed.stop)
                if not (is_there := await outlet.send(b"".join(greeting.sequenced[start:end]))):
                    break
                await asyncio.sleep(0)
            is_there = is_there and await outlet.send(REPLAY_COMPLETE)
            while is_there and (self._unsent or self._ending is None):
                if not self._unsent:
                    await self._changed.wait()
                    continue
                count = min(len(self._unsent), MESSAGES_PER_WRITE)
                is_there = await outlet.send(
                    b"".join([self._unsent.popleft() for _ in range(count)])
                )
                if self._unsent:
                    self._changed.notify()
                    await asyncio.sleep(0)
            if is_there and self._ending and (last_words := self._ending.last_words()):
                await outlet.send(last_words)

    async def _write(self, data: bytes) -> bool:
        if data is REPLAY_COMPLETE:
            self._pass_on()
            self._in_replay = False
        self._conversation.pulse.note_sent()
        return await self._line.write(data)

    def _pass_on(self) -> None:
        """Gives the core the whole messages that have come."""
        if self._conversation.ending or not (
            messages := self._conversation.hear(self._line.take())
        ):
            return
        wall_time, in_replay = self._host.wall_time(), self._in_replay

        def receive(batch: Batch[GatewayCore]) -> None:
            self._submitted -= len(messages)
            if self.session.outbox is self.outbox:
                batch.state.core.receive(self.session, messages, wall_time, in_replay=in_replay)

        self._term.submit(receive)
        self._submitted += len(messages)
        metrics.BOE_MESSAGES.inc(len(messages))
        self._traffic.hear()
        self._traffic.commands += 1
        self._count_as_owed(not self._ending)

    def _is_backed_up(self) -> bool:
        unanswered = self._submitted + self.session.unanswered
        return unanswered >= MOST_UNANSWERED or len(self._unsent) >= MOST_UNSENT_MESSAGES

    async def _drain(self) -> None:
        """Waits a while for all that the client has sent to be answered."""
        with suppress(TimeoutError):
            async with patience(DRAIN_SECONDS):
                while (self._submitted or self.session.unanswered) and not self.outbox.ending:
                    await self._changed.wait()

    async def _disconnect(self) -> None:
        """Ends the login, and waits a while for cancel on disconnect to have acted."""

        def disconnect(batch: Batch[GatewayCore]) -> None:
            if self.session.outbox is self.outbox:
                batch.state.core.disconnect(self.session)

        await self._term.submit(disconnect)
        await self._drain()

    def _count_as_owed(self, is_owed: bool) -> None:
        is_owed = is_owed and not self.has_left.is_set()
        self._traffic.owed += is_owed - self._is_owed
        self._is_owed = is_owed
