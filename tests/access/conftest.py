import pytest

from tests.support.wire import wired


@pytest.fixture
async def wire():
    async with wired() as wire:
        yield wire
