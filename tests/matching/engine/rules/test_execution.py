"""Price-time priority (Rule 406), and orders that must trade at once."""

import pytest

from tests.support.floor import VX, told


def test_rule_404_an_ioc_order_stops_at_its_limit(floor):
    floor.buy("B", VX, 1, "20.00")
    floor.buy("B", VX, 1, "19.80")
    assert told(floor.sell("A", VX, 2, "19.90", tif="ioc")) == "canceled unfilled, 1@20.00"


@pytest.mark.parametrize(
    ("quantity", "details", "expected"),
    [
        (5, {"tif": "fok"}, "filled, 2@20.00, 3@20.05"),
        (6, {"tif": "fok"}, "canceled unfilled"),
        (9, {"tif": "ioc", "minimum_quantity": 5}, "canceled unfilled, 2@20.00, 3@20.05"),
        (9, {"tif": "ioc", "minimum_quantity": 6}, "canceled unfilled"),
    ],
)
def test_rule_404_fok_and_a_minimum_quantity_get_enough_or_nothing(
    floor, quantity, details, expected
):
    for size, limit in ((2, "20.00"), (3, "20.05"), (9, "20.10")):
        floor.sell("B", VX, size, limit)
    assert told(floor.buy("A", VX, quantity, "20.05", **details)) == expected


def test_rule_406_the_best_price_then_the_oldest_order_trades_at_its_own_price(floor):
    for quantity, limit in ((1, "20.05"), (2, "20.00"), (3, "20.00"), (4, "20.15")):
        floor.sell("B", VX, quantity, limit)
    assert told(floor.buy("A", VX, 8, "20.10")) == "open 2, 2@20.00, 3@20.00, 1@20.05"
    assert floor.book(VX) == (["2@20.10"], ["4@20.15"])
