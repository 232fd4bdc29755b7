"""Elects a journal's writer: whichever member of a Kafka consumer group gets its one partition."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.coordinator.protocol import (
    ConsumerProtocol,
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.group import (
    HeartbeatRequest,
    JoinGroupRequest,
    LeaveGroupRequest,
    SyncGroupRequest,
)

from lasalle_runtime.errors import LogError
from lasalle_runtime.event_loop import cancel, patience
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka.cluster import Cluster
from lasalle_runtime.storage.kafka.connections import Address
from lasalle_runtime.storage.kafka.errors import check
from lasalle_runtime.storage.kafka.topics import topic_of

logger = logging.getLogger(__name__)

# The shortest session that a broker allows by default. A dead writer is replaced after this long.
SESSION_MS = 6000
HEARTBEAT_SECONDS = 0.5
HEAD_START_SECONDS = 2
LEAVE_SECONDS = 1
ASSIGNOR = "lasalle-incumbent"
GROUP_COORDINATOR = 0
_REJOIN = (
    errors.IllegalGenerationError.errno,
    errors.MemberIdRequired.errno,
    errors.RebalanceInProgressError.errno,
    errors.UnknownMemberIdError.errno,
)


class KafkaCandidacy:
    """One process's membership of a journal's consumer group.

    A writer loses only when the group names another. A coordinator that is away or has moved
    deposes nobody, since safety comes from the fence.
    """

    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._cluster = cluster
        self._topic = topic
        self._group = f"{topic}.writer"
        self._coordinator: Address | None = None
        self._member = JoinGroupRequest.UNKNOWN_MEMBER_ID
        # None while this member has yet to join the group's present generation.
        self._generation: int | None = None
        self._won_at = 0
        self._won = asyncio.Event()
        self._lost = asyncio.Event()
        self._staying: list[asyncio.Task[None]] = []

    async def won(self) -> None:
        await self._until(self._won)

    async def lost(self) -> None:
        await self._until(self._lost)

    async def join(self) -> None:
        """Joins the group, and stays in it until `leave`."""
        await self._cluster.persist(self._keep_up)
        self._staying.append(asyncio.create_task(self._stay()))

    async def leave(self) -> None:
        """Leaves the group, so that another member need not wait for this one's session to end."""
        await cancel(self._staying)
        if self._member and self._coordinator:
            with suppress(LogError, TimeoutError):
                async with patience(LEAVE_SECONDS):
                    await self._ask(LeaveGroupRequest(self._group, self._member))

    async def _until(self, event: asyncio.Event) -> None:
        """Waits for an event. Raises the lasting error that ends the membership, if one does."""
        waiting = asyncio.create_task(event.wait())
        try:
            either = [waiting, *self._staying]
            done, _ = await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            waiting.cancel()

    async def _stay(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            try:
                await self._cluster.persist(self._keep_up)
            except LogError as error:
                logger.warning("The election in the group %s is held up: %s", self._group, error)

    async def _keep_up(self) -> None:
        """Sends a heartbeat, and joins again if the group has moved on."""
        try:
            if self._coordinator is None:
                request = FindCoordinatorRequest(self._group, GROUP_COORDINATOR)
                self._coordinator = await self._cluster.ask_any(request, self._read_coordinator)
            if self._generation is not None:
                heartbeat = HeartbeatRequest(self._group, self._generation, self._member)
                self._accepted(await self._ask(heartbeat))
                if not self._member and not self._won_at:
                    # A coordinator that was frozen expels everyone. The writer goes back first.
                    await asyncio.sleep(HEAD_START_SECONDS)
            while self._generation is None:
                await self._join_generation()
        except LogError:
            self._coordinator = None
            raise

    def _read_coordinator(self, answer: Any) -> Address:
        check(answer.error_code, self._group)
        if not self._cluster.is_alive((answer.host, answer.port)):
            raise LogError(f"no broker coordinates {self._group}")
        return answer.host, answer.port

    async def _join_generation(self) -> None:
        """Tells the group when this member won, or 0, and learns whether it is the writer."""
        metadata = ConsumerProtocolMemberMetadata(0, [self._topic], self._won_at.to_bytes(8))
        protocol = (ConsumerProtocol.PROTOCOL_TYPE, [(ASSIGNOR, metadata.encode())])
        joined = await self._ask(
            JoinGroupRequest(self._group, SESSION_MS, SESSION_MS, self._member, None, *protocol)
        )
        self._member = joined.member_id or self._member
        if not self._accepted(joined):
            return
        # Only the member that leads the group is told of the others.
        shares = self._assign(joined.members) if joined.members else []
        synced = await self._ask(
            SyncGroupRequest(self._group, joined.generation_id, self._member, None, shares)
        )
        if not self._accepted(synced):
            return
        self._generation = joined.generation_id
        share = synced.member_assignment
        if share and ConsumerProtocolMemberAssignment.decode(share).partitions():
            self._won_at = self._won_at or time.time_ns()
            self._won.set()
        elif self._won_at:
            self._won_at = 0
            self._lost.set()

    def _assign(self, members: list[Any]) -> list[tuple[str, bytes]]:
        """Returns each member's share, which is the partition for the latest winner alone."""
        won_at = {
            member: ConsumerProtocolMemberMetadata.decode(metadata).user_data
            for member, *_, metadata in members
        }
        # A writer that was frozen still believes in its win, so the latest win counts.
        winner = max(won_at, key=lambda member: (won_at[member], member))
        whole = ConsumerProtocolMemberAssignment(0, [(self._topic, [0])], b"")
        nothing = ConsumerProtocolMemberAssignment(0, [], b"")
        return [(member, (whole if member == winner else nothing).encode()) for member in won_at]

    def _accepted(self, answer: Any) -> bool:
        """Whether the coordinator took a request. If not, this member must join again."""
        if answer.error_code not in _REJOIN:
            check(answer.error_code, self._group)
            return True
        if answer.error_code == errors.UnknownMemberIdError.errno:
            self._member = JoinGroupRequest.UNKNOWN_MEMBER_ID
        self._generation = None
        return False

    async def _ask(self, request: Any) -> Any:
        """Returns the coordinator's answer. Raises LogError as soon as the cluster has lost it."""
        coordinator = self._coordinator
        if coordinator is None or not self._cluster.is_alive(coordinator):
            raise LogError(f"no broker coordinates {self._group}")
        return await self._cluster.connections.send(
            coordinator, request, wanted=lambda: self._cluster.is_alive(coordinator)
        )


@asynccontextmanager
async def stand_for_election(
    cluster: Cluster, settings: Settings, journal: str
) -> AsyncIterator[KafkaCandidacy]:
    """Joins a journal's consumer group until the block ends, and yields the candidacy."""
    candidacy = KafkaCandidacy(cluster, topic_of(settings, journal))
    try:
        await candidacy.join()
        yield candidacy
    finally:
        await candidacy.leave()
