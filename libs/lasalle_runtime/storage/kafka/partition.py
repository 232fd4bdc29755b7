"""Reads the one partition of a journal's topic, and notices when it has lost records."""

from collections.abc import AsyncGenerator
from functools import partial

from aiokafka.errors import KafkaError, OffsetOutOfRangeError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.record.memory_records import MemoryRecords

from lasalle_runtime.event_loop import SharedQuestion
from lasalle_runtime.storage.interfaces import Stored
from lasalle_runtime.storage.kafka.cluster import Cluster
from lasalle_runtime.storage.kafka.errors import SuspectedDamage, check, lost

# How long the leader holds a fetch when it has nothing new.
FETCH_WAIT_SECONDS = 1
FETCH_BYTES = 1 << 20
NOT_A_REPLICA = -1
READ_UNCOMMITTED = 0


class Partition:
    """The first partition of a topic. Every call outlasts a change of its leader."""

    def __init__(self, cluster: Cluster, topic: str) -> None:
        self.cluster = cluster
        self.topic = topic
        # The furthest end that this process has seen. A log never gets shorter.
        self.reached = 0
        # Shared, so that a thousand queries at once take one connection.
        self._end = SharedQuestion(partial(cluster.persist, self._ask_end))

    async def end(self) -> int:
        """Returns the offset that the next record will get."""
        return await self._end.answer()

    async def read(self, offset: int) -> AsyncGenerator[Stored, None]:
        """Yields every record from that offset on, in batches, and waits for more at the end."""
        while True:
            fetch = partial(self._fetch, offset)
            if stored := await self.cluster.persist(fetch, wait_seconds=FETCH_WAIT_SECONDS):
                offset += len(stored)
                self.reached = max(self.reached, offset)
                yield stored

    def note_stored(self, offset: int, reached_before: int) -> None:
        """Notes a new record's offset. Raises if the log had been longer before it was sent."""
        if offset < reached_before:
            raise self._cut_short(offset, reached_before).confirmed()
        self.reached = max(self.reached, offset + 1)

    async def close(self) -> None:
        await self._end.close()

    async def _ask_end(self) -> int:
        reached = self.reached
        end = await self._ask_offset(OffsetResetStrategy.LATEST)
        if end < reached:
            raise self._cut_short(end, reached)
        self.reached = max(self.reached, end)
        return end

    async def _ask_offset(self, which: int) -> int:
        """Returns the partition's earliest or latest offset."""
        request = OffsetRequest(NOT_A_REPLICA, READ_UNCOMMITTED, [(self.topic, [(0, which)])])
        answer = await self.cluster.ask_leader(self.topic, request)
        _, code, _, offset = answer.topics[0][1][0]
        check(code, self.topic)
        return int(offset)

    async def _fetch(self, offset: int) -> Stored:
        """Returns the records from an offset on, or none if the leader had none in time."""
        wanted = [(self.topic, [(0, offset, FETCH_BYTES)])]
        request = FetchRequest(FETCH_WAIT_SECONDS * 1000, 1, FETCH_BYTES, READ_UNCOMMITTED, wanted)
        answer = await self.cluster.ask_leader(self.topic, request, wait_seconds=FETCH_WAIT_SECONDS)
        check(answer.error_code, self.topic)
        _, code, *_, records = answer.topics[0][1][0]
        if code == OffsetOutOfRangeError.errno:
            first = await self._ask_offset(OffsetResetStrategy.EARLIEST)
            if offset < first:
                fault = f"The topic {self.topic} is missing its records before offset {first}"
                raise lost(fault)
            end = await self._ask_offset(OffsetResetStrategy.LATEST)
            if end < offset:
                raise self._cut_short(end, offset)
        check(code, self.topic)
        return self._unpack(records, offset) if records else []

    def _unpack(self, records: bytes, offset: int) -> Stored:
        """Returns the values in a fetch's batches, which must follow each other from `offset`."""
        stored: Stored = []
        batches = MemoryRecords(records)
        try:
            while batches.has_next():
                batch = batches.next_batch()
                if not batch.validate_crc():
                    raise KafkaError("its checksum is wrong")
                for record in batch:
                    if record.offset > offset:
                        raise KafkaError("it is missing")
                    if record.offset == offset:
                        stored.append((offset, record.value or b""))
                        offset += 1
        except KafkaError as error:
            cause = error.args[0] if error.args else type(error).__name__
            fault = f"The record at offset {offset} of {self.topic} cannot be read ({cause})"
            raise lost(fault) from None
        return stored

    def _cut_short(self, end: int, reached: int) -> SuspectedDamage:
        return lost(
            f"The topic {self.topic} is missing records: it ends at offset {end}, "
            f"and had reached {reached}"
        )
