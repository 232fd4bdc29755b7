"""Order entry: commands go to their shards, and outcomes come back once journaled."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import suppress
from functools import partial

from lasalle_matching.core import ShardCore
from lasalle_matching.replies import Replies
from lasalle_matching.shards import Shards
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime import metrics
from lasalle_runtime.errors import Refusal, Unavailable
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.serving.access import Caller

MAX_COMMANDS = 1000


class OrderEntry:
    def __init__(self, shards: Shards) -> None:
        self._shards = shards
        self._streams: Counter[str] = Counter()
        # By shard: ports whose last stream has ended, until the journal confirms the cancels.
        self._disconnected: dict[int, set[str]] = defaultdict(set)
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
        reader = asyncio.create_task(replies.gather(messages, partial(self._submit, caller=caller)))
        try:
            while (outcomes := await replies.next()) is not None:
                yield outcomes
        finally:
            reader.cancel()
            self._streams[caller.port] -= 1
            if not self._streams[caller.port]:
                self._disconnect(caller.port)

    def resume(self, shard: int, term: Term[ShardCore]) -> None:
        """Acts on the disconnections that a shard missed while it was recovering."""
        for port in sorted(self._disconnected[shard]):
            self._cancel_on_disconnect(shard, term, port)

    def _submit(self, commands: api.Commands, caller: Caller) -> list[asyncio.Future[bytes]]:
        """Queues a message's commands on their shards, and returns the replies to come."""
        if len(commands.commands) > MAX_COMMANDS:
            raise Refusal("too_many", f"A message has at most {MAX_COMMANDS} commands.")
        if commands.HasField("shard"):
            return [self._execute(commands.shard, commands, caller)]
        # Neighbours for the same shards travel together, and every shard sees them in order.
        runs: list[tuple[list[int], api.Commands]] = []
        for command in commands.commands:
            shards = self._shards.of_command(command, caller)
            if not runs or runs[-1][0] != shards or len(shards) > 1:
                runs.append((shards, api.Commands()))
            runs[-1][1].commands.append(command)
        replies: list[asyncio.Future[bytes]] = []
        for shards, run in runs:
            parts = [self._execute(shard, run, caller) for shard in shards]
            replies.append(parts[0] if len(parts) == 1 else asyncio.ensure_future(_merged(parts)))
        return replies

    def _execute(self, shard: int, commands: api.Commands, caller: Caller) -> asyncio.Future[bytes]:
        """Queues commands on one shard, and returns its reply to come."""
        term = self._shards.node(shard).term
        self._counted[shard].inc(len(commands.commands))
        return term.submit(lambda batch: batch.state.core.execute(caller.port, commands))

    def _disconnect(self, port: str) -> None:
        """Tells every shard of this process that a port's last stream has ended."""
        for shard, node in self._shards.nodes.items():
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


async def _merged(parts: list[asyncio.Future[bytes]]) -> bytes:
    """Returns the one outcome of a command that went to several shards."""
    outcomes = [api.Outcomes.FromString(await part).outcomes[0] for part in parts]
    merged = next((one for one in outcomes if one.HasField("rejection")), outcomes[0])
    merged.canceled = sum(outcome.canceled for outcome in outcomes)
    return api.Outcomes(outcomes=[merged]).SerializeToString()
