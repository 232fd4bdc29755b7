"""The price checks of limit orders and market orders (Rule 513A(d) and (e))."""

import pytest

from lasalle_proto.v1.common_pb2 import ROLE_TRADER
from tests.support.floor import FAR, VX, price, told


def test_rule_513a_a_limit_price_at_the_percentage_or_more_is_refused(floor):
    floor.market(VX, "19.00", "20.00")
    assert told(floor.buy("A", VX, 1, "22.00")) == "refused price_check"
    assert told(floor.buy("A", VX, 1, "21.95")) == "filled, 1@20.00"
    assert told(floor.sell("A", VX, 1, "17.10")) == "refused price_check"
    floor.limits("A", set_by=ROLE_TRADER, price_check=price(1))
    assert told(floor.buy("A", VX, 1, "20.20")) == "refused price_check"
    assert told(floor.buy("A", FAR, 1, "90.00")) == "open 1"


def test_rule_513a_the_price_check_spares_queuing_and_meets_a_stop_when_triggered(queuing):
    queuing.sell("B", VX, 3, "20.00")
    assert told(queuing.buy("A", VX, 1, "30.00")) == "open 1"
    queuing.at("2026-10-28 17:00")
    stop = queuing.buy("A", VX, 1, "22.00", stop="20.00")
    queuing.buy("A", VX, 1, "20.00")
    assert queuing.order(stop) == "canceled price_check"


@pytest.mark.parametrize(
    ("bid", "percent", "fills"),
    [
        ("19.95", 1, ", 1@20.00, 1@20.20"),
        ("19.95", 10, ", 1@20.00, 1@20.20, 1@20.25, 1@21.00"),
        ("18.35", 10, ", 1@20.00, 1@20.20, 1@20.25"),
        (None, 10, ""),
    ],
)
def test_rule_513a_a_market_order_stays_near_its_first_price_and_in_threshold_width(
    floor, bid, percent, fills
):
    floor.limits("A", market_check=price(percent))
    if bid:
        floor.buy("B", VX, 1, bid)
    for limit in ("20.00", "20.20", "20.25", "21.00", "22.10"):
        floor.sell("B", VX, 1, limit)
    assert told(floor.buy("A", VX, 5)) == f"canceled market_check{fills}"
