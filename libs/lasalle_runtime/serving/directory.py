"""What lets a client find a shard's new writer while session is down."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from lasalle_proto.v1 import session_pb2
from lasalle_proto.v1.session_pb2 import Directory, GetDirectoryRequest
from lasalle_runtime.errors import SnapshotError
from lasalle_runtime.event_loop import SharedQuestion
from lasalle_runtime.journal.node import Host, Node
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_runtime.serving.access import ANYONE, Caller
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.storage.interfaces import Roster

_SESSION_SERVICE = session_pb2.DESCRIPTOR.services_by_name["SessionService"]
GET_DIRECTORY = _SESSION_SERVICE.methods_by_name["GetDirectory"]

ANNOUNCE_SECONDS = 2.0
LISTED_SECONDS = 30.0
# The directory does not wait longer than this for Redis.
ROSTER_SECONDS = 0.25


async def keep_announcing(roster: Roster, address: str) -> None:
    """Keeps a matching process on the roster. Nothing else tells of one that is standing by."""
    while True:
        with suppress(SnapshotError):
            await roster.announce(address, LISTED_SECONDS)
        await asyncio.sleep(ANNOUNCE_SECONDS)


class Matchers:
    """The addresses on the roster. They are remembered while Redis is away or has been wiped."""

    def __init__(self, roster: Roster | None) -> None:
        self._seen_at: dict[str, float] = {}
        self._reading = SharedQuestion(partial(self._read, roster)) if roster else None

    async def addresses(self) -> list[str]:
        if self._reading:
            with suppress(SnapshotError, TimeoutError):
                async with asyncio.timeout(ROSTER_SECONDS):
                    await self._reading.answer()
        return sorted(self._seen_at)

    async def _read(self, roster: Roster) -> None:
        listed, now = await roster.announced(), asyncio.get_running_loop().time()
        recent = {one: at for one, at in self._seen_at.items() if now - at < LISTED_SECONDS}
        self._seen_at = recent | dict.fromkeys(listed, now)


class PartialDirectory:
    """GetDirectory, as matching, risk and settlement answer it."""

    def __init__(self, host: Host, nodes: Sequence[Node[Any]]) -> None:
        self._host = host
        self._nodes = nodes
        self._matchers = Matchers(host.backend.roster)

    @rpc(*ANYONE)
    async def get_directory(self, request: GetDirectoryRequest, caller: Caller) -> Directory:
        host, matchers = self._host, await self._matchers.addresses()
        written = {node.journal for node in self._nodes if node.serving}
        return Directory(
            partial=True,
            shards=[host.address if journal in written else "" for journal in SHARD_JOURNALS],
            matchers=matchers,
            stack_id=host.settings.stack_id,
        )
