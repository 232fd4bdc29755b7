"""The log on Apache Kafka: a topic of one partition for each journal."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    KafkaConnectionError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
    for_code,
)
from aiokafka.helpers import create_ssl_context

from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.names import JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Stored

# aiokafka retries for ever, so every call gets a deadline of our own.
DEADLINE_SECONDS = 10
STOP_SECONDS = 2
# Under the broker's default limit of about 1 MB.
BATCH_BYTES = 900_000
KEEP_FOR_EVER = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}


def topic_of(settings: Settings, journal: str) -> str:
    """Returns the name of a journal's topic."""
    return f"{settings.namespace}.{journal}"


def connection_options(settings: Settings) -> dict[str, Any]:
    """Returns the keyword arguments that every aiokafka client takes: brokers, TLS and SASL."""
    options: dict[str, Any] = {
        "bootstrap_servers": settings.kafka,
        "security_protocol": settings.kafka_protocol,
        "retry_backoff_ms": 20,
    }
    if "SSL" in settings.kafka_protocol:
        try:
            options["ssl_context"] = create_ssl_context(cafile=settings.kafka_ca)
        except OSError as error:
            raise StartupError(f"Cannot read LASALLE_KAFKA_CA: {error}.") from None
    if "SASL" in settings.kafka_protocol and settings.kafka_password:
        options["sasl_mechanism"] = settings.kafka_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options


@asynccontextmanager
async def bounded(seconds: float = 0) -> AsyncIterator[None]:
    """Gives the calls to Kafka in a block a deadline, and turns any failure into a LogError."""
    seconds = seconds or DEADLINE_SECONDS
    # aiokafka reports a dead connection under many names, bare assertions among them.
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise LogError(f"Kafka did not answer in {seconds:g} seconds") from None
    except KafkaConnectionError as error:
        raise LogError("no broker takes the connection") from error
    except Exception as error:
        raise LogError(str(error) or type(error).__name__) from error


async def stop_client(stopping: Awaitable[None]) -> None:
    """Waits a while for a client to stop. It can hang, or raise what killed it."""
    task = asyncio.ensure_future(stopping)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    await asyncio.wait([task], timeout=STOP_SECONDS)
    task.cancel()


class KafkaLog:
    """The Log interface on Kafka."""

    # A fetch by every follower after every append would cost more than the append does.
    rest_seconds = 0.05

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._options = connection_options(settings)
        self._topics = {journal: topic_of(settings, journal) for journal in JOURNALS}
        # On a reader's connection, an offset query would wait behind its idle fetch.
        self._offsets = AIOKafkaConsumer(**self._options)

    async def open(self, *, create: bool = True) -> None:
        """Makes the topics that are missing, and checks that none will lose a record."""
        try:
            async with self._admin() as admin:
                if create:
                    await self._create_topics(admin)
                faults = await self._check_topics(admin, wait=create)
                await self._offsets.start()
        except LogError as error:
            faults = [f"Cannot use Kafka at {self._settings.kafka}: {error}."]
        if faults:
            await self.close()
            raise StartupError(faults[0])

    async def appender(self, journal: str) -> "KafkaAppender":
        producer = AIOKafkaProducer(
            **self._options, acks="all", enable_idempotence=True, max_batch_size=BATCH_BYTES
        )
        try:
            async with bounded():
                await producer.start()
        except BaseException:
            await stop_client(producer.stop())
            raise
        return KafkaAppender(producer, self._topics[journal])

    async def read(self, journal: str, offset: int) -> AsyncGenerator[Stored, None]:
        partition = TopicPartition(self._topics[journal], 0)
        consumer = AIOKafkaConsumer(
            **self._options, enable_auto_commit=False, auto_offset_reset="none"
        )
        try:
            async with bounded():
                await consumer.start()
                consumer.assign([partition])
                consumer.seek(partition, offset)
            while True:
                async with bounded():
                    records = (await consumer.getmany(timeout_ms=5000)).get(partition)
                if not records:
                    continue
                if records[0].offset != offset:
                    raise LogError(f"{partition.topic} has lost the record at offset {offset}")
                offset = records[-1].offset + 1
                yield [(record.offset, record.value) for record in records]
        finally:
            await stop_client(consumer.stop())

    async def end(self, journal: str) -> int:
        partition = TopicPartition(self._topics[journal], 0)
        async with bounded():
            return int((await self._offsets.end_offsets([partition]))[partition])

    async def destroy(self) -> None:
        async with self._admin() as admin:
            await admin.delete_topics(list(self._topics.values()))

    async def close(self) -> None:
        await stop_client(self._offsets.stop())

    @asynccontextmanager
    async def _admin(self) -> AsyncIterator[Any]:
        """Yields an admin client, for a block that has one deadline in all."""
        admin = AIOKafkaAdminClient(**self._options)
        try:
            async with bounded():
                await admin.start()
                yield admin
        finally:
            with suppress(Exception):
                await admin.close()

    async def _create_topics(self, admin: Any) -> None:
        """Makes each topic that is missing, with settings that keep every record."""
        replicas = self._settings.kafka_replicas
        configs = {**KEEP_FOR_EVER, "min.insync.replicas": str(replicas // 2 + 1)}
        existing = await admin.list_topics()
        missing = [topic for topic in self._topics.values() if topic not in existing]
        if not missing:
            return
        topics = [NewTopic(topic, 1, replicas, topic_configs=configs) for topic in missing]
        for topic, code, *detail in (await admin.create_topics(topics)).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise LogError(f"{topic} cannot be created: {for_code(code).__name__} {detail}")

    async def _check_topics(self, admin: Any, *, wait: bool) -> list[str]:
        """Returns a sentence for each fault of a topic. With `wait`, it waits for new topics."""
        resources = [
            ConfigResource(ConfigResourceType.TOPIC, topic, dict.fromkeys(KEEP_FOR_EVER))
            for topic in self._topics.values()
        ]
        while True:
            answers = await admin.describe_configs(resources)
            described = [resource for answer in answers for resource in answer.resources]
            errors = [for_code(code)(topic) for code, _, _, topic, _ in described if code]
            if not errors:
                break
            if not wait and isinstance(errors[0], UnknownTopicOrPartitionError):
                return [f"There is no exchange in the namespace {self._settings.namespace}."]
            if not wait or not errors[0].retriable:
                raise errors[0]
            await asyncio.sleep(0.02)  # A new topic takes a moment to reach the broker.
        return [
            f"The topic {topic} has {name}={value} and would lose records; "
            f"set it to {KEEP_FOR_EVER[name]}."
            for _, _, _, topic, configs in described
            for name, value, *_ in configs
            if value != KEEP_FOR_EVER[name]
        ]


class KafkaAppender:
    """The Appender interface on Kafka."""

    def __init__(self, producer: Any, topic: str) -> None:
        self._producer = producer
        self._topic = topic

    async def append(self, values: Sequence[bytes]) -> list[int]:
        offsets = []
        for value in values:
            # One at a time, so that a failed value is never followed by a stored one.
            async with bounded():
                stored = await self._producer.send_and_wait(self._topic, value, partition=0)
            if stored.offset < 0:
                raise LogError("Kafka stored a record without saying where")
            offsets.append(stored.offset)
        return offsets

    async def close(self) -> None:
        # This is stop() without its flush, which would send an unconfirmed value for ever.
        self._producer._closed = True
        await stop_client(self._producer._sender.close())
        await stop_client(self._producer.client.close())
