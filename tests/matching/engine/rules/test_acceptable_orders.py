"""The types of order that are taken (Rule 404(a))."""

import pytest

from tests.support.floor import SPREAD, VX, told


def test_rule_404_combinations_that_are_no_order_type_are_refused(floor):
    refused = [
        floor.buy("A", VX, 1, "20.00", stop="20.00", tif="ioc"),
        floor.buy("A", VX, 1, "20.00", stop="20.00", tif="fok"),
        floor.buy("A", VX, 1, stop="20.00"),
        floor.buy("A", VX, 1, tif="gtc"),
        floor.buy("A", VX, 1, "20.00", tif="gtd"),
        floor.buy("A", VX, 1, "20.00", tif="gtd", until=floor.state.time),
        floor.buy("A", VX, 1, "20.00", minimum_quantity=1),
        floor.buy("A", SPREAD, 1),
        floor.buy("A", SPREAD, 1, "1.00", stop="1.00"),
        floor.buy("A", SPREAD, 1, "1.00", tif="fok"),
        floor.buy("A", SPREAD, 1, "1.00", tif="ioc", minimum_quantity=1),
        floor.buy("A", "VA/Z6", 1, "400", tif="gtc"),
    ]
    assert [told(one) for one in refused] == ["refused order_type"] * len(refused)


@pytest.mark.parametrize(
    ("time", "symbol", "bid", "offer", "expected"),
    [
        ("10:00", VX, "20.00", "20.05", "canceled unfilled, 10@20.05"),
        ("15:00", VX, "20.00", "20.05", "refused order_type"),
        ("10:00", "IBHY/Z6", "150.00", "150.05", "refused order_type"),
        ("10:00", "MGTN/Z6", "400.00", "400.05", "refused order_type"),
        ("15:00", "FBT/X6", "80000", "80001", "canceled unfilled, 10@80001.00"),
    ],
)
def test_rule_406_market_orders_are_taken_only_where_and_when_allowed(
    floor_at, time, symbol, bid, offer, expected
):
    floor = floor_at(f"2026-10-28 {time}", product=symbol.partition("/")[0])
    floor.market(symbol, bid, offer)
    assert told(floor.buy("A", symbol, 11)) == expected
