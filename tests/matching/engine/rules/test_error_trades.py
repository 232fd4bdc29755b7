"""Busts and adjustments (Rule 416)."""

import pytest

from tests.matching.engine.rules.off_book import BLOCK, accept, report
from tests.support.floor import DESK, FAR, VX, price, told


def correct(floor, trade_id, market, adjusted=None):
    request = {"market_price": price(market), "adjusted_price": price(adjusted)}
    return floor.send(DESK, correction={"trade_id": trade_id, **request})


def test_rule_416_only_a_trade_outside_the_no_bust_range_is_adjusted_or_busted(floor):
    floor.sell("A", VX, 1, "22.00")
    trade_id = floor.buy("B", VX, 1, "22.00").fills[0].trade_id
    assert told(correct(floor, trade_id, "20.00")) == "refused no_bust_range"
    assert told(correct(floor, trade_id, "19.99", "21.01")) == "refused tick"
    correct(floor, trade_id, "19.99", "21.00")
    correct(floor, trade_id, "15.00")
    assert floor.tape() == [f"{VX} 1@22.00", f"{VX} 1@21.00 adjusted", f"{VX} 1@21.00 busted"]
    assert told(correct(floor, trade_id, "15.00")) == "refused unknown_trade"


def test_rule_416_a_bust_takes_every_leg_and_frees_the_net_limit(floor):
    floor.port("A")
    floor.limits("A", net_long=400)
    trade_ids = accept(floor, report(floor, BLOCK, (FAR, 200, "21.00"))).trade_ids
    assert told(floor.buy("A", VX, 1, "20.00")) == "refused net_limit"
    assert correct(floor, trade_ids[1], "15.00").trade_ids == trade_ids
    assert told(floor.buy("A", VX, 400, "20.00")) == "open 400"


@pytest.mark.parametrize(
    ("limit", "expected"), [("484", "refused no_bust_range"), ("484.5", "done")]
)
def test_rule_2302_the_no_bust_range_of_a_variance_is_on_its_volatility(floor, limit, expected):
    floor.sell("A", "VA/Z6", 1, limit)
    trade_id = floor.buy("B", "VA/Z6", 1, limit).fills[0].trade_id
    assert told(correct(floor, trade_id, "400")) == expected
