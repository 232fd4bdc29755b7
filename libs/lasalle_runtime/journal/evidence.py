"""Checks that the journals bear out what is known of them, before anything is served.

A journal's last entry names positions in the journals that its writer had read. So does a snapshot,
and so does the state of a process that is recovering. Each such position must be there, in the
very journal that was meant.
"""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass

from lasalle_proto.v1.journal_pb2 import Entry, ReadPosition
from lasalle_runtime.errors import Damage
from lasalle_runtime.event_loop import gather
from lasalle_runtime.journal.frames import Reader, mark_of, read_frame, read_identity
from lasalle_runtime.names import JOURNALS
from lasalle_runtime.storage.interfaces import Backend, Log

# The last entry is first looked for among this many frames.
TAIL_FRAMES = 4
# More than a replaced writer can store after the claim that replaced it, which is one batch.
SURE_TAIL_FRAMES = 10_000
# Just after a change of leader, a broker may tell an end that is out of date.
SECOND_LOOK_SECONDS = 0.5


@dataclass(frozen=True)
class Reference:
    """A position in a journal, as something else names it."""

    # What names it, in words for an operator.
    source: str
    journal: str
    position: int
    # Of the journal's identity, or 0 if that is not stated.
    mark: int = 0
    # The offset and the signature of the last claim up to that position, if they are stated.
    claim: tuple[int, bytes] | None = None


@dataclass(frozen=True)
class Extent:
    """What a journal was found to be."""

    end: int
    identity: bytes


def references_in(source: str, read: Iterable[ReadPosition]) -> list[Reference]:
    return [Reference(source, one.journal, one.position, one.journal_mark) for one in read]


class Evidence:
    """Holds references against the journals. The nodes of a service share one."""

    def __init__(self, backend: Backend, journals: Sequence[str] = JOURNALS) -> None:
        self._backend = backend
        self._journals = journals
        self._surveying = asyncio.Lock()
        self._surveys = 0
        self._extents: dict[str, Extent] = {}

    async def check(self, references: Sequence[Reference]) -> dict[str, int]:
        """Raises Damage unless the journals bear out each other and these references.

        Returns the mark of each journal that has been claimed.
        """
        surveys = self._surveys
        async with self._surveying:
            # Nodes that recover together need only one survey.
            if surveys == self._surveys:
                self._extents = await self._survey()
                self._surveys += 1
        extents = self._extents
        for reference in references:
            if fault := await find_fault(self._backend.log, reference, extents[reference.journal]):
                raise Damage(
                    f"{fault}: put that journal back or, if the journals were restored or deleted "
                    f"on purpose, delete {self._backend.snapshots.place} and start every service "
                    "again."
                )
        return {name: mark_of(extent.identity) for name, extent in extents.items() if extent.end}

    async def _survey(self) -> dict[str, Extent]:
        """Returns every journal's extent. Raises Damage if one's last entry says otherwise."""
        log, journals = self._backend.log, self._journals
        found = await gather(_look_at(log, journal, TAIL_FRAMES) for journal in journals)
        extents = {journal: extent for journal, (extent, _) in zip(journals, found, strict=True)}
        for journal, (_, references) in zip(journals, found, strict=True):
            if not await _first_fault(log, references, extents):
                continue
            # So few frames may all be a replaced writer's, which do not count.
            _, references = await _look_at(log, journal, SURE_TAIL_FRAMES)
            if fault := await _first_fault(log, references, extents):
                raise Damage(
                    f"{fault}: put that journal back, or restore all the journals from one "
                    f"backup and delete {self._backend.snapshots.place}."
                )
        return extents


async def find_fault(log: Log, reference: Reference, known: Extent | None = None) -> str | None:
    """Returns how a journal fails to bear out a reference, if it does.

    What is `known` may be older than the reference, so it can only clear the journal.
    """
    cleared = known is not None and not _difference(reference, known)
    if not cleared and _difference(reference, await extent_of(log, reference.journal)):
        await asyncio.sleep(SECOND_LOOK_SECONDS)
        if difference := _difference(reference, await extent_of(log, reference.journal)):
            return difference
    if not await _has_claim(log, reference):
        return (
            f"The {reference.journal} journal has gone another way than {reference.source} says, "
            f"before position {reference.position + 1}"
        )
    return None


async def _first_fault(
    log: Log, references: Iterable[Reference], extents: dict[str, Extent]
) -> str | None:
    for reference in references:
        if fault := await find_fault(log, reference, extents.get(reference.journal)):
            return fault
    return None


def _difference(reference: Reference, extent: Extent) -> str | None:
    """Returns how an extent disagrees with a reference, if it does."""
    subject = f"The {reference.journal} journal"
    named = f"{reference.source} names position {reference.position}"
    if not extent.end:
        return f"{subject} is missing, though {named} in it"
    if reference.mark not in (0, mark_of(extent.identity)):
        return f"{subject} has been replaced by another than the one in which {named}"
    if reference.position >= extent.end:
        return f"{subject} ends at position {extent.end - 1}, though {named} in it"
    return None


async def _has_claim(log: Log, reference: Reference) -> bool:
    """Whether the writer that a reference names is the one that stored its position.

    A journal that was cut short, and has grown again since, has its length and its identity.
    """
    if reference.claim is None:
        return True
    epoch, signature = reference.claim
    claim = await read_frame(log, reference.journal, epoch)
    if not claim.claim or claim.body != signature:
        return False
    if reference.position == epoch:
        return True
    frame = await read_frame(log, reference.journal, reference.position)
    return not frame.claim and frame.epoch == epoch


async def extent_of(log: Log, journal: str) -> Extent:
    end = await log.end(journal)
    return Extent(end, await read_identity(log, journal) if end else b"")


async def _look_at(log: Log, journal: str, frames: int) -> tuple[Extent, list[Reference]]:
    """Returns a journal's extent and the references of its last entry.

    It reads that many frames from the end, and more if they complete no entry.
    """
    extent = await extent_of(log, journal)
    last: Entry | None = None
    after = extent.end - 1
    while last is None and after > 0:
        after = max(extent.end - 1 - frames, 0)
        async with aclosing(Reader(log, journal, after)) as reader:
            async for _, entry in reader.through(extent.end - 1):
                last = entry
        frames *= 8
    return extent, references_in(f"the {journal} journal", last.read if last else ())
