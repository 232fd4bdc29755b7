"""How topics are made, and which are refused."""

import asyncio
import socket

import pytest
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from lasalle_proto.v1.journal_pb2 import Entry
from lasalle_runtime.errors import Damage, StartupError
from lasalle_runtime.journal.frames import PART_BYTES, entry_frames
from lasalle_runtime.names import GATEWAY, JOURNALS, RISK, SESSION
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka import KafkaLog
from lasalle_runtime.storage.kafka.metadata import Topic
from lasalle_runtime.storage.kafka.topic_settings import (
    KEEP_FOR_EVER,
    RECORD_BYTES,
    Setting,
    find_faults,
    new_topic_settings,
)
from tests.support.counting import append, closed_after


async def test_topics_are_created_with_unlimited_retention(kafka, admin, namespace):
    log = KafkaLog(Settings(kafka=kafka, namespace=namespace))
    await log.open()
    await log.close()
    for journal in JOURNALS:
        topic = ConfigResource(ConfigResourceType.TOPIC, f"{namespace}.{journal}")
        (answer,) = await admin.describe_configs([topic])
        configs = {name: value for name, value, *_ in answer.resources[0][4]}
        assert (configs["retention.ms"], configs["retention.bytes"]) == ("-1", "-1")
        assert configs["cleanup.policy"] == "delete"


@pytest.mark.parametrize(
    ("name", "value"),
    [("retention.ms", "604800000"), ("retention.bytes", "1000000"), ("cleanup.policy", "compact")],
)
async def test_a_topic_that_would_lose_records_is_refused(kafka, admin, namespace, name, value):
    configs = KEEP_FOR_EVER | {name: value}
    await admin.create_topics([NewTopic(f"{namespace}.risk", 1, 1, topic_configs=configs)])
    with pytest.raises(StartupError, match=f"{namespace}.risk has {name}={value} and would lose"):
        await KafkaLog(Settings(kafka=kafka, namespace=namespace)).open()


async def test_more_replicas_than_brokers_are_refused(kafka, namespace):
    with pytest.raises(StartupError, match="cannot be created: InvalidReplicationFactor"):
        await KafkaLog(Settings(kafka=kafka, namespace=namespace, kafka_replicas=99)).open()


async def test_opening_an_exchange_that_does_not_exist_creates_nothing(kafka, admin, namespace):
    with pytest.raises(StartupError, match=f"There is no exchange in the namespace {namespace}"):
        await KafkaLog(Settings(kafka=kafka, namespace=namespace)).open(create=False)
    assert not [topic for topic in await admin.list_topics() if topic.startswith(namespace)]


async def test_a_topic_that_would_refuse_a_large_entry_is_refused(open_log, admin, namespace):
    configs = KEEP_FOR_EVER | {"max.message.bytes": "100000"}
    await admin.create_topics([NewTopic(f"{namespace}.risk", 1, 1, topic_configs=configs)])
    with pytest.raises(StartupError, match=r"has max.message.bytes=100000 .* set it to 1048588"):
        await open_log()


async def test_the_strictest_topic_that_is_allowed_takes_the_largest_frame(
    open_log, admin, namespace
):
    configs = KEEP_FOR_EVER | {
        "max.message.bytes": str(RECORD_BYTES),
        "message.timestamp.before.max.ms": "0",
        "message.timestamp.after.max.ms": "0",
        "compression.type": "gzip",
    }
    await admin.create_topics([NewTopic(f"{namespace}.risk", 1, 1, topic_configs=configs)])
    log = await open_log()
    frames = entry_frames(Entry(records=[bytes(PART_BYTES)]), 1 << 60, "h" * 300)
    assert await append(log, RISK, *frames) == [0, 1]
    assert (await anext(log.read(RISK, 0)))[0] == (0, frames[0])


async def test_too_few_replicas_and_extra_partitions_are_warned_of(
    open_log, admin, namespace, caplog
):
    await admin.create_topics(
        [
            NewTopic(f"{namespace}.{journal}", 1 + (journal == RISK), 1, None, KEEP_FOR_EVER)
            for journal in JOURNALS
        ]
    )
    assert await append(await open_log(kafka_replicas=3), RISK, b"a") == [0]
    replicas, partitions = (one.message for one in caplog.records if "lasalle" in one.name)
    assert f"{namespace}.matching-3 has 1 replica, not 3" in replicas
    assert f"The topic {namespace}.risk has 2 partitions" in partitions


async def test_four_services_at_once_finish_a_first_start_that_broke_off(
    open_log, admin, namespace
):
    await admin.create_topics([NewTopic(f"{namespace}.risk", 1, 1, topic_configs=KEEP_FOR_EVER)])

    async def start():
        return await append(await open_log(), SESSION, b"claim")

    assert sorted(await asyncio.gather(*(start() for _ in range(4)))) == [[0], [1], [2], [3]]


async def test_the_gateways_topic_is_made_when_a_gateway_first_runs(open_log, admin, namespace):
    older = await open_log()
    await append(older, SESSION, b"a")
    assert f"{namespace}.gateway" not in await admin.list_topics()
    assert not await older.has(GATEWAY)
    log = await open_log(gateways=True)
    assert not await log.has(GATEWAY)
    assert await append(log, GATEWAY, b"a") == [0]
    assert await (await open_log()).has(GATEWAY)


async def test_a_gateway_makes_no_other_topic_again(open_log, admin, namespace):
    await append(await open_log(), SESSION, b"a")
    await admin.delete_topics([f"{namespace}.risk"])
    with pytest.raises(Damage, match="risk is missing"):
        await open_log(gateways=True)


@pytest.mark.parametrize(
    ("replicas", "name", "value", "inherited", "refused"),
    [
        (3, "unclean.leader.election.enable", "true", False, [True]),
        (3, "unclean.leader.election.enable", "true", True, [False]),
        (1, "unclean.leader.election.enable", "true", False, []),
        (1, "max.message.bytes", "500000", True, [False]),
        (1, "segment.bytes", "500000", False, [True]),
        (3, "min.insync.replicas", "1", True, [True]),
        (3, "min.insync.replicas", "3", False, [True]),
        (1, "min.insync.replicas", "2", False, [True]),
        (2, "min.insync.replicas", "1", False, [False]),
        (6, "min.insync.replicas", "2", False, [False]),
    ],
)
def test_each_unsafe_setting_is_refused_or_warned_of(replicas, name, value, inherited, refused):
    topic = Topic(1, replicas, None, 0)
    settings = {key: Setting(good, False) for key, good in new_topic_settings(replicas).items()}
    assert list(find_faults(topic, settings, replicas)) == []
    faults = list(find_faults(topic, settings | {name: Setting(value, inherited)}, replicas))
    assert [fault.refused for fault in faults] == refused
    assert all(fault.text.startswith(f"has {name}={value} and") for fault in faults)


async def test_a_first_start_warns_of_a_broker_that_never_joins(
    kafka, admin, namespace, monkeypatch, caplog
):
    if len((await admin.describe_cluster())["brokers"]) > 1:
        pytest.skip("The shared Kafka has several brokers.")
    monkeypatch.setattr("lasalle_runtime.storage.kafka.topics.LATE_BROKER_TRIES", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        brokers = f"127.0.0.1:{silent.getsockname()[1]},{kafka}"
        async with closed_after(KafkaLog(Settings(kafka=brokers, namespace=namespace))) as log:
            await log.open()
            assert await append(log, RISK, b"a") == [0]
    assert "has 1 replica, not 2" in caplog.text
