"""How entries lie in the log as frames, and how they are read back.

An entry that is too large for one of Kafka's records is cut into several frames, and counts only
once the last is stored. A frame whose epoch is older than the last claim before it is a replaced
writer's, and is dropped. `fence.py` has the writer's side of that.
"""

from collections import deque
from collections.abc import AsyncGenerator
from contextlib import aclosing

from google.protobuf.message import DecodeError

from lasalle_proto.v1.journal_pb2 import Entry, Frame
from lasalle_runtime.errors import StartupError
from lasalle_runtime.storage.interfaces import Log

FORMAT_VERSION = 1
PART_BYTES = 800_000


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


class Reader:
    """Reads the entries of one journal after a position, which is 0 or that of an entry."""

    def __init__(self, log: Log, journal: str, after: int = 0) -> None:
        self.journal = journal
        self.entries: deque[tuple[int, Entry]] = deque()
        # Every frame before this offset has been looked at.
        self.offset = after
        self.epoch = 0
        self.address = ""
        self._after = after
        self._parts: list[bytes] = []
        # The frame at that position is read again, for the epoch that was in force there.
        self._stored = log.read(journal, after)

    async def fill(self) -> None:
        """Waits for more frames. They may complete no entry."""
        for offset, value in await anext(self._stored):
            try:
                self._take(offset, Frame.FromString(value))
            except DecodeError:
                message = f"The {self.journal} journal is damaged at offset {offset}."
                raise StartupError(message) from None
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
        if frame.format_version > FORMAT_VERSION:
            raise StartupError(
                f"A later release wrote the {self.journal} journal (format {frame.format_version})."
            )
        epoch = offset if frame.claim else frame.epoch
        if epoch < self.epoch:
            return
        self.epoch, self.address = epoch, frame.address
        if frame.part == 0:
            self._parts = []
        if frame.claim or offset == self._after or frame.part != len(self._parts):
            return
        self._parts.append(frame.body)
        if len(self._parts) == frame.parts:
            self.entries.append((offset, Entry.FromString(b"".join(self._parts))))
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
    async with aclosing(log.read(journal, 0)) as stored:
        return Frame.FromString((await anext(stored))[0][1]).body
