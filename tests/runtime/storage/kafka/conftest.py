import secrets
from contextlib import AsyncExitStack

import pytest
from aiokafka.admin import AIOKafkaAdminClient

from lasalle_runtime.names import ALL_JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.kafka import KafkaLog


@pytest.fixture
def namespace():
    return f"test-{secrets.token_hex(6)}"


@pytest.fixture
async def admin(kafka, namespace):
    client = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await client.start()
    yield client
    await client.delete_topics([f"{namespace}.{journal}" for journal in ALL_JOURNALS])
    await client.close()


@pytest.fixture
async def open_log(kafka, admin, namespace, monkeypatch):
    """Opens the test's namespace as one more process would, but soon sure of a lasting error."""
    monkeypatch.setattr("lasalle_runtime.storage.kafka.cluster.SUSPICION_SECONDS", 0.2)
    async with AsyncExitStack() as stack:

        async def open_one(**given):
            log = KafkaLog(Settings(kafka=kafka, namespace=namespace, **given))
            await log.open()
            stack.push_async_callback(log.close)
            return log

        yield open_one
