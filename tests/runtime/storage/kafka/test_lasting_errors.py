"""Damage ends a process with one sentence, and is never papered over."""

import asyncio

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete

from lasalle_runtime.errors import Damage, LogError, StartupError, Unavailable
from lasalle_runtime.names import RISK, SESSION
from lasalle_runtime.serving.authenticator import Authenticator
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka.topic_settings import KEEP_FOR_EVER
from tests.support.counting import append
from tests.support.wire import until


async def test_a_value_that_kafka_refuses_is_followed_by_none(open_log):
    log = await open_log()
    appender = await log.appender(RISK)
    with pytest.raises(StartupError, match=r"too large; raise the topic's max\.message\.bytes"):
        await appender.append([b"first", bytes(2_000_000), b"third"])
    with pytest.raises(LogError, match="given up"):
        await appender.append([b"fourth"])
    assert await log.end(RISK) == 1


async def test_deleted_records_end_a_reader_and_the_follower_of_tokens(open_log, admin, namespace):
    log = await open_log()
    await append(log, RISK, b"a", b"b")
    await admin.delete_records({TopicPartition(f"{namespace}.risk", 0): RecordsToDelete(1)})
    assert await anext(log.read(RISK, 1)) == [(1, b"b")]

    authenticator = Authenticator(log, Settings())
    calling = asyncio.create_task(authenticator.caller("some-token", current=True))
    with pytest.raises(Damage, match="missing its records before offset 1: restore"):
        await authenticator.run()
    with pytest.raises(Unavailable, match="cannot be read"):
        await calling


async def test_a_deleted_topic_ends_every_call_and_is_never_made_again(open_log, admin, namespace):
    log = await open_log()
    await append(log, SESSION, b"a")
    appender = await log.appender(RISK)
    reading = asyncio.ensure_future(anext(log.read(RISK, 0)))
    await admin.delete_topics([f"{namespace}.risk"])
    for call in (reading, appender.append([b"b"]), log.end(RISK)):
        with pytest.raises(Damage, match=f"^The topic {namespace}.risk has been deleted: "):
            await call
    with pytest.raises(Damage, match=f"risk is missing, though {namespace}.session holds"):
        await open_log()
    assert f"{namespace}.risk" not in await admin.list_topics()


async def test_a_log_that_has_become_shorter_confirms_nothing(open_log, admin, namespace):
    log, topic = await open_log(), f"{namespace}.risk"
    appender = await log.appender(RISK)
    await appender.append([b"a", b"b", b"c"])

    async def is_gone():
        return topic not in await admin.list_topics()

    async def is_back():
        return not await is_gone() and log.cluster.find(topic)

    await admin.delete_topics([topic])
    await until(is_gone)
    await admin.create_topics([NewTopic(topic, 1, 1, topic_configs=KEEP_FOR_EVER)])
    await until(is_back)
    for call in (log.end(RISK), anext(log.read(RISK, 3)), append(log, RISK, b"d")):
        with pytest.raises(Damage, match="it ends at offset 0, and had reached 3: restore"):
            await call
