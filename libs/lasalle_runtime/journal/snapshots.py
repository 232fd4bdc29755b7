"""When and how a journal's state goes to the snapshot store, and comes back."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic

from google.protobuf.message import DecodeError

from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_runtime.errors import OutdatedSnapshot, SnapshotError
from lasalle_runtime.journal.evidence import Reference, references_in
from lasalle_runtime.journal.frames import mark_of
from lasalle_runtime.journal.journaled_state import C, JournaledState
from lasalle_runtime.journal.sealing import Unsealed, seal, unseal
from lasalle_runtime.storage.interfaces import SnapshotStore
from lasalle_runtime.turns import each_in_turns, in_turns

logger = logging.getLogger(__name__)

# Snapshots take at most one part in this many of the process's time.
REST_FACTOR = 10


class Snapshots(Generic[C]):
    def __init__(self, store: SnapshotStore, journal: str, interval_seconds: float) -> None:
        self._store = store
        self.journal = journal
        self._interval_seconds = interval_seconds
        self._writer = Snapshot()
        self._due = _now() + interval_seconds
        self._taken_at: tuple[int, dict[str, int]] = (0, {})
        self._slices: Iterator[bytes] | None = None
        self._pieces: list[bytes] = []
        self._spent_seconds = 0.0
        self._saving: asyncio.Task[None] | None = None

    @property
    def under_way(self) -> bool:
        return self._slices is not None

    async def load(self) -> Unsealed | None:
        """Returns the stored snapshot, or None if there is none that can be read."""
        try:
            pieces = await self._store.load(self.journal)
            return None if pieces is None else await in_turns(partial(unseal, pieces))
        except SnapshotError as error:
            logger.warning("Recovering %s from its journal alone: %s", self.journal, error)
        except (ValueError, DecodeError) as error:
            logger.warning("Dropping the snapshot of %s: %s", self.journal, error)
            await self._discard()
        return None

    async def restore(
        self, stored: Unsealed | None, new_core: Callable[[], C]
    ) -> JournaledState[C]:
        """Returns the state of a snapshot that the journals bear out, or else a new one."""
        if stored is not None:
            state = JournaledState(new_core())
            try:
                await in_turns(partial(state.restore, stored))
                return state
            except OutdatedSnapshot:
                logger.info("Rebuilding an earlier release's snapshot of %s", self.journal)
            except Exception as error:
                logger.warning("Dropping the snapshot of %s: %s", self.journal, error)
            stored.state.clear()
            await self._discard()
        return JournaledState(new_core())

    def identify(self, identity: bytes, epoch: int, signature: bytes) -> None:
        """Notes the journal's identity and this writer's claim, which every snapshot carries."""
        self._writer = Snapshot(journal_identity=identity, epoch=epoch, signature=signature)

    def take_a_slice(self, state: JournaledState[C]) -> None:
        """Writes the next slice if a snapshot is due. All of the state must be journaled."""
        started = _now()
        if self._slices is None:
            saving = self._saving is not None and not self._saving.done()
            if started < self._due or saving or self._taken_at == (state.position, state.read):
                return
            self._slices, self._spent_seconds = state.snapshot_slices(), 0.0
        piece = next(self._slices, None)
        self._pieces.append(state.snapshot(self._writer) if piece is None else piece)
        self._spent_seconds += _now() - started
        if piece is None:
            self._saving = asyncio.create_task(self._save(state.position, self._pieces))
            self._slices, self._pieces = None, []
            self._taken_at = (state.position, dict(state.read))
            self._due = started + max(self._interval_seconds, self._spent_seconds * REST_FACTOR)

    async def take(self, state: JournaledState[C]) -> None:
        """Takes a whole snapshot of a state that changes no more."""
        pieces = [piece async for piece in each_in_turns(state.snapshot_slices())]
        pieces.append(await in_turns(partial(state.snapshot, self._writer)))
        await self._save(state.position, pieces)

    def abandon(self) -> None:
        """Gives up a snapshot that is being written or stored."""
        self._slices, self._pieces = None, []
        if self._saving:
            self._saving.cancel()

    async def _save(self, position: int, pieces: list[bytes]) -> None:
        """Seals and stores a snapshot. A failure is only logged, since the journal has it all."""
        sealed = await asyncio.to_thread(seal, pieces)
        try:
            await self._store.save(self.journal, position, sealed)
        except SnapshotError as error:
            logger.warning("No snapshot of %s was stored: %s", self.journal, error)

    async def _discard(self) -> None:
        try:
            await self._store.discard(self.journal)
        except SnapshotError as error:
            logger.warning("The snapshot of %s is still stored: %s", self.journal, error)


def references_of(journal: str, header: Snapshot) -> list[Reference]:
    """Returns the positions that a journal's snapshot names, in that journal and in others."""
    source = f"the snapshot of {journal}"
    own = Reference(
        source,
        journal,
        max(header.position, header.epoch),
        mark_of(header.journal_identity),
        (header.epoch, header.signature) if header.signature else None,
    )
    return [own, *references_in(source, header.read)]


def _now() -> float:
    return asyncio.get_running_loop().time()
