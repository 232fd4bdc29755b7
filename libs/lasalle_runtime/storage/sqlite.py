"""The embedded back end: the log and the snapshots as SQLite files in one folder."""

import asyncio
import sqlite3
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from lasalle_runtime.errors import Damage, LogError, SnapshotError, StartupError
from lasalle_runtime.event_loop import Signal
from lasalle_runtime.storage.interfaces import RESTORE, Backend, Stored

T = TypeVar("T")

FORMAT_VERSION = 1
READ_BYTES = 1 << 20
JOURNAL_FILE = "journal.sqlite"
SNAPSHOTS_FILE = "snapshots.sqlite"
# How often a durable log looks for its file, since SQLite would write on to a deleted one.
LOOK_SECONDS = 0.1
# The statements here are sound, so a plain error means that a table or a column has gone.
DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
FORBIDDEN = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)


def open_embedded(folder: Path, *, durable: bool = True) -> Backend:
    """Opens and locks a data folder. One that is not durable skips the wait for the disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as on_failure:
            lock = on_failure.enter_context(closing(_lock(folder)))
            log = SqliteLog(folder / JOURNAL_FILE, durable=durable, lock=lock)
            on_failure.callback(log.disconnect)
            log.check_for_gaps()
            on_failure.pop_all()
    except (OSError, sqlite3.Error, LogError) as error:
        advice = f"; {RESTORE}" if _code(error) in DAMAGED else ""
        raise StartupError(f"Cannot open the data folder {folder}: {error}{advice}.") from None
    return Backend(log, SqliteSnapshots(folder / SNAPSHOTS_FILE))


def _code(error: Exception) -> int:
    """Returns SQLite's primary result code for an error, or 0 if it has none."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _lock(folder: Path) -> sqlite3.Connection:
    """Returns a connection that keeps other exchanges out of a folder until it is closed."""
    # SQLite's lock is portable, and the system frees it when the process dies.
    lock = sqlite3.connect(folder / "lock", timeout=0, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise StartupError(f"Another exchange is using the data folder {folder}.") from None
    return lock


def _connect(path: Path, schema: str, *, durable: bool) -> sqlite3.Connection:
    """Opens a database, and gives a new one its schema. Raises if a later release wrote it."""
    database = sqlite3.connect(path)
    try:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise sqlite3.DatabaseError(f"a later release wrote it (format {version})")
        database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        if not version:
            database.executescript(
                f"PRAGMA journal_mode = WAL; {schema}; PRAGMA user_version = {FORMAT_VERSION}"
            )
    except sqlite3.Error:
        database.close()
        raise
    return database


class SqliteLog:
    """The Log interface on one file. Readers are woken only by appends through this object."""

    rest_seconds = 0.0

    def __init__(
        self, path: Path, *, durable: bool = True, lock: sqlite3.Connection | None = None
    ) -> None:
        schema = """CREATE TABLE IF NOT EXISTS frames (
            journal TEXT, number INTEGER, value BLOB, PRIMARY KEY (journal, number))"""
        self._database = _connect(path, schema, durable=durable)
        self._path = path.absolute()
        self._lock = lock
        self._durable = durable
        self._looked = time.monotonic()
        # By journal: the end after the last append through this object.
        self._ends: dict[str, int] = {}
        self._appended: dict[str, Signal] = defaultdict(Signal)

    async def appender(self, journal: str) -> "SqliteAppender":
        return SqliteAppender(self, journal)

    async def append(self, journal: str, values: Sequence[bytes]) -> list[int]:
        """Stores values in one transaction, wakes their readers, and returns their offsets."""
        first = await self.end(journal)
        if first < self._ends.get(journal, 0):
            # A value stored in their place would hide the loss.
            raise Damage(f"The {journal} journal has lost its rows from {first} on: {RESTORE}.")
        offsets = list(range(first, first + len(values)))
        rows = [(journal, offset, value) for offset, value in zip(offsets, values, strict=True)]
        with self._transaction() as database:
            database.executemany("INSERT INTO frames VALUES (?, ?, ?)", rows)
        self._ends[journal] = first + len(values)
        self._appended[journal].notify()
        return offsets

    async def read(self, journal: str, offset: int) -> AsyncGenerator[Stored, None]:
        while True:
            if stored := self._select(journal, offset):
                offset = stored[-1][0] + 1
                yield stored
                await asyncio.sleep(0)  # A long replay must not starve the other services.
            else:
                await self._appended[journal].wait()

    async def end(self, journal: str) -> int:
        if self._durable and abs((now := time.monotonic()) - self._looked) >= LOOK_SECONDS:
            if not self._path.exists():
                raise Damage(f"{self._path} has been deleted or moved: put it back, or {RESTORE}.")
            self._looked = now
        with self._transaction() as database:
            query = "SELECT max(number) FROM frames WHERE journal = ?"
            (last,) = database.execute(query, (journal,)).fetchone()
        return 0 if last is None else int(last) + 1

    async def has(self, journal: str) -> bool:
        return await self.end(journal) > 0

    async def destroy(self) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM frames")
        self._ends.clear()

    def check_for_gaps(self) -> None:
        """Raises Damage if rows are missing, even before a snapshot, where no recovery reads."""
        query = "SELECT journal, max(number) + 1 - count(*) FROM frames GROUP BY journal"
        with self._transaction() as database:
            for journal, missing in database.execute(query).fetchall():
                if missing:
                    raise Damage(
                        f"The {journal} journal in {self._path} is missing {missing:,} of its "
                        f"rows: {RESTORE}."
                    )

    async def close(self) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        self._database.close()
        if self._lock:
            self._lock.close()

    def _select(self, journal: str, offset: int) -> Stored:
        """Returns the values from an offset on, up to about a mebibyte of them."""
        query = """SELECT number, CAST(coalesce(value, '') AS BLOB) FROM frames
                   WHERE journal = ? AND number >= ? ORDER BY number"""
        stored, size = [], 0
        with self._transaction() as database, closing(database.cursor()) as rows:
            for row in rows.execute(query, (journal, offset)):
                stored.append(row)
                size += len(row[1])
                if size > READ_BYTES:
                    break
        return stored

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """Yields the database for one transaction, and tells lasting failures from passing ones."""
        try:
            with self._database:
                yield self._database
        except sqlite3.Error as error:
            if _code(error) in DAMAGED:
                raise Damage(f"{self._path} is damaged ({error}): {RESTORE}.") from error
            if _code(error) in FORBIDDEN:
                raise StartupError(
                    f"{self._path} cannot be written ({error}): put it back in its place, and let "
                    "this user write to it and to its folder."
                ) from error
            raise LogError(str(error)) from error


class SqliteAppender:
    """The Appender interface on a SqliteLog."""

    def __init__(self, log: SqliteLog, journal: str) -> None:
        self._log = log
        self._journal = journal

    async def append(self, values: Sequence[bytes]) -> list[int]:
        return await self._log.append(self._journal, values)

    async def close(self) -> None:
        """Does nothing, since the connection belongs to the log."""


class SqliteSnapshots:
    """The SnapshotStore interface on one file.

    Each call has its own connection and thread, so a large snapshot stalls nobody. With `mend`, a
    damaged file is deleted.
    """

    def __init__(self, path: Path, *, mend: bool = True) -> None:
        self._mend = mend
        self.place = str(path)
        self._path = path
        self._one_at_a_time = asyncio.Lock()

    async def load(self, journal: str) -> list[bytes] | None:
        def load(database: sqlite3.Connection) -> list[bytes] | None:
            database.execute("BEGIN")
            query = "SELECT rowid FROM snapshots WHERE journal = ? AND typeof(value) = 'blob'"
            if (row := database.execute(query, (journal,)).fetchone()) is None:
                return None
            with database.blobopen("snapshots", "value", row[0], readonly=True) as value:
                return [value.read(READ_BYTES) for _ in range(0, len(value), READ_BYTES)]

        return await self._transact(load)

    async def save(self, journal: str, position: int, pieces: Sequence[bytes]) -> None:
        def save(database: sqlite3.Connection) -> None:
            database.execute("BEGIN IMMEDIATE")
            newer = "SELECT 1 FROM snapshots WHERE journal = ? AND position > ?"
            if database.execute(newer, (journal, position)).fetchone():
                return
            row = database.execute(
                "INSERT OR REPLACE INTO snapshots VALUES (?, ?, zeroblob(?))",
                (journal, position, sum(map(len, pieces))),
            ).lastrowid
            with database.blobopen("snapshots", "value", row or 0) as value:
                for piece in pieces:
                    value.write(piece)

        await self._transact(save)

    async def discard(self, journal: str) -> None:
        await self._execute("DELETE FROM snapshots WHERE journal = ?", (journal,))

    async def publish_depth(self, books: Mapping[str, str]) -> None:
        if shown := [(symbol, depth) for symbol, depth in books.items() if depth]:
            await self._execute("INSERT OR REPLACE INTO depth VALUES (?, ?)", *shown)
        if gone := [(symbol,) for symbol, depth in books.items() if not depth]:
            await self._execute("DELETE FROM depth WHERE symbol = ?", *gone)

    async def destroy(self) -> None:
        await self._execute("DELETE FROM snapshots", ())
        await self._execute("DELETE FROM depth", ())

    async def close(self) -> None:
        """Does nothing, since no connection outlives its call."""

    async def _execute(self, statement: str, *rows: tuple[object, ...]) -> None:
        """Runs a statement once for each row of values."""
        await self._transact(lambda database: database.executemany(statement, rows).close())

    async def _transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Does some work in one transaction, and returns its result."""
        schema = """
            CREATE TABLE IF NOT EXISTS snapshots (journal TEXT PRIMARY KEY, position INT, value);
            CREATE TABLE IF NOT EXISTS depth (symbol TEXT PRIMARY KEY, depth TEXT)"""

        def execute() -> T:
            with closing(_connect(self._path, schema, durable=False)) as database, database:
                return work(database)

        async with self._one_at_a_time:
            try:
                return await asyncio.to_thread(execute)
            except sqlite3.Error as error:
                # A damaged file holds nothing that the log does not, and would refuse every save.
                if self._mend and _code(error) in DAMAGED:
                    with suppress(OSError):
                        self._path.unlink()
                raise SnapshotError(f"{self._path.name}: {error}") from error
