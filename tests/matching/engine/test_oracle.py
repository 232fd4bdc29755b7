"""The engine against an independent one."""

import pytest

from tests.support import flow
from tests.support.floor import Floor, stored


@pytest.mark.parametrize(("seed", "resting"), [(1, 1000), (2, 100), (3, 5)])
def test_rule_406_fills_equal_liquibooks_and_folding_gives_the_live_state(seed, resting):
    operations = flow.order_flow(seed, 10_000, resting)
    floor = Floor(flow.START)
    port = floor.port("A")
    for message in flow.as_messages(operations):
        floor.core.execute(port, message)
        floor.records += floor.core.decide()
    expected = flow.liquibook_fills(operations)
    assert len(expected) > 500
    assert flow.journaled_fills(floor.records) == expected
    assert stored(floor.folded()) == stored(floor.core)
