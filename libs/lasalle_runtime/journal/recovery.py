"""Rebuilds a journal's state from its snapshot and its entries, and finds any damage on the way."""

import traceback
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, aclosing
from typing import Generic

from lasalle_runtime.errors import Damage, LogError, StartupError
from lasalle_runtime.journal.evidence import Evidence, Reference, references_in
from lasalle_runtime.journal.frames import Reader, mark_of
from lasalle_runtime.journal.journaled_state import C, JournaledState
from lasalle_runtime.journal.snapshots import Snapshots, references_of
from lasalle_runtime.storage.interfaces import RESTORE, Backend


class Recovery(Generic[C]):
    """A state on its way to the end of its journal. The readers close with `stack`."""

    def __init__(
        self, backend: Backend, journal: str, state: JournaledState[C], stack: AsyncExitStack
    ) -> None:
        self.state = state
        self._backend = backend
        self._journal = journal
        self._stack = stack
        self._inputs: dict[str, Reader] = {}
        self._own = self.reader(journal, state.position)

    def reader(self, journal: str, after: int) -> Reader:
        """Returns a reader that tells the state the identity of a journal that was still empty."""
        marks = self.state.marks
        reader = Reader(self._backend.log, journal, after)
        reader.on_identity = lambda identity: marks.update({journal: mark_of(identity)})
        self._stack.push_async_callback(reader.aclose)
        return reader

    def input_readers(self, journals: Sequence[str]) -> list[Reader]:
        """Returns the readers of the core's inputs, which go on from where it has read."""
        for name in journals:
            if name not in self._inputs:
                self._inputs[name] = self.reader(name, self.state.read.get(name, 0))
        return list(self._inputs.values())

    async def catch_up(self) -> None:
        """Folds all that is in the journal now."""
        await self._fold(await self._backend.log.end(self._journal) - 1)

    async def finish(self, epoch: int) -> None:
        """Folds all that came before this writer's claim."""
        async with aclosing(self._own):
            await self._fold(epoch)

    async def _fold(self, last: int) -> None:
        """Folds the journal up to a position. An entry that fails once would fail every time."""
        async for position, entry in self._own.through(last):
            try:
                await self.state.fold(position, entry, self._inputs)
            except (LogError, StartupError):
                raise
            except Exception as error:
                raise Damage(
                    f"The entry at position {position} of the {self._journal} journal cannot be "
                    f"applied, for {described(error)}: delete {self._backend.snapshots.place} "
                    f"and, if that does not help, {RESTORE}."
                ) from error


async def checked_state(
    snapshots: Snapshots[C], new_core: Callable[[], C], evidence: Evidence, seen: list[Reference]
) -> JournaledState[C]:
    """Returns the snapshot's state or a new one, once the journals bear out all that is known."""
    stored = await snapshots.load()
    named = references_of(snapshots.journal, stored.header) if stored else []
    marks = await evidence.check([*named, *seen])
    state = await snapshots.restore(stored, new_core)
    state.marks = marks
    return state


def references_of_state(journal: str, state: JournaledState[C]) -> list[Reference]:
    """Returns the positions that the state of a journal rests on."""
    source = "this process"
    references = references_in(source, state.read_positions())
    if state.position:
        references.append(Reference(source, journal, state.position, state.marks.get(journal, 0)))
    return references


def described(error: Exception) -> str:
    """Returns an unexpected error in one line, with the function that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return " ".join(f"{type(error).__name__} ({error}) in {place.name}".split())
