"""Appends to a journal's topic."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from aiokafka import errors
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from lasalle_runtime.errors import LogError
from lasalle_runtime.storage.kafka.errors import check
from lasalle_runtime.storage.kafka.partition import Partition

ALL_IN_SYNC_REPLICAS = -1
# How long the leader waits for the other replicas before it has the record sent again.
REPLICATION_MS = 5000
RECORD_FORMAT = 2
# A broker refuses a time that is far from its own, so records carry none.
NO_TIMESTAMP = -1
SEQUENCES = 1 << 31
# After these, the broker can no longer tell a repeat from a new record.
_FORGOTTEN = (
    errors.DuplicateSequenceNumber.errno,
    errors.InvalidProducerEpoch.errno,
    errors.OutOfOrderSequenceNumber.errno,
    errors.UnknownProducerId.errno,
)


class KafkaAppender:
    """The Appender interface on Kafka, as an idempotent producer.

    Each record carries the producer's id and a sequence number, so a leader stores it once however
    often it is sent. Nothing is sent except during `append`.
    """

    def __init__(self, partition: Partition, producer_id: int, producer_epoch: int) -> None:
        self._partition = partition
        self._producer = (producer_id, producer_epoch)
        self._sequence = 0
        self._spent = False

    async def append(self, values: Sequence[bytes]) -> list[int]:
        if self._spent:
            raise LogError("an earlier append was given up")
        self._spent = True  # It stays so after a failure or a cancellation.
        # One at a time, so that a failed value is never followed by a stored one.
        offsets = [await self._store(value) for value in values]
        self._spent = False
        return offsets

    async def close(self) -> None:
        self._spent = True

    async def _store(self, value: bytes) -> int:
        """Sends a value until a leader confirms it, and returns its offset."""
        partition = self._partition
        batch = DefaultRecordBatchBuilder(
            RECORD_FORMAT, 0, False, *self._producer, self._sequence, len(value)
        )
        batch.append(0, NO_TIMESTAMP, None, value, [])
        records = [(partition.topic, [(0, bytes(batch.build()))])]
        request = ProduceRequest(None, ALL_IN_SYNC_REPLICAS, REPLICATION_MS, records)
        reached = partition.reached
        offset = await partition.cluster.persist(partial(self._send, request))
        if offset < 0:
            raise LogError("Kafka has lost count of this writer's records")
        partition.note_stored(offset, reached)
        self._sequence = (self._sequence + 1) % SEQUENCES
        return offset

    async def _send(self, request: Any) -> int:
        """Returns the offset that the leader confirms, or -1 if sending again is not safe."""
        topic = self._partition.topic
        answer = await self._partition.cluster.ask_leader(topic, request)
        _, code, offset, *_ = answer.topics[0][1][0]
        if code in _FORGOTTEN:
            return -1
        check(code, topic)
        return int(offset)


async def open_appender(partition: Partition) -> KafkaAppender:
    """Returns an appender with a producer id of its own."""

    def read(answer: Any) -> KafkaAppender:
        check(answer.error_code, partition.topic)
        return KafkaAppender(partition, answer.producer_id, answer.producer_epoch)

    cluster = partition.cluster
    return await cluster.persist(partial(cluster.ask_any, InitProducerIdRequest(None, 0), read))
