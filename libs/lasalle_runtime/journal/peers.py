"""How far the writers of other journals have got."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.event_loop import Signal
from lasalle_runtime.faults import Faults
from lasalle_runtime.journal.frames import Reader
from lasalle_runtime.storage.interfaces import Log

# A journal is busy after this many reads in a row with no awaited entry.
BUSY_READS = 10


@dataclass
class Peer:
    """What is known of another journal's writer."""

    address: str = ""
    # Every frame before this offset has been dealt with.
    offset: int = 0
    # The position of its latest entry that readers must report on.
    awaited: int = 0
    read: dict[str, int] = field(default_factory=dict)


class Peers:
    def __init__(self, log: Log, journals: Iterable[str], faults: Faults | None = None) -> None:
        self._log = log
        self._faults = faults or Faults()
        self._peers = {journal: Peer() for journal in journals}
        self._changed = Signal()
        self._closed = False
        self._waiters = 0
        self._wanted = asyncio.Event()

    def __getitem__(self, journal: str) -> Peer:
        return self._peers[journal]

    def note(self, reader: Reader, entries: list[tuple[int, Entry]]) -> None:
        """Notes that a reader's entries have been dealt with, and wakes whoever waits for them."""
        peer = self._peers[reader.journal]
        peer.address, peer.offset = reader.address, reader.offset
        for position, entry in entries:
            if entry.awaited:
                peer.awaited = position
        if entries:
            peer.read = {read.journal: read.position for read in entries[-1][1].read}
        self._changed.notify()

    async def catch_up(self) -> None:
        """Waits until all that is in their journals now has been dealt with."""
        ends = await asyncio.gather(*map(self._log.end, self._peers))
        goals = list(zip(self._peers.values(), ends, strict=True))
        await self._until(lambda: all(peer.offset >= end for peer, end in goals))

    async def have_read(self, readers: Iterable[str], journal: str, position: int) -> None:
        """Waits until each of `readers` reports that it has read `journal` up to a position.

        One that is in an outage is not waited for. It reads the journal when it is back.
        """
        names = list(readers)

        def has_read(reader: str) -> bool:
            read = self._peers[reader].read.get(journal, 0)
            return read >= position or self._faults.is_down(reader)

        await self._until(lambda: all(map(has_read, names)))

    async def follow_outages(self) -> None:
        """Wakes whoever waits for a reader when an outage begins, for ever."""
        while True:
            await self._faults.changed.wait()
            self._changed.notify()

    async def rest(self, unhurried_reads: int) -> None:
        """Lets a busy journal's entries gather, unless or until somebody here waits for one."""
        if unhurried_reads > BUSY_READS and self._log.rest_seconds:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._log.rest_seconds):
                    await self._wanted.wait()

    def close(self) -> None:
        """Makes every wait, now or later, that is not yet over raise Unavailable."""
        self._closed = True
        self._changed.notify()

    async def _until(self, reached: Callable[[], bool]) -> None:
        """Waits until a condition holds. Meanwhile no follower rests."""
        self._waiters += 1
        self._wanted.set()
        try:
            while not reached():
                if self._closed:
                    raise Unavailable("The service has lost its journal and is recovering.")
                await self._changed.wait()
        finally:
            self._waiters -= 1
            if not self._waiters:
                self._wanted.clear()
