"""One round of every fault on real processes. `make chaos` runs thirteen."""

from functools import partial

import pytest

from tests.chaos.processes import Chaos
from tests.support.forked import Forked
from tests.support.servers import BriefKafka, RedisServer


@pytest.mark.timeout(600)
async def test_nothing_confirmed_is_lost_or_doubled(own_server, forked):
    kafka, redis = own_server(BriefKafka), own_server(RedisServer)
    result = await Chaos(1, kafka, redis, print, partial(Forked, forked)).run(8)
    assert result.violations == []
    assert len(result.faults) == 8
