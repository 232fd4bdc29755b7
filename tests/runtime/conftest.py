"""Every test that takes `backend` runs on SQLite, and on real Kafka and Redis."""

import secrets

import pytest

from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from lasalle_runtime.storage.sqlite import open_embedded
from tests.support.exchanges import destroy


@pytest.fixture
async def open_backend(servers, tmp_path):
    """Opens the back end of a new exchange."""
    opened = []

    async def open_one():
        namespace = f"test-{secrets.token_hex(6)}"
        if servers:
            opened.append(await open_deployed(Settings(namespace=namespace, **servers)))
        else:
            opened.append(open_embedded(tmp_path / namespace, durable=False))
        return opened[-1]

    yield open_one
    for backend in opened:
        await destroy(backend)


@pytest.fixture
async def backend(open_backend):
    return await open_backend()


@pytest.fixture
def log(backend):
    return backend.log
