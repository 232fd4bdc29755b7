"""Cancel on disconnect (Rule 513A(m))."""

import pytest

from lasalle_proto.v1 import risk_pb2 as risk
from tests.support.floor import VX


@pytest.mark.parametrize(("setting", "canceled"), [("UNSPECIFIED", 0), ("DAY", 2), ("ALL", 3)])
def test_rule_513a_a_disconnection_cancels_what_the_port_has_chosen(floor, setting, canceled):
    floor.port("A", cancel_on_disconnect=f"CANCEL_ON_DISCONNECT_{setting}")
    orders = [
        floor.quote("A", "buy", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00"),
        floor.buy("A", VX, 1, "19.00", tif="gtc"),
        floor.buy("A/second", VX, 1, "19.00"),
    ]
    floor.disconnect("A")
    expected = ["canceled disconnected"] * canceled + ["open 1"] * (4 - canceled)
    assert [floor.order(one) for one in orders] == expected


@pytest.mark.parametrize(("time", "stays"), [("16:04", False), ("16:05", True), ("16:35", False)])
def test_rule_513a_a_disconnection_does_not_reach_a_suspended_product(floor, time, stays):
    floor.port("A", cancel_on_disconnect=risk.CANCEL_ON_DISCONNECT_ALL)
    order = floor.buy("A", VX, 1, "19.00", tif="gtc")
    floor.at(f"2026-10-28 {time}")
    floor.disconnect("A")
    assert floor.order(order) == ("open 1" if stays else "canceled disconnected")
