"""Net long and net short limits (Rule 513A(c))."""

import pytest

from tests.support.floor import FAR, SPREAD, VX, told

NO_ROOM = "refused net_limit"


def test_rule_513a_net_limits_count_resting_orders_stops_legs_and_the_days_fills(floor):
    floor.limits("A", "VX", net_long=10)
    floor.buy("A", VX, 3, "19.00")
    floor.buy("A", VX, 3, "25.00", stop="25.00")
    floor.sell("A", SPREAD, 4, "5.00")
    assert told(floor.buy("A", FAR, 1, "19.00")) == NO_ROOM
    floor.buy("B", FAR, 2, "21.00")
    floor.sell("A", FAR, 2, "21.00")
    assert told(floor.buy("A", FAR, 3, "19.00")) == NO_ROOM
    assert told(floor.buy("A", FAR, 2, "19.00")) == "open 2"
    floor.at("2026-10-28 17:00")
    assert [told(floor.buy("A", VX, size, "19.00")) for size in (11, 10)] == [NO_ROOM, "open 10"]


def test_rule_513a_vxm_counts_as_a_tenth_of_vx_and_tas_counts_apart(floor):
    floor.limits("A", net_short=2)
    floor.sell("A", VX, 1, "21.00")
    sizes = (11, 10)
    assert [told(floor.sell("A", "VXM/X6", size, "21")) for size in sizes] == [NO_ROOM, "open 10"]
    assert told(floor.sell("A", "VXT/X6", 2, "0")) == "open 2"
    assert told(floor.sell("A", "VXMT/X6", 1, "0")) == NO_ROOM


def test_rule_513a_a_fok_order_with_no_room_is_refused_with_no_fill(floor):
    floor.limits("A", net_long=6)
    floor.sell("B", VX, 10, "20.00")
    assert told(floor.buy("A", VX, 10, "20.00", tif="fok")) == NO_ROOM
    assert floor.book(VX) == ([], ["10@20.00"])


@pytest.mark.parametrize(
    ("limit", "quantity", "expected"),
    [(10, 11, None), (10, 10, "open 10"), (5, 10, None), (5, 6, None), (5, 5, "open 5")],
)
def test_rule_513a_a_replace_meets_the_net_limit_as_it_is_now_and_a_breach_cancels(
    floor, limit, quantity, expected
):
    order = floor.buy("A", VX, 10, "20.00")
    floor.limits("A", net_long=limit)
    outcome = floor.replace("A", order, quantity, "19.95")
    assert told(outcome) == (expected or f"{NO_ROOM}, canceled net_limit")


def test_rule_513a_a_net_limit_may_wait_for_the_next_business_day(floor):
    floor.port("A")
    floor.limits("A", "VX", net_long=10, coming={"business_day": "2026-10-29", "net_long": 3})
    resting = floor.buy("A", VX, 8, "19.00", tif="gtc")
    assert told(floor.buy("A", VX, 2, "19.00")) == "open 2"
    floor.at("2026-10-28 17:00")
    # What rests is not checked again, but its fills count, and so does a replace.
    floor.sell("B", VX, 2, "19.00")
    assert floor.order(resting) == "open 6, 2@19.00"
    assert told(floor.replace("A", resting, 7)) == f"{NO_ROOM}, canceled net_limit"
    assert [told(floor.buy("A", VX, size, "19.00")) for size in (2, 1)] == [NO_ROOM, "open 1"]
