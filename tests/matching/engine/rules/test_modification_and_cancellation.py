"""Cancels and replaces (Rules 405 and 406(d))."""

import pytest

from tests.support.floor import VX, told


def test_a_firm_cannot_cancel_another_firms_order(floor):
    order = floor.buy("A", VX, 1, "20.00")
    assert told(floor.cancel("B", order)) == "refused unknown_order"
    assert told(floor.cancel("A/second", order)) == "canceled"


@pytest.mark.parametrize(
    ("quantity", "expected"), [(4, "open 3, 1@20.00"), (5, "open 5"), (6, "open 6")]
)
def test_rule_406_only_a_smaller_quantity_keeps_priority(floor, quantity, expected):
    order = floor.buy("A", VX, 5, "20.00")
    floor.buy("B", VX, 5, "20.00")
    floor.replace("A", order, quantity)
    floor.sell("C", VX, 1, "20.00")
    assert floor.order(order) == expected


def test_rule_406_a_replace_that_crosses_trades(floor):
    bid, _ = floor.market(VX, "19.95", "20.00")
    assert told(floor.replace("M", bid, 10, "20.05")) == "filled, 10@20.00"


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [(7, "open 3"), (12, "open 8"), (4, "refused already_filled, canceled already_filled")],
)
def test_rule_406_a_replaces_quantity_includes_what_has_filled(floor, quantity, expected):
    order = floor.buy("A", VX, 10, "20.00")
    floor.sell("B", VX, 4, "20.00")
    assert told(floor.replace("A", order, quantity)) == expected


def test_rule_406_a_replaced_order_answers_to_its_earlier_ids(floor):
    order = floor.buy("A", VX, 2, "20.00", id="old")
    floor.replace("A", order, 1, new_client_order_id="new")
    assert told(floor.send("A", cancel={"client_order_id": "old"})) == "canceled"


@pytest.mark.parametrize("quantity", [0, -1])
@pytest.mark.parametrize(("filled", "stop"), [(0, None), (4, None), (0, "21.00")])
def test_rule_406_a_replace_to_zero_cancels_the_order(floor, quantity, filled, stop):
    order = floor.buy("A", VX, 10, "21.00", stop=stop)
    if filled:
        floor.sell("B", VX, filled, "21.00")
    assert told(floor.replace("A", order, quantity)) == "canceled"
    assert floor.book(VX) == ([], [])


def test_a_replace_to_zero_is_still_a_replace_while_only_cancels_are_taken(floor):
    order = floor.buy("A", VX, 10, "20.00", tif="gtc")
    floor.at("2026-10-28 16:01")
    assert told(floor.replace("A", order, 0)) == "refused market_closed, open 10"
