"""A shard's confirmed entries for subscribers: recent ones from memory, older from the log.

Each subscriber keeps its own place and nothing is queued for it, so a slow one costs nobody else.
"""

from collections import deque
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from itertools import takewhile

from lasalle_matching.core import ShardCore
from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime.errors import Unavailable, invalid
from lasalle_runtime.journal.frames import read_entries
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.storage.interfaces import Log

TAIL_BYTES = 4 << 20
HISTORY_ENTRIES = 5000


class Feed:
    def __init__(self, log: Log, journal: str, term: Term[ShardCore]) -> None:
        self.position = term.state.position
        self._log = log
        self._journal = journal
        self._term = term
        self._tail: deque[tuple[int, Sequence[bytes], int]] = deque()
        self._tail_bytes = 0
        # The tail holds every entry with records after this position.
        self._tail_after = self.position
        self._positions = deque([self.position], HISTORY_ENTRIES)
        # By subscriber: the position up to which it has been given everything.
        self._places: dict[object, int] = {}
        term.on_entry = self._add

    @property
    def earlier(self) -> int:
        """A position some way back: 0 or an entry's, since a reader can trust no other offset."""
        return 0 if self.position <= HISTORY_ENTRIES else self._positions[0]

    def check_reached(self, position: int) -> None:
        """Refuses a sequence number that the journal has not reached."""
        if position > self.position:
            raise invalid(f"{self._journal} has only reached sequence {self.position}.")

    def is_lagging(self) -> bool:
        """Whether a subscriber has yet to be given the latest entry."""
        return any(place < self.position for place in self._places.values())

    async def after(self, position: int) -> AsyncGenerator[tuple[int, Sequence[bytes]], None]:
        """Yields each later entry's position and records, while this process writes the journal."""
        subscriber = object()
        try:
            while not self._term.over:
                self._places[subscriber], last = position, self.position
                if position == last:
                    await self._term.appended.wait()
                elif position >= self._tail_after:
                    for at, records in self._tail_since(position):
                        yield at, records
                else:
                    older = read_entries(self._log, self._journal, position, last)
                    async with aclosing(older) as entries:
                        async for at, entry in entries:
                            yield at, entry.records
                position = last
        finally:
            self._places.pop(subscriber, None)
        raise Unavailable("The shard is stopping or recovering.")

    def _tail_since(self, position: int) -> list[tuple[int, Sequence[bytes]]]:
        newer = takewhile(lambda entry: entry[0] > position, reversed(self._tail))
        return [(at, records) for at, records, _ in newer][::-1]

    def _add(self, position: int, entry: Entry) -> None:
        """Keeps a confirmed entry in memory, and drops the oldest if that takes too much."""
        self.position = position
        self._positions.append(position)
        if records := list(entry.records):
            size = sum(map(len, records))
            self._tail.append((position, records, size))
            self._tail_bytes += size
        while self._tail_bytes > TAIL_BYTES:
            self._tail_after, _, size = self._tail.popleft()
            self._tail_bytes -= size
