"""Entries on top of the log: framing, and the fence between writers.

A writer first appends a claim, whose offset is its epoch, and stamps that on every frame. Readers
drop a frame whose epoch is older than the last claim before it. A writer confirms an entry only
if no claim came before it, which the offset of its append tells at no extra cost.
"""

import secrets
from collections import deque
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing

from google.protobuf.message import DecodeError

from lasalle_proto.v1.journal_pb2 import Entry, Frame
from lasalle_runtime.errors import Fenced, LogError, StartupError
from lasalle_runtime.storage import Appender, Log

FORMAT_VERSION = 1
PART_BYTES = 800_000


class Reader:
    """The entries of one journal after a position, which is 0 or that of an entry."""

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
        """Takes the entries up to and including a position that the log has reached."""
        while True:
            while self.entries and self.entries[0][0] <= position:
                yield self.entries.popleft()
            if self.offset > position or self._after >= position:
                return
            await self.fill()

    async def aclose(self) -> None:
        await self._stored.aclose()

    def _take(self, offset: int, frame: Frame) -> None:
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
    """The entries after one position, up to and including another."""
    async with aclosing(Reader(log, journal, after)) as reader:
        async for entry in reader.through(last):
            yield entry


async def read_identity(log: Log, journal: str) -> bytes:
    """What tells this journal from any other of its name. It must have been claimed."""
    async with aclosing(log.read(journal, 0)) as stored:
        return Frame.FromString((await anext(stored))[0][1]).body


def new_signature() -> bytes:
    return secrets.token_bytes(16)


class Writer:
    """A process gives each of its writers the same signature, to know its own claims by."""

    def __init__(
        self, log: Log, journal: str, appender: Appender, address: str, signature: bytes = b""
    ) -> None:
        self.epoch = 0
        self._signature = signature or new_signature()
        self._log = log
        self._journal = journal
        self._appender = appender
        self._address = address
        self._expected = 0

    async def claim(self) -> None:
        frame = Frame(
            format_version=FORMAT_VERSION,
            claim=True,
            body=self._signature,
            address=self._address,
        )
        (self.epoch,) = await self._appender.append([frame.SerializeToString()])
        self._expected = self.epoch + 1

    async def append(self, entries: Sequence[Entry]) -> list[int]:
        """Returns each entry's position, once all are stored and sure to count."""
        frames: list[bytes] = []
        last_parts = []
        for entry in entries:
            frames += self._frames(entry.SerializeToString())
            last_parts.append(len(frames) - 1)
        offsets = await self._appender.append(frames)
        if offsets[-1] != self._expected + len(frames) - 1:
            await self._look_for_claim(offsets[-1] + 1)
        self._expected = offsets[-1] + 1
        return [offsets[index] for index in last_parts]

    async def has_company(self) -> bool:
        """Whether someone else has appended since this writer did. Raises if it was a claim."""
        end = await self._log.end(self._journal)
        if end <= self._expected:
            return False
        await self._look_for_claim(end)
        return True

    def _frames(self, body: bytes) -> list[bytes]:
        starts = range(0, max(len(body), 1), PART_BYTES)
        return [
            Frame(
                format_version=FORMAT_VERSION,
                epoch=self.epoch,
                part=part,
                parts=len(starts),
                body=body[start : start + PART_BYTES],
                address=self._address,
            ).SerializeToString()
            for part, start in enumerate(starts)
        ]

    async def _look_for_claim(self, end: int) -> None:
        signatures: set[bytes] = set()
        async with aclosing(self._log.read(self._journal, self._expected)) as batches:
            async for stored in batches:
                frames = (Frame.FromString(value) for _, value in stored)
                signatures.update(frame.body for frame in frames if frame.claim)
                if stored[-1][0] >= end - 1:
                    break
        if signatures - {self._signature}:
            raise Fenced(f"Another process has taken over the {self._journal} journal.")
        if signatures:
            raise LogError("a claim that had been given up was stored after all")
