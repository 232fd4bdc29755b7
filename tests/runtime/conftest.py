"""Every test that takes `backend` runs on SQLite, and on real Kafka and Redis."""

import secrets

import pytest

from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.deployed import open_deployed
from lasalle_runtime.storage.sqlite import open_embedded


@pytest.fixture(params=["embedded", "deployed"])
async def open_backend(request, tmp_path):
    """Opens the back end of a new exchange."""
    servers = {}
    if request.param == "deployed":
        servers["kafka"] = request.getfixturevalue("kafka")
        servers["redis"] = request.getfixturevalue("redis_url")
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
        await backend.log.destroy()
        await backend.snapshots.destroy()
        await backend.close()


@pytest.fixture
async def backend(open_backend):
    return await open_backend()
