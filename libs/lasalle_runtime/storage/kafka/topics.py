"""Makes, checks and deletes the topics of one exchange."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import CreateTopicsRequest, DeleteTopicsRequest, DescribeConfigsRequest

from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.names import GATEWAY
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka.cluster import Cluster
from lasalle_runtime.storage.kafka.errors import check, lost
from lasalle_runtime.storage.kafka.partition import Partition
from lasalle_runtime.storage.kafka.topic_settings import (
    SAFE_REPLICAS,
    Fault,
    Setting,
    find_faults,
    new_topic_settings,
)

logger = logging.getLogger(__name__)

CONTROLLER_MS = 5000
# A new exchange waits a while for brokers that it was told of and that have not yet joined.
LATE_BROKER_TRIES = 20
LATE_BROKER_PAUSE_SECONDS = 0.5
# A broker can take 30 seconds to give up on a silent controller, so a start gets longer than that.
START_SECONDS = 30
# The source of a setting that is set on the topic itself.
SET_ON_TOPIC = 1


def topic_of(settings: Settings, journal: str) -> str:
    """Returns the name of a journal's topic."""
    return f"{settings.namespace}.{journal}"


class Topics:
    """The topics of one namespace."""

    def __init__(self, cluster: Cluster, settings: Settings, partitions: Sequence[Partition]):
        self._cluster = cluster
        self._settings = settings
        self._partitions = {partition.topic: partition for partition in partitions}
        # It is made when a gateway first runs, which may be long after the others.
        self._optional = topic_of(settings, GATEWAY)
        self._needed = [
            one for one in self._partitions if settings.gateways or one != self._optional
        ]
        self._created = False

    async def prepare(self, *, create: bool) -> None:
        """Makes the topics if the exchange is new. Raises StartupError if one is lost or unfit."""
        attempt = partial(self._find_faults, create=create)
        faults = await self._cluster.persist(attempt, wait_seconds=START_SECONDS)
        for fault, names in faults.items():
            if fault.refused:
                raise StartupError(f"The topic {names[0]} {fault.text}.")
        for fault, names in faults.items():
            subject = "The topic" if len(names) == 1 else "Each of the topics"
            logger.warning("%s %s %s.", subject, ", ".join(names), fault.text)

    async def delete(self) -> None:
        """Deletes the topics that exist, and waits until no broker lists them."""

        def read(answer: Any) -> None:
            for name, code in answer.topic_error_codes:
                if code != errors.UnknownTopicOrPartitionError.errno:
                    check(code, name)

        request = DeleteTopicsRequest(list(self._partitions), CONTROLLER_MS)
        await self._cluster.persist(partial(self._cluster.ask_any, request, read))

        async def check_gone() -> None:
            if listed := next(filter(self._cluster.find, self._partitions), None):
                raise LogError(f"the deleted topic {listed} is still on a broker")

        await self._cluster.persist(check_gone)

    async def _find_faults(self, *, create: bool) -> dict[Fault, list[str]]:
        """Returns each fault with the topics that have it, once all the topics exist."""
        found = {name: topic for name in self._needed if (topic := self._cluster.find(name))}
        if missing := [name for name in self._needed if name not in found]:
            if not self._created:
                await self._make_if_new(missing, create=create)
            raise LogError(f"the new topic {missing[0]} has not reached the brokers")
        resources = [(ConfigResourceType.TOPIC, name, None) for name in found]
        settings = await self._cluster.ask_any(DescribeConfigsRequest(resources), _read_settings)
        wanted = self._settings.kafka_replicas or min(self._cluster.size(), SAFE_REPLICAS)
        faults = defaultdict(list)
        for name, topic in found.items():
            for fault in find_faults(topic, settings[name], wanted):
                faults[fault].append(name)
        return faults

    async def _make_if_new(self, missing: list[str], *, create: bool) -> None:
        """Makes the missing topics, unless another holds records and so shows them to be lost."""
        # No service writes until every topic exists, so a start that broke off left no record.
        for name in self._needed if missing != [self._optional] else ():
            if name not in missing and await self._partitions[name].end():
                fault = f"The topic {missing[0]} is missing, though {name} holds records"
                raise lost(fault)
        if not create:
            raise StartupError(f"There is no exchange in the namespace {self._settings.namespace}.")
        if replicas := self._settings.kafka_replicas:
            if not await self._make(missing, replicas):
                raise StartupError(
                    f"The topic {missing[0]} cannot be created: InvalidReplicationFactor, as Kafka "
                    f"has fewer than {replicas} brokers; add some, or lower LASALLE_KAFKA_REPLICAS."
                )
        else:
            await self._make_to_fit(missing)
        self._created = True

    async def _make_to_fit(self, names: list[str]) -> None:
        """Makes topics with as many replicas as the cluster has brokers, up to three.

        Only the controller can count them, since a broker's view leaves out those that are down.
        """
        for _ in range(LATE_BROKER_TRIES):
            if await self._make(names, SAFE_REPLICAS):
                return
            if not self._cluster.misses_a_broker():
                break
            await asyncio.sleep(LATE_BROKER_PAUSE_SECONDS)
        for replicas in range(SAFE_REPLICAS - 1, 0, -1):
            if await self._make(names, replicas):
                return
        raise LogError("Kafka has no broker that can hold a topic")

    async def _make(self, names: list[str], replicas: int) -> bool:
        """Makes the topics that nobody else has. Returns False if the brokers are too few."""

        def read(answer: Any) -> bool:
            for name, code, *_ in answer.topic_errors:
                if code == errors.InvalidReplicationFactorError.errno:
                    return False
                if code != errors.TopicAlreadyExistsError.errno:
                    check(code, name)
            return True

        settings = list(new_topic_settings(replicas).items())
        topics: list[Any] = [(name, 1, replicas, [], settings) for name in names]
        return await self._cluster.ask_any(CreateTopicsRequest(topics, CONTROLLER_MS, False), read)


def _read_settings(answer: Any) -> dict[str, dict[str, Setting]]:
    """Returns each topic's settings, by name, from the answer to a DescribeConfigsRequest."""
    topics = {}
    for code, _, _, topic, entries in answer.resources:
        check(code, topic)
        topics[topic] = {
            name: Setting(value or "", inherited=source != SET_ON_TOPIC)
            for name, value, _, source, *_ in entries
        }
    return topics
