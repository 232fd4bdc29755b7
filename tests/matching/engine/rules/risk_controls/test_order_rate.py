"""The order rate (Rule 513A(h))."""

from lasalle_proto.v1 import matching_pb2 as api
from tests.support.floor import FAR, VX, price, told


def test_rule_513a_over_the_order_rate_only_cancels_get_through(floor):
    floor.port("A", order_rate=3)
    first, second = floor.buy("A", VX, 1, "19.00"), floor.buy("A", VX, 1, "19.00")
    floor.replace("A", api.Outcome(order_id=990), 1)
    assert told(floor.buy("A", VX, 1, "19.00")) == "refused order_rate"
    assert told(floor.cancel("A", first)) == "canceled"
    assert told(floor.replace("A", second, 2)) == "refused order_rate, canceled order_rate"
    assert told(floor.buy("A/second", VX, 1, "19.00")) == "open 1"
    floor.at("2026-10-28 10:00:01")
    assert told(floor.buy("A", VX, 1, "19.00")) == "open 1"


def test_rule_513a_a_bulk_message_after_the_limit_is_refused_unless_it_only_cancels(floor):
    floor.port("A", order_rate=2)
    bid = {"side": api.SIDE_BUY, "quantity": 1, "price": price("19.00")}
    quotes = [{"symbol": symbol, **bid} for symbol in (VX, FAR, "VX/F7")]
    outcome = floor.send("A", bulk_quote={"quotes": quotes})
    assert [told(one) for one in outcome.quotes] == ["open 1"] * 3
    assert told(floor.quote("A", "buy", VX, 2, "19.00")) == "refused order_rate"
    assert floor.book(VX) == (["1@19.00"], [])
    assert told(floor.quote("A", "buy", VX, 0, "0")) == "canceled"
