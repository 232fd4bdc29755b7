"""Order size limits (Rule 513A(b)), and a limit that was never set (Rule 513A(o))."""

from lasalle_proto.v1.common_pb2 import ROLE_CLEARING_MEMBER, ROLE_TRADER
from tests.support.floor import DESK, VX, told


def test_rule_513a_the_tightest_order_size_wins_and_a_spread_counts_its_largest_leg(floor):
    ratio = "VX/X6:1:S - VX/Z6:2:B"
    floor.send(DESK, spread_definition={"symbol": ratio})
    floor.limits("A", order_size=20)
    floor.limits("A", "VX", ROLE_TRADER, order_size=10)
    assert told(floor.buy("A", VX, 10, "20.00")) == "open 10"
    assert told(floor.buy("A", "VXT/X6", 20, "0")) == "open 20"
    assert told(floor.buy("A", VX, 11, "20.00")) == "refused order_size"
    assert told(floor.buy("A", ratio, 6, "20.00")) == "refused order_size"
    assert told(floor.buy("B", VX, 25_001, "20.00")) == "refused order_size"


def test_rule_513a_a_lower_order_size_reaches_a_resting_order_on_the_next_day(floor):
    order = floor.buy("A", VX, 10, "20.00", tif="gtc")
    floor.limits("A", order_size=9)
    floor.at("2026-10-28 16:00")
    assert floor.order(order) == "open 10"
    floor.at("2026-10-28 16:44")
    assert floor.order(order) == "canceled order_size"


def test_rule_513a_a_limit_that_the_clearing_member_has_not_set_is_zero(floor):
    floor.port("N", unlimited=False)
    assert floor.buy("N", VX, 1, "20.00").rejection.rule == "Rule 513A(o)"
    floor.limits("N", "VX", ROLE_CLEARING_MEMBER, order_size=5, net_long=5)
    assert told(floor.buy("N", VX, 1, "20.00")) == "open 1"
    assert told(floor.sell("N", VX, 1, "21.00")) == "refused net_limit"
