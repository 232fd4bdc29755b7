"""The fence, by which two writers of one journal never both confirm an entry.

A writer first appends a claim, whose offset is its epoch, and stamps that on every frame. Readers
drop a frame whose epoch is older than the last claim before it. A writer confirms an entry only
if no claim came before it, which the offset of its append tells at no extra cost.
"""

import secrets
from collections.abc import Sequence
from contextlib import aclosing

from lasalle_proto.v1.journal_pb2 import Entry, Frame
from lasalle_runtime.errors import Damage, Fenced, LogError
from lasalle_runtime.journal.frames import claim_frame, entry_frames
from lasalle_runtime.storage.interfaces import RESTORE, Appender, Log


def new_signature() -> bytes:
    """Returns random bytes that a process puts in its claims, to know its own by."""
    return secrets.token_bytes(16)


class Writer:
    """Appends to one journal. A process gives each of its writers the same signature."""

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
        """Takes over the journal. Frames that an earlier writer stores later do not count."""
        (self.epoch,) = await self._appender.append([claim_frame(self._signature, self._address)])
        self._expected = self.epoch + 1

    async def append(self, entries: Sequence[Entry]) -> list[int]:
        """Stores entries, and returns their positions once all are sure to count."""
        frames: list[bytes] = []
        last_parts = []
        for entry in entries:
            frames += entry_frames(entry, self.epoch, self._address)
            last_parts.append(len(frames) - 1)
        offsets = await self._appender.append(frames)
        if offsets[-1] != self._expected + len(frames) - 1:
            if offsets[0] < self._expected:
                raise Damage(
                    f"The {self._journal} journal has lost its records from offset {offsets[0]} "
                    f"to {self._expected - 1}: {RESTORE}."
                )
            await self._look_for_claim(offsets[-1] + 1)
        self._expected = offsets[-1] + 1
        return [offsets[index] for index in last_parts]

    async def has_company(self) -> bool:
        """Whether someone else has appended since this writer did. Raises if it was a claim."""
        end = await self._log.end(self._journal)
        if end < self._expected:
            # A broker may only be out of date. Recovery finds out.
            raise LogError(f"it seems to end before position {self._expected - 1}")
        if end == self._expected:
            return False
        await self._look_for_claim(end)
        return True

    async def _look_for_claim(self, end: int) -> None:
        """Raises if a claim lies between this writer's last append and the offset `end`."""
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
