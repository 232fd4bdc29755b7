"""A writer's time in charge of a journal: from its claim until anything goes wrong."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime import metrics
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.event_loop import Signal
from lasalle_runtime.journal.batch import Batch
from lasalle_runtime.journal.fence import Writer
from lasalle_runtime.journal.frames import Reader
from lasalle_runtime.journal.jobs import Jobs, Work
from lasalle_runtime.journal.journaled_state import C, JournaledState
from lasalle_runtime.journal.peers import Peers
from lasalle_runtime.journal.snapshots import Snapshots
from lasalle_runtime.turns import TURN_SECONDS, in_turns, sender

T = TypeVar("T")

# An idle writer looks this often for a claim that has replaced it.
IDLE_CHECK_SECONDS = 1.0


class Term(Generic[C]):
    """The loop that writes one journal, for as long as this process is its writer."""

    def __init__(
        self,
        journal: str,
        state: JournaledState[C],
        writer: Writer,
        peers: Peers,
        snapshots: Snapshots[C],
    ) -> None:
        self.state = state
        self.peers = peers
        self.over = False
        self.ended = asyncio.Event()
        # The position of the latest entry that readers must report on.
        self.awaited = 0
        # Notified after each append, and when the term ends.
        self.appended = Signal()
        self.on_entry: Callable[[int, Entry], None] | None = None
        self._writer = writer
        self._snapshots = snapshots
        # No firm has this name, so the writer's turns are its own.
        self._owner = f"/{journal}"
        self._jobs: Jobs[Batch[C]] = Jobs()
        self._inspections: Jobs[JournaledState[C]] = Jobs()
        self._wake = asyncio.Event()
        self._stopping = False
        self._asked = False
        self._metrics = metrics.JournalMetrics(journal)

    def is_overdue(self) -> bool:
        """Whether the running job keeps another sender waiting, and should stop if it can."""
        return self._jobs.overdue

    def holds_callers_work(self) -> bool:
        """Whether the batch under way has a caller's job, which may be why it has failed."""
        return self._jobs.holds_callers_work

    def submit(self, job: Work[Batch[C], T]) -> asyncio.Future[T]:
        """Queues a job, and returns a future that is done once all that it saw or did is stored."""
        if self.over or self._stopping:
            raise Unavailable("The service is stopping or recovering.")
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._jobs.add(sender.get(), job, future)
        self._wake.set()
        return future

    def ask(self, question: Callable[[C], T]) -> asyncio.Future[T]:
        """Queues a job that changes nothing. A writer that has been replaced does not answer."""

        def job(batch: Batch[C]) -> Any:
            self._asked = True
            return _answer(question, batch.state.core)

        return self.submit(job)

    async def inspect(self, question: Callable[[JournaledState[C]], T]) -> T:
        """Returns the answer from a moment when the state is exactly that of its last entry."""
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        asker = sender.get()
        await self.ask(lambda _: self._inspections.add(asker, partial(_answer, question), answer))
        return await answer

    async def write(self) -> None:
        """Takes what is waiting, applies it, appends, and only then answers, until stopped."""
        loop = asyncio.get_running_loop()
        checked = loop.time()
        while not self._stopping or self._jobs or self._inspections:
            self._wake.clear()
            batch = Batch(self.state)
            if loop.time() - checked >= IDLE_CHECK_SECONDS:
                checked = loop.time()
                if await self._writer.has_company():
                    batch.report()  # So the journal does not end in a replaced writer's frame.
            entries, append_seconds = await in_turns(partial(self._fill, batch), self._owner), 0.0
            if entries:
                append_seconds = await self._append(entries)
                checked = loop.time()
            elif self._asked:
                await self._writer.has_company()
            self._asked = False
            self._jobs.answer()
            await asyncio.sleep(0)  # Replies go out before anything that can wait.
            if entries:
                self._metrics.appended(len(entries), self.state.position, append_seconds)
            await in_turns(self._read_confirmed_state, self._owner)
            if not (self._jobs or self._inspections or self._snapshots.under_way or self._stopping):
                idle = self.state.core.idle_seconds()
                pause = IDLE_CHECK_SECONDS if idle is None else min(idle, IDLE_CHECK_SECONDS)
                timer = loop.call_later(pause, self._wake.set)
                await self._wake.wait()
                timer.cancel()

    async def follow(self, reader: Reader, *, observed: bool) -> None:
        """Tracks another journal, and gives its entries to the core if they are its input."""
        unhurried = 0
        while True:
            entries = list(reader.entries)
            reader.entries.clear()
            if self._stopping:
                await asyncio.Future()
            if observed and entries:
                await self.submit(_taking(reader.journal, entries))
            self.peers.note(reader, entries)
            unhurried = 0 if any(entry.awaited for _, entry in entries) else unhurried + 1
            if not self.state.core.follows_closely:
                await self.peers.rest(unhurried)
            await reader.fill()

    def stop(self) -> None:
        """Has `write` finish what is waiting and return."""
        self._stopping = True
        self._wake.set()

    def end(self, cause: str) -> None:
        """Ends the term at once. Every job that is not yet answered fails as unavailable."""
        self.over = True
        self.ended.set()
        self._jobs.fail(cause)
        self._inspections.fail(cause)
        self._snapshots.abandon()
        self.peers.close()
        self.appended.notify()

    def _fill(self, batch: Batch[C]) -> list[Entry]:
        """Applies a batch's worth of jobs, and returns the entries that came of them."""
        self._jobs.run(batch)
        return batch.close()

    def _read_confirmed_state(self) -> None:
        """Answers some inspections and writes a slice of a snapshot, which both need that state."""
        if self._inspections:
            self._inspections.run(self.state, TURN_SECONDS)
            self._inspections.answer()
        self._snapshots.take_a_slice(self.state)

    async def _append(self, entries: list[Entry]) -> float:
        """Stores entries and tells their followers. Returns the seconds that the log took."""
        started = time.perf_counter()
        positions = await self._writer.append(entries)
        seconds = time.perf_counter() - started
        for position, entry in zip(positions, entries, strict=True):
            self.state.journaled(position, entry)
            if entry.awaited:
                self.awaited = position
            if self.on_entry:
                self.on_entry(position, entry)
        self.appended.notify()
        return seconds


def _taking(journal: str, entries: list[tuple[int, Entry]]) -> Callable[[Batch[C]], None]:
    """Returns a job that gives another journal's entries to the core."""
    return lambda batch: batch.take_input(journal, entries)


def _answer(question: Callable[[T], Any], subject: T) -> Any:
    """Returns a question's answer or its error. The state is whole, so only its caller fails."""
    try:
        return question(subject)
    except Exception as error:
        return error
