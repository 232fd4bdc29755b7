"""The execution rate (Rule 513A(g))."""

from lasalle_proto.v1.common_pb2 import ROLE_TRADER
from tests.support.floor import VX, told


def test_rule_513a_an_exceeded_execution_rate_cancels_and_blocks_until_a_reset(floor):
    floor.limits("A", "VX", ROLE_TRADER, execution_rate=5, execution_interval_ms=1000)
    order = floor.buy("A", VX, 20, "20.00")
    other = floor.buy("A", "VXM/X6", 1, "20.00")
    floor.sell("B", VX, 5, "20.00")
    floor.at("2026-10-28 10:00:01")
    floor.sell("B", VX, 5, "20.00")
    floor.sell("B", VX, 1, "20.00")
    assert floor.order(order) == "canceled execution_rate, 5@20.00, 5@20.00, 1@20.00"
    assert floor.order(other) == "open 1"
    assert told(floor.buy("A", VX, 1, "20.00")) == "refused execution_rate"
    floor.send("A", unlock={"product": "VX"})
    floor.sell("B", VX, 1, "20.00")
    assert told(floor.buy("A", VX, 2, "20.00")) == "open 1, 1@20.00"
