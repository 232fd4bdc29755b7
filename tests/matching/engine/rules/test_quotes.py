"""Quotes in bulk messages (Rule 404(b))."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import VX, price, told


def bulk(floor, *quotes):
    bids = [
        api.Quote(symbol=symbol, side=api.SIDE_BUY, quantity=1, price=price(limit))
        for symbol, limit in quotes
    ]
    return floor.send("A", bulk_quote=api.BulkQuote(quotes=bids))


def test_rule_404_a_quote_replaces_the_last_of_its_port_and_side(floor):
    floor.quote("A", "buy", VX, 5, "19.90")
    floor.quote("A/second", "buy", VX, 1, "19.80")
    floor.quote("A", "sell", VX, 2, "20.10")
    floor.quote("A", "buy", VX, 3, "19.95")
    assert floor.book(VX) == (["3@19.95", "1@19.80"], ["2@20.10"])


@pytest.mark.parametrize(
    ("symbol", "quantity", "limit", "modifier", "expected"),
    [
        (VX, 0, "0.05", False, "canceled"),
        (VX, 5, "0", False, "canceled"),
        (VX, 2, "0.05", True, "open 3"),
        (VX, 5, "0.05", True, "canceled"),
        (VX, 2, "0", True, "canceled"),
        (VX, 5, "0.06", False, "refused tick, canceled tick"),
        (VX, -1, "0.05", True, "refused quantity, canceled quantity"),
        ("VXT/X6", 4, "0", False, "open 4"),
        ("VXT/X6", 0, "0", False, "canceled"),
    ],
)
def test_rule_404_zeros_the_size_modifier_and_a_refusal_cancel_a_quote(
    floor, symbol, quantity, limit, modifier, expected
):
    floor.quote("A", "buy", symbol, 5, "0.05")
    assert (
        told(floor.quote("A", "buy", symbol, quantity, limit, size_modifier=modifier)) == expected
    )


def test_rule_404_quotes_of_one_message_are_handled_one_by_one(floor):
    floor.sell("B", "VX/F7", 1, "22.00")
    outcome = bulk(floor, (VX, "20.00"), ("VX/Z6", "21.01"), ("VX/F7", "22.00"))
    assert [told(one) for one in outcome.quotes] == ["open 1", "refused tick", "filled, 1@22.00"]


@pytest.mark.parametrize("second", ["VXT/X6", "VX/X6:1:S - VX/Z6:1:B", VX, "vx/x6"])
def test_rule_404_a_bulk_message_has_one_root_no_spread_and_no_side_twice(floor, second):
    assert told(bulk(floor, (VX, "20.00"), (second, "0.05"))) == "refused bulk_message"
    assert floor.book(VX) == ([], [])


def test_rule_404_a_bulk_message_has_one_tas_expiry_while_queuing(queuing):
    both = [("VXT/X6", "0"), ("VXT/Z6", "0")]
    assert told(bulk(queuing, *both)) == "refused bulk_message"
    queuing.at("2026-10-28 17:00")
    assert [told(one) for one in bulk(queuing, *both).quotes] == ["open 1", "open 1"]


@pytest.mark.parametrize(("quantity", "first"), [(4, "open 3, 1@20.00"), (5, "open 5")])
def test_rule_406_only_a_smaller_quote_keeps_its_priority(floor, quantity, first):
    quote = floor.quote("A", "buy", VX, 5, "20.00")
    floor.buy("B", VX, 5, "20.00")
    floor.quote("A", "buy", VX, quantity, "20.00")
    floor.sell("C", VX, 1, "20.00")
    assert floor.order(quote) == first


def test_rule_513a_a_quotes_size_is_what_it_shows_not_what_it_has_traded(floor):
    floor.port("A")
    floor.limits("A", order_size=10)
    floor.quote("A", "buy", VX, 10, "20.00")
    floor.sell("B", VX, 8, "20.00")
    assert told(floor.quote("A", "buy", VX, 10, "20.00")) == "open 10"
    refused = floor.quote("A", "buy", VX, 11, "20.00")
    assert told(refused) == "refused order_size, canceled order_size"


@pytest.mark.parametrize("quantity", [4, 8])
@pytest.mark.parametrize("ends", [True, False])
def test_rule_404_each_quote_takes_the_ports_holiday_attribute_as_it_then_is(
    floor_at, ends, quantity
):
    floor = floor_at("2026-09-07 09:00")
    floor.port("A", cancel_day_orders_at_segment_end=not ends)
    floor.quote("A", "buy", "VX/U6", 5, "17.90")
    floor.port("A", cancel_day_orders_at_segment_end=ends)
    quote = floor.quote("A", "buy", "VX/U6", quantity, "17.90")
    floor.at("2026-09-07 10:30")
    assert floor.order(quote) == ("canceled segment_ended" if ends else f"open {quantity}")


@pytest.mark.parametrize(
    ("day", "expected"), [("2020-05-01", "refused order_type"), ("2020-05-04", "open 1")]
)
def test_rule_404_quotes_are_taken_from_may_2020(floor_at, day, expected):
    assert told(floor_at(f"{day} 10:00").quote("A", "buy", "VX/M0", 1, "30.00")) == expected


@pytest.mark.parametrize("halted", [False, True])
@pytest.mark.parametrize(
    ("day", "first"), [("2023-09-29", "open 4, 1@20.00"), ("2023-10-02", "open 5")]
)
def test_rule_404_an_unchanged_quote_kept_its_priority_until_october_2023(
    floor_at, day, first, halted
):
    floor = floor_at(f"{day} 10:00")
    quote = floor.quote("A", "buy", "VX/X3", 5, "20.00")
    floor.buy("B", "VX/X3", 5, "20.00")
    if halted:
        floor.halt("VX")
    floor.quote("A", "buy", "VX/X3", 5, "20.00")
    if halted:
        floor.resume("VX")
    floor.sell("C", "VX/X3", 1, "20.00")
    assert floor.order(quote) == first
