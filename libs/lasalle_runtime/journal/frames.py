"""How entries lie in the log as frames, and how they are read back.

An entry that is too large for one of Kafka's records is cut into several frames, and counts only
once the last is stored. A frame whose epoch is older than the last claim before it is a replaced
writer's, and is dropped. `fence.py` has the writer's side of that.
"""

from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from google.protobuf.message import DecodeError

from lasalle_proto.v1.journal_pb2 import Entry, Frame
from lasalle_runtime.errors import Damage, StartupError
from lasalle_runtime.storage.interfaces import RESTORE, Log

FORMAT_VERSION = 1
PART_BYTES = 800_000
MARK_BYTES = 4


def claim_frame(signature: bytes, address: str) -> bytes:
    """Returns the frame with which a writer takes over a journal."""
    frame = Frame(format_version=FORMAT_VERSION, claim=True, body=signature, address=address)
    return frame.SerializeToString()


def entry_frames(entry: Entry, epoch: int, address: str) -> list[bytes]:
    """Returns the frames of an entry, each stamped with its writer's epoch and address."""
    body = entry.SerializeToString()
    starts = range(0, max(len(body), 1), PART_BYTES)
    return [
        Frame(
            format_version=FORMAT_VERSION,
            epoch=epoch,
            part=part,
            parts=len(starts),
            body=body[start : start + PART_BYTES],
            address=address,
        ).SerializeToString()
        for part, start in enumerate(starts)
    ]


def mark_of(identity: bytes) -> int:
    """Returns the few bytes of a journal's identity that go with a position in it."""
    return int.from_bytes(identity[:MARK_BYTES], "little")


class Reader:
    """Reads the entries of one journal after a position, which is 0 or that of an entry.

    It raises Damage for anything that no writer can have left.
    """

    def __init__(self, log: Log, journal: str, after: int = 0) -> None:
        self.journal = journal
        self.entries: deque[tuple[int, Entry]] = deque()
        # Every frame before this offset has been looked at.
        self.offset = after
        self.epoch = 0
        self.address = ""
        # Called with the journal's identity, if the reader starts at the first claim.
        self.on_identity: Callable[[bytes], None] | None = None
        self._after = after
        # Of the entry under way. None until the reader has come to the start of an entry.
        self._parts: list[bytes] | None = None
        # The frame at that position is read again, for the epoch that was in force there.
        self._stored = log.read(journal, after)

    async def fill(self) -> None:
        """Waits for more frames. They may complete no entry."""
        for offset, value in await anext(self._stored):
            frame = _parse(self.journal, self.offset, offset, value)
            if offset == 0 and self.on_identity:
                self.on_identity(frame.body)
            self._take(offset, frame)
            self.offset = offset + 1

    async def through(self, position: int) -> AsyncGenerator[tuple[int, Entry], None]:
        """Yields the entries, with their positions, as far as one that the log has reached."""
        while True:
            while self.entries and self.entries[0][0] <= position:
                yield self.entries.popleft()
            if self.offset > position or self._after >= position:
                return
            await self.fill()

    async def aclose(self) -> None:
        await self._stored.aclose()

    def _take(self, offset: int, frame: Frame) -> None:
        """Adds a frame to the entry under way, unless a replaced writer stored it."""
        epoch = offset if frame.claim else frame.epoch
        if epoch < self.epoch:
            return
        if epoch > self.epoch or frame.claim:
            self._parts = [] if frame.claim else None
        self.epoch, self.address = epoch, frame.address
        if frame.claim or offset == self._after or (self._parts is None and frame.part):
            return
        self._parts = self._parts or []
        # A writer whose append failed stores nothing more, so a gap is never its doing.
        if frame.part != len(self._parts):
            raise _damaged(self.journal, offset, "a part of an entry is missing")
        self._parts.append(frame.body)
        if len(self._parts) == frame.parts:
            try:
                self.entries.append((offset, Entry.FromString(b"".join(self._parts))))
            except DecodeError:
                raise _damaged(self.journal, offset, "an entry cannot be read") from None
            self._parts = []


async def read_entries(
    log: Log, journal: str, after: int, last: int
) -> AsyncGenerator[tuple[int, Entry], None]:
    """Yields the entries after one position, up to and including another."""
    async with aclosing(Reader(log, journal, after)) as reader:
        async for entry in reader.through(last):
            yield entry


async def read_identity(log: Log, journal: str) -> bytes:
    """Returns what tells this journal from any other of its name. It must have been claimed."""
    return (await read_frame(log, journal, 0)).body


async def read_frame(log: Log, journal: str, offset: int) -> Frame:
    """Returns the frame at an offset that the journal has reached."""
    async with aclosing(log.read(journal, offset)) as stored:
        return _parse(journal, offset, *(await anext(stored))[0])


def _parse(journal: str, expected: int, offset: int, value: bytes) -> Frame:
    """Returns a stored frame. Raises unless it is the one expected, and can be a writer's."""
    if offset != expected:
        raise _damaged(journal, expected, f"the records before offset {offset} are missing")
    try:
        frame = Frame.FromString(value)
    except (DecodeError, TypeError):
        raise _damaged(journal, offset, "a record cannot be read") from None
    if frame.format_version > FORMAT_VERSION:
        raise StartupError(
            f"A later release wrote the {journal} journal (format {frame.format_version})."
        )
    if not frame.claim:
        if frame.part >= frame.parts:
            raise _damaged(journal, offset, "a record is not a frame")
        if frame.epoch >= offset:
            raise _damaged(journal, offset, "the claim of a record's writer is missing")
    return frame


def _damaged(journal: str, offset: int, cause: str) -> Damage:
    return Damage(f"The {journal} journal is damaged at offset {offset}, where {cause}: {RESTORE}.")
