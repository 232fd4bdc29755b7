"""Cancels and replaces (Rules 405 and 406(d))."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import SPREAD, VX, told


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


def test_a_replace_changes_only_who_handles_the_order_and_may_keep_its_priority(floor):
    first = floor.buy("A", VX, 5, "19.00", attribution={"account": "fund", "operator": "ann"})
    second = floor.buy("B", VX, 5, "19.00")
    changed = {"operator": "bob", "manual": True, "frequent_trader": "FT1", "handling": "W"}
    floor.replace("A", first, 4, attribution={"account": "other", "custom_group": 7, **changed})
    floor.sell("C", VX, 1, "19.00")
    assert (floor.order(first), floor.order(second)) == ("open 3, 1@19.00", "open 5")
    (trade,) = floor.new_trades()
    assert trade.buyer.attribution == api.Attribution(efid="A", account="fund", **changed)
    too_long = floor.replace("A", first, 3, attribution={"handling": "x" * 33})
    assert told(too_long) == "refused invalid_request, open 3"


def test_a_limit_order_that_becomes_a_market_order_trades_and_never_rests(floor):
    floor.market(VX, "19.95", "20.00", 2)
    order = floor.buy("A", VX, 3, "19.90", tif="gtc")
    with_price = floor.replace("A", order, 3, "20.00", market=True)
    assert told(with_price) == "refused invalid_request, open 3"
    assert told(floor.replace("A", order, 3, market=True)) == "canceled unfilled, 2@20.00"
    assert floor.book(VX) == (["2@19.95"], [])


def test_an_order_becomes_a_market_order_only_where_one_could_be_sent(floor):
    floor.market(VX, "19.95", "20.00")
    for order, status in (
        (floor.buy("A", SPREAD, 1, "0.50"), "open 1"),
        (floor.buy("A", "VXT/X6", 1, "0.00"), "open 1"),
        (floor.buy("A", VX, 1, "20.55", stop="20.50"), "open 1"),
        (floor.quote("A", "buy", VX, 1, "19.05"), "canceled order_type"),
    ):
        assert told(floor.replace("A", order, 1, market=True)) == f"refused order_type, {status}"
    lasting = floor.buy("A", VX, 1, "19.00", tif="gtc")
    for time in ("2026-10-28 16:50", "2026-10-28 18:00"):
        floor.at(time)
        reason = floor.buy("A", VX, 1).rejection.reason
        assert told(floor.replace("A", lasting, 1, market=True)) == f"refused {reason}, open 1"
