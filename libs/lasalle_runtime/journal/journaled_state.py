"""A core with its place in the journals, and how that is stored and rebuilt."""

import hashlib
from collections import OrderedDict, defaultdict
from collections.abc import Mapping
from copy import deepcopy
from typing import Generic, TypeVar

from lasalle_proto.v1.journal_pb2 import Answer, Entry, ReadPosition
from lasalle_proto.v1.snapshot_pb2 import Snapshot
from lasalle_runtime.journal.core import Core
from lasalle_runtime.journal.frames import Reader

FORMAT_VERSION = 1
ANSWERS_PER_PORT = 10_000
DIGEST_BYTES = 32

C = TypeVar("C", bound=Core)


class JournaledState(Generic[C]):
    """A core, how far it has got in each journal, and its answers to recent control calls."""

    def __init__(self, core: C) -> None:
        self.core = core
        self.position = 0
        self.read: dict[str, int] = {}
        self._answers: dict[str, OrderedDict[str, Answer]] = defaultdict(OrderedDict)

    def answer(self, port: str, request_id: str) -> Answer | None:
        """Returns the first answer to a port's control call, or None if the request id is new."""
        return self._answers[port].get(request_id)

    def remember(self, answer: Answer) -> None:
        """Keeps an answer for repeats of its call, and forgets the port's oldest if it has many."""
        answers = self._answers[answer.port]
        # A copy, since a submessage keeps its whole entry in memory.
        answers[answer.request_id] = deepcopy(answer)
        if len(answers) > ANSWERS_PER_PORT:
            answers.popitem(last=False)

    async def fold(self, position: int, entry: Entry, inputs: Mapping[str, Reader]) -> None:
        """Applies one of its own entries in recovery, after any inputs that it had read."""
        for read in entry.read:
            if self.core.replays_inputs:
                async for at, taken in inputs[read.journal].through(read.position):
                    for record in taken.records:
                        self.core.observe(read.journal, at, record)
            self.read[read.journal] = max(read.position, self.read.get(read.journal, 0))
        for record in entry.records:
            self.core.fold(record)
        if entry.HasField("answer"):
            self.remember(entry.answer)
        self.journaled(position, entry)

    def journaled(self, position: int, entry: Entry) -> None:
        """Notes that an entry is stored at a position, and tells the core."""
        self.position = position
        for record in entry.records:
            self.core.journaled(position, record)

    def snapshot(self, identity: bytes) -> bytes:
        """Returns the end of a Snapshot, whose start is any slices. Protobuf joins them itself."""
        return Snapshot(
            format_version=FORMAT_VERSION,
            journal_identity=identity,
            position=self.position,
            read=[ReadPosition(journal=name, position=at) for name, at in self.read.items()],
            answers=[answer for port in self._answers.values() for answer in port.values()],
            state=[self.core.snapshot()],
        ).SerializeToString()

    def restore(self, sealed: bytes, identity: bytes, end: int) -> None:
        """Fills a new state from a sealed snapshot.

        Raises ValueError unless the snapshot is whole and belongs to this journal.
        """
        body = sealed[DIGEST_BYTES:]
        if hashlib.sha256(body).digest() != sealed[:DIGEST_BYTES]:
            raise ValueError("its checksum is wrong")
        snapshot = Snapshot.FromString(body)
        if snapshot.format_version > FORMAT_VERSION:
            raise ValueError("a later release wrote it")
        if snapshot.journal_identity != identity or snapshot.position >= end:
            raise ValueError("it belongs to another journal")
        self.core.restore(b"".join(snapshot.state))
        self.position = snapshot.position
        self.read = {read.journal: read.position for read in snapshot.read}
        for answer in snapshot.answers:
            self.remember(answer)


def wrap_slice(state: bytes) -> bytes:
    """Returns a slice of a core's state as a piece of a Snapshot."""
    return Snapshot(state=[state]).SerializeToString()


def seal(pieces: list[bytes]) -> bytes:
    """Joins the pieces of a Snapshot, and puts their checksum in front."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return b"".join([digest.digest(), *pieces])
