"""A core with its place in the journals, and how that is stored and rebuilt."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Generic, TypeVar

from lasalle_proto.v1.journal_pb2 import Answer, Entry, ReadPosition
from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_runtime.journal.core import Core
from lasalle_runtime.journal.frames import Reader
from lasalle_runtime.journal.sealing import Unsealed
from lasalle_runtime.memory import release_free_memory
from lasalle_runtime.turns import in_turns, pause

ANSWERS_PER_PORT = 10_000
ANSWERS_PER_SLICE = 1000
# In a restore, the memory of the slices that are done with is released after this many steps.
STEPS_PER_RELEASE = 100

C = TypeVar("C", bound=Core)


class JournaledState(Generic[C]):
    """A core, how far it has got in each journal, and its answers to recent control calls."""

    def __init__(self, core: C) -> None:
        self.core = core
        self.position = 0
        self.read: dict[str, int] = {}
        # By journal: the mark of its identity, which is known before any entry of it is read.
        self.marks: dict[str, int] = {}
        self._answers: dict[str, OrderedDict[str, Answer]] = defaultdict(OrderedDict)
        # While a snapshot is written: the answers that it still lacks, oldest first.
        self._unwritten: deque[Answer] | None = None
        self._encoded_read: tuple[dict[str, int], bytes] = ({}, b"")

    def answer(self, port: str, request_id: str) -> Answer | None:
        """Returns the first answer to a port's control call, or None if the request id is new."""
        return self._answers[port].get(request_id)

    def remember(self, answer: Answer) -> None:
        """Keeps an answer for repeats of its call, and forgets the port's oldest if it has many."""
        answers = self._answers[answer.port]
        # A copy, since a submessage keeps its whole entry in memory.
        answers[answer.request_id] = kept = deepcopy(answer)
        if self._unwritten is not None:
            self._unwritten.append(kept)
        if len(answers) > ANSWERS_PER_PORT:
            answers.popitem(last=False)

    def read_positions(self) -> list[ReadPosition]:
        """Returns how far each of the other journals has been read."""
        return [
            ReadPosition(journal=name, position=position, journal_mark=self.marks.get(name, 0))
            for name, position in sorted(self.read.items())
        ]

    def encoded_read_positions(self) -> bytes:
        """Returns an Entry with only the read positions, serialized. Most orders share them."""
        if self._encoded_read[0] != self.read:
            encoded = Entry(read=self.read_positions()).SerializeToString()
            self._encoded_read = (dict(self.read), encoded)
        return self._encoded_read[1]

    async def fold(self, position: int, entry: Entry, inputs: Mapping[str, Reader]) -> None:
        """Applies one of its own entries in recovery, after any inputs that it had read."""
        for read in entry.read:
            if self.core.replays_inputs:
                async for at, taken in inputs[read.journal].through(read.position):
                    await in_turns(partial(self._observe, read.journal, at, taken))
            self.read[read.journal] = max(read.position, self.read.get(read.journal, 0))
        await in_turns(partial(self._fold, position, entry))

    def journaled(self, position: int, entry: Entry) -> None:
        """Notes that an entry is stored at a position, and tells the core."""
        self.position = position
        for record in entry.records:
            self.core.journaled(position, record)

    def snapshot_slices(self) -> Iterator[bytes]:
        """Yields the start of a Snapshot in pieces, between which work may go on."""
        self._unwritten = deque(one for port in self._answers.values() for one in port.values())
        while len(self._unwritten) > ANSWERS_PER_SLICE:
            yield Snapshot(answers=self._take_unwritten(ANSWERS_PER_SLICE)).SerializeToString()
        for state in self.core.snapshot_slices():
            yield Snapshot(state=[state], answers=self._take_unwritten()).SerializeToString()

    def snapshot(self, writer: Snapshot) -> bytes:
        """Returns the end of a Snapshot, after its slices. Protobuf joins them itself."""
        end = Snapshot(
            format_version=self.core.snapshot_format,
            position=self.position,
            read=self.read_positions(),
            answers=self._take_unwritten(),
            state=[self.core.snapshot()],
        )
        self._unwritten = None
        end.MergeFrom(writer)
        return end.SerializeToString()

    def restore(self, snapshot: Unsealed) -> None:
        """Fills a new state from a snapshot, which it uses up."""
        for steps, _ in enumerate(self.core.restore_slices(snapshot.state), 1):
            if steps % STEPS_PER_RELEASE == 0:
                release_free_memory()
            pause()
        self.position = snapshot.header.position
        self.read = {read.journal: read.position for read in snapshot.header.read}
        for answer in snapshot.answers:
            self.remember(Answer.FromString(answer))
            pause()
        snapshot.state.clear()
        snapshot.answers.clear()

    def _observe(self, journal: str, position: int, entry: Entry) -> None:
        for record in entry.records:
            self.core.observe(journal, position, record)
            pause()

    def _fold(self, position: int, entry: Entry) -> None:
        for record in entry.records:
            self.core.fold(record)
            pause()
        if entry.HasField("answer"):
            self.remember(entry.answer)
        self.journaled(position, entry)

    def _take_unwritten(self, count: int | None = None) -> list[Answer]:
        """Returns the oldest answers that the snapshot lacks: that many, or else all."""
        unwritten = self._unwritten or deque()
        return [unwritten.popleft() for _ in range(len(unwritten) if count is None else count)]
