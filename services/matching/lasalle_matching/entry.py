"""Order entry: commands go to their shards, and outcomes come back once journaled."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Mapping
from contextlib import suppress
from functools import partial

from lasalle_matching.core import ShardCore
from lasalle_matching.engine.commands import Message
from lasalle_matching.refused import Refused
from lasalle_matching.relay import Relay
from lasalle_matching.replies import Replies
from lasalle_matching.shards import Shards
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime import metrics
from lasalle_runtime.errors import LogError, Refusal, Unavailable
from lasalle_runtime.faults import Faults
from lasalle_runtime.journal.batch import Batch
from lasalle_runtime.journal.jobs import UNFINISHED, Unfinished
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.serving.access import Caller
from lasalle_runtime.turns import pause, sender, spend

MAX_COMMANDS = 1000
LOOKS_PER_TIMEOUT = 5
# A port with no silence timeout is looked at this often, in case it is given one.
IDLE_LOOK_SECONDS = 1.0


class OrderEntry:
    def __init__(self, shards: Shards, faults: Faults, refused: Mapping[int, Refused]) -> None:
        self._shards = shards
        self._faults = faults
        self._refused = refused
        self._streams: Counter[str] = Counter()
        self._session_streams: Counter[tuple[int, str]] = Counter()
        # By shard: ports whose last stream has ended, until the journal confirms the cancels.
        self._disconnected: dict[int, set[str]] = defaultdict(set)
        # By port: how many messages it has sent, heartbeats included.
        self._heard: Counter[str] = Counter()
        self._catching_up: dict[int, asyncio.Task[None]] = {}
        self._counted = {
            shard: metrics.COMMANDS.labels(node.journal) for shard, node in shards.nodes.items()
        }

    async def send(self, command: api.Command, caller: Caller) -> api.Outcome:
        """Returns the outcome of one command, once it is journaled."""
        (reply,) = self._submit(api.Commands(commands=[command]), caller)
        return api.Outcomes.FromString(await reply).outcomes[0]

    async def stream(
        self, messages: AsyncIterator[api.Commands], caller: Caller
    ) -> AsyncGenerator[bytes, None]:
        """Yields serialized Outcomes. When a port's last stream ends, it disconnects the port."""
        replies = Replies()
        self._streams[caller.port] += 1
        relay = Relay(self._session_streams)
        submit = partial(self._submit_part, caller=caller, relay=relay)
        reader = asyncio.create_task(replies.gather(messages, submit))
        listener = asyncio.create_task(self._end_on_silence(caller.port, replies))
        try:
            while (outcomes := await replies.next()) is not None:
                yield outcomes
        except Unavailable:
            relay.end()  # The gateway is still there, and will open another stream.
            raise
        finally:
            for shard, port in relay.end():
                self._disconnect(port, [shard])
            reader.cancel()
            listener.cancel()
            self._streams[caller.port] -= 1
            if not self._streams[caller.port]:
                self._disconnect(caller.port, self._shards.nodes)

    def resume(self, shard: int, term: Term[ShardCore]) -> None:
        """Acts on a shard's absence, and on the disconnections that it missed meanwhile."""
        term.submit(lambda batch: batch.state.core.lose_ports())
        for port in sorted(self._disconnected[shard]):
            self._cancel_on_disconnect(shard, term, port)
        if term.state.core.state.participants.watching_engine:
            self._catching_up[shard] = asyncio.create_task(_regain_ports(term))

    async def _end_on_silence(self, port: str, replies: Replies) -> None:
        """Ends a stream once its port has sent nothing for as long as it has chosen."""
        # Looks are counted, not time, so that a busy process never blames the port.
        heard, silent_looks = self._heard[port], 0
        while silent_looks < LOOKS_PER_TIMEOUT:
            timeout_ms = self._shards.settings_of(port).silence_timeout_ms
            await asyncio.sleep(timeout_ms / 1000 / LOOKS_PER_TIMEOUT or IDLE_LOOK_SECONDS)
            await spend(0)  # A heartbeat waits for its firm's turn, so a look does too.
            still_chosen = timeout_ms == self._shards.settings_of(port).silence_timeout_ms != 0
            silent = still_chosen and heard == self._heard[port] and not replies.backed_up
            heard, silent_looks = self._heard[port], silent_looks + 1 if silent else 0
        message = f"The port sent no message or heartbeat for {timeout_ms:,} ms. Open a new stream."
        replies.fail(Refusal("silent", message, "Rule 513A(m)"))

    def _submit_part(
        self, commands: api.Commands, caller: Caller, relay: Relay
    ) -> list[asyncio.Future[bytes]]:
        """Submits one message of a stream, which may be the gateway's."""
        if not commands.port and not commands.HasField("logged_in"):
            return self._submit(commands, caller)
        _check_count(commands)
        session = relay.admit(commands, caller, self._shards.node(commands.shard).term)
        sender.set(session.firm)
        return [self._execute(commands.shard, commands, session, relay)] if commands.port else []

    def _submit(self, commands: api.Commands, caller: Caller) -> list[asyncio.Future[bytes]]:
        """Queues a message's commands on their shards, and returns the replies to come."""
        self._heard[caller.port] += 1
        _check_count(commands)
        if commands.HasField("shard"):
            return [self._execute(commands.shard, commands, caller)]
        # Neighbours for the same shards travel together, and every shard sees them in order.
        runs: list[tuple[list[int], api.Commands]] = []
        for command in commands.commands:
            shards = self._shards.of_command(command, caller)
            if not runs or runs[-1][0] != shards or len(shards) > 1:
                runs.append((shards, api.Commands()))
            runs[-1][1].commands.append(command)
            pause()
        replies: list[asyncio.Future[bytes]] = []
        for shards, run in runs:
            parts = [self._execute(shard, run, caller) for shard in shards]
            replies.append(parts[0] if len(parts) == 1 else asyncio.ensure_future(_merged(parts)))
            pause()
        return replies

    def _execute(
        self, shard: int, commands: api.Commands, caller: Caller, relay: Relay | None = None
    ) -> asyncio.Future[bytes]:
        """Queues commands on one shard, and returns its reply to come."""
        term = self._shards.node(shard).term
        self._counted[shard].inc(len(commands.commands))
        message = Message(commands)
        if self._faults.refusals.get(caller.firm):
            message.forced_refusal = partial(self._faults.take_refusal, caller.firm)

        def go_on(batch: Batch[ShardCore]) -> bytes | Unfinished:
            core = batch.state.core
            try:
                if relay:
                    relay.check(core, caller.port)
                core.go_on(caller.port, message, term.is_overdue)
            except Refusal:
                if relay:
                    relay.fail()
                raise
            if not message.is_done():
                return UNFINISHED
            for refusal in message.unjournaled:
                self._refused[shard].note_unjournaled(core.state.time, caller.port, *refusal)
                pause()
            return message.reply()

        return term.submit(go_on)

    def _disconnect(self, port: str, shards: Iterable[int]) -> None:
        """Tells some shards of this process that a port's last stream has ended."""
        for shard in shards:
            node = self._shards.nodes[shard]
            if not node.standing_by:
                self._disconnected[shard].add(port)
                with suppress(Unavailable):
                    self._cancel_on_disconnect(shard, node.term, port)

    def _cancel_on_disconnect(self, shard: int, term: Term[ShardCore], port: str) -> None:
        """Queues a port's disconnection on a shard, and forgets it once that is journaled."""

        def confirmed(job: asyncio.Future[None]) -> None:
            if not job.exception():
                self._disconnected[shard].discard(port)

        term.submit(lambda batch: batch.state.core.disconnect(port)).add_done_callback(confirmed)


def _check_count(commands: api.Commands) -> None:
    if len(commands.commands) > MAX_COMMANDS:
        raise Refusal("too_many", f"A message has at most {MAX_COMMANDS} commands.")


async def _regain_ports(term: Term[ShardCore]) -> None:
    """Ends a shard's absence once it has read how far the clock was moved meanwhile."""
    with suppress(Unavailable, LogError):
        await term.peers.catch_up()
    with suppress(Unavailable):
        term.submit(lambda batch: batch.state.core.regain_ports())


async def _merged(parts: list[asyncio.Future[bytes]]) -> bytes:
    """Returns the one outcome of a command that went to several shards."""
    outcomes = [api.Outcomes.FromString(await part).outcomes[0] for part in parts]
    merged = next((one for one in outcomes if one.HasField("rejection")), outcomes[0])
    merged.canceled = sum(outcome.canceled for outcome in outcomes)
    return api.Outcomes(outcomes=[merged]).SerializeToString()
