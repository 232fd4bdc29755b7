"""One round of every fault on real processes. `make chaos` runs thirteen."""

from contextlib import ExitStack

import pytest

from tests.chaos.processes import Chaos
from tests.support.needs import need
from tests.support.servers import KafkaServer, RedisServer


@pytest.fixture
def own_servers():
    with ExitStack() as stack:
        yield [
            need(lambda kind=kind: stack.enter_context(kind()))
            for kind in (KafkaServer, RedisServer)
        ]


@pytest.mark.timeout(600)
async def test_nothing_confirmed_is_lost_or_doubled(own_servers):
    result = await Chaos(1, *own_servers, print).run(8)
    assert result.violations == []
    assert len(result.faults) == 8
