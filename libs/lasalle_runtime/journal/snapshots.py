"""When and how a journal's state goes to the snapshot store, and comes back."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from typing import Generic

from lasalle_runtime.errors import OutdatedSnapshot, SnapshotError
from lasalle_runtime.journal.frames import read_identity
from lasalle_runtime.journal.journaled_state import C, JournaledState, seal, wrap_slice
from lasalle_runtime.storage.interfaces import Backend

logger = logging.getLogger(__name__)

# Snapshots take at most one part in this many of the process's time.
REST_FACTOR = 10


class Snapshots(Generic[C]):
    def __init__(self, backend: Backend, journal: str, interval_seconds: float) -> None:
        self._backend = backend
        self._journal = journal
        self._interval_seconds = interval_seconds
        self._identity = b""
        self._due = _now() + interval_seconds
        self._taken_at: tuple[int, dict[str, int]] = (0, {})
        self._slices: Iterator[bytes] | None = None
        self._pieces: list[bytes] = []
        self._spent_seconds = 0.0
        self._saving: asyncio.Task[None] | None = None

    @property
    def under_way(self) -> bool:
        return self._slices is not None

    async def load(self, new_core: Callable[[], C]) -> JournaledState[C]:
        """Returns the stored state, or a new one if there is none that can be trusted."""
        store, log = self._backend.snapshots, self._backend.log
        try:
            sealed = await store.load(self._journal)
            if sealed is None:
                return JournaledState(new_core())
            end = await log.end(self._journal)
            identity = await read_identity(log, self._journal) if end else b""
            state = JournaledState(new_core())
            try:
                state.restore(sealed, identity, end)
                return state
            except OutdatedSnapshot:
                logger.info("Rebuilding an earlier release's snapshot of %s", self._journal)
            except Exception as error:
                logger.warning("Dropping the snapshot of %s: %s", self._journal, error)
            await store.discard(self._journal)
        except SnapshotError as error:
            logger.warning("Recovering %s from its journal alone: %s", self._journal, error)
        return JournaledState(new_core())

    async def identify(self) -> None:
        """Reads the journal's identity, which every snapshot carries. It must have been claimed."""
        self._identity = await read_identity(self._backend.log, self._journal)

    def take_a_slice(self, state: JournaledState[C]) -> None:
        """Writes the next slice if a snapshot is due. All of the state must be journaled."""
        started = _now()
        if self._slices is None:
            saving = self._saving is not None and not self._saving.done()
            if started < self._due or saving or self._taken_at == (state.position, state.read):
                return
            self._slices, self._spent_seconds = state.core.snapshot_slices(), 0.0
        piece = next(self._slices, None)
        self._pieces.append(state.snapshot(self._identity) if piece is None else wrap_slice(piece))
        self._spent_seconds += _now() - started
        if piece is None:
            self._saving = asyncio.create_task(self._save(state.position, self._pieces))
            self._slices, self._pieces = None, []
            self._taken_at = (state.position, dict(state.read))
            self._due = started + max(self._interval_seconds, self._spent_seconds * REST_FACTOR)

    async def take(self, state: JournaledState[C]) -> None:
        """Takes a whole snapshot now."""
        pieces = [wrap_slice(piece) for piece in state.core.snapshot_slices()]
        await self._save(state.position, [*pieces, state.snapshot(self._identity)])

    def abandon(self) -> None:
        """Gives up a snapshot that is being stored."""
        if self._saving:
            self._saving.cancel()

    async def _save(self, position: int, pieces: list[bytes]) -> None:
        """Seals and stores a snapshot. A failure is only logged, since the journal has it all."""
        sealed = await asyncio.to_thread(seal, pieces)
        try:
            await self._backend.snapshots.save(self._journal, position, sealed)
        except SnapshotError as error:
            logger.warning("No snapshot of %s was stored: %s", self._journal, error)


def _now() -> float:
    return asyncio.get_running_loop().time()
