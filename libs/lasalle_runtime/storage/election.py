"""Elects a journal's writer: whichever member of a Kafka consumer group gets its one partition."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)

from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka import bounded, connection_options, stop_client, topic_of

# The shortest session that a broker allows by default. A dead writer is replaced after this long.
SESSION_MS = 6000
HEARTBEAT_MS = 500
POLL_MS = 1000


class KafkaCandidacy:
    """One process's membership of a journal's consumer group.

    It is also the group's assignor, since those of aiokafka would depose a healthy writer. aiokafka
    calls `metadata`, `assign` and `on_assignment`.
    """

    name = "lasalle-incumbent"

    def __init__(self, settings: Settings, journal: str) -> None:
        self._topic = topic_of(settings, journal)
        self._won_at = 0
        self.consumer = AIOKafkaConsumer(
            self._topic,
            **connection_options(settings),
            group_id=f"{self._topic}.writer",
            enable_auto_commit=False,
            session_timeout_ms=SESSION_MS,
            heartbeat_interval_ms=HEARTBEAT_MS,
            partition_assignment_strategy=[self],
        )
        self._won = asyncio.Event()
        self._lost = asyncio.Event()

    async def won(self) -> None:
        await self._poll_until(self._won)

    async def lost(self) -> None:
        await self._poll_until(self._lost)

    def metadata(self, topics: Iterable[str]) -> Any:
        """Returns what this member tells the group's leader: when it won, or 0."""
        return ConsumerProtocolMemberMetadata(0, list(topics), self._won_at.to_bytes(8))

    def assign(self, cluster: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        """Returns each member's share, which is the partition for the latest winner alone."""
        # A writer that was frozen still believes in its win, so the latest win counts.
        winner = max(members, key=lambda member: (members[member].user_data, member))
        partition = [(self._topic, [0])]
        return {
            member: ConsumerProtocolMemberAssignment(0, partition if member == winner else [], b"")
            for member in members
        }

    def on_assignment(self, assignment: Any) -> None:
        """Notes that this member has been given the partition, or has lost it."""
        if assignment.partitions():
            self._won_at = self._won_at or time.time_ns()
            self._won.set()
        elif self._won_at:
            self._won_at = 0
            self._lost.set()

    async def _poll_until(self, event: asyncio.Event) -> None:
        """Keeps this member in its group until an event is set."""
        # A member that does not poll leaves its group. It reads nothing, as it is paused.
        waiting = asyncio.ensure_future(event.wait())
        try:
            while not event.is_set():
                async with bounded():
                    self.consumer.pause(*self.consumer.assignment())
                    await self.consumer.getmany(timeout_ms=0)
                await asyncio.wait([waiting], timeout=POLL_MS / 1000)
        finally:
            waiting.cancel()


@asynccontextmanager
async def stand_for_election(settings: Settings, journal: str) -> AsyncIterator[KafkaCandidacy]:
    """Joins a journal's consumer group until the block ends, and yields the candidacy."""
    candidacy = KafkaCandidacy(settings, journal)
    try:
        # Joining waits for the session of any member that has just died.
        async with bounded(2 * SESSION_MS / 1000):
            await candidacy.consumer.start()
        yield candidacy
    finally:
        await stop_client(candidacy.consumer.stop())
