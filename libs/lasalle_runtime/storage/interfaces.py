"""What a back end provides: a log, a snapshot store, and perhaps an election."""

from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

# Values with their offsets. Offsets count from 0 and have no gaps.
Stored = list[tuple[int, bytes]]

# What an operator does about a damaged journal.
RESTORE = "restore all the journals from one backup, and delete the snapshots"


class Appender(Protocol):
    """One writer's connection to one journal."""

    async def append(self, values: Sequence[bytes]) -> list[int]:
        """Stores the values in order and returns their offsets.

        After a LogError any of them may be stored, now or later, and the appender is spent.
        """

    async def close(self) -> None: ...


class Log(Protocol):
    """Every journal of an exchange, as numbered values. Every method may raise LogError."""

    # How long a follower of a busy journal should wait between reads.
    rest_seconds: float

    async def appender(self, journal: str) -> Appender:
        """Returns a new connection that appends to a journal."""

    def read(self, journal: str, offset: int) -> AsyncGenerator[Stored, None]:
        """Yields every value from that offset on, in batches, and waits for more at the end."""

    async def end(self, journal: str) -> int:
        """Returns the offset that the next value will get."""

    async def has(self, journal: str) -> bool:
        """Whether a journal has been written, which the gateway's need not have been."""

    async def destroy(self) -> None:
        """Deletes every journal of this exchange."""

    async def close(self) -> None: ...


class SnapshotStore(Protocol):
    """The latest snapshot of each journal. Every method may raise SnapshotError."""

    # Where the snapshots are, in words for an operator who must delete them.
    place: str

    async def load(self, journal: str) -> list[bytes] | None:
        """Returns a journal's snapshot in pieces of any size, or None if it has none."""

    async def save(self, journal: str, position: int, pieces: Sequence[bytes]) -> None:
        """Stores the pieces as one snapshot, unless one of a later position is there."""

    async def discard(self, journal: str) -> None:
        """Deletes a journal's snapshot, so that one of any position may be saved."""

    async def publish_depth(self, books: Mapping[str, str]) -> None:
        """Leaves each symbol's depth, as JSON, for others to read. Empty text removes it."""

    async def destroy(self) -> None:
        """Deletes all that this exchange has stored."""

    async def close(self) -> None: ...


class Roster(Protocol):
    """The matching processes that are running. Every method may raise SnapshotError."""

    async def announce(self, address: str, seconds: float) -> None:
        """Lists an address for so long."""

    async def announced(self) -> list[str]: ...


class Candidacy(Protocol):
    """Says which process should write. The fence, not this, keeps two from confirming."""

    async def won(self) -> None:
        """Waits until this process is elected."""

    async def lost(self) -> None:
        """Waits until this process, once elected, no longer is."""


# Stands for a journal's writer for the length of the block.
Election = Callable[[str], AbstractAsyncContextManager[Candidacy]]


@dataclass(frozen=True)
class Backend:
    """The storage that a service runs on."""

    log: Log
    snapshots: SnapshotStore
    election: Election | None = None
    roster: Roster | None = None

    async def close(self) -> None:
        await self.log.close()
        await self.snapshots.close()
