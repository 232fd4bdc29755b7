"""Busts and adjustments (Rule 416)."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord
from tests.matching.engine.rules.off_book import BLOCK, RELATED, accept, report
from tests.support.floor import DESK, FAR, SPREAD, VX, new_order, price, told

TAS = "VXT/X6"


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


def trade(floor, symbol, limit):
    """Returns the id of a new trade of one contract."""
    floor.sell("A", symbol, 1, limit)
    return floor.buy("B", symbol, 1, limit).fills[0].trade_id


def last(floor, *symbols):
    return [floor.instrument(symbol).last_price for symbol in symbols]


@pytest.mark.parametrize("recovery", ["folded", "restored"])
def test_rule_416_the_last_price_is_that_of_the_latest_trade_that_stands(floor, recovery):
    trade(floor, VX, "19.00")
    floor.at("2026-10-29 10:00")
    first, second, third = (trade(floor, VX, limit) for limit in ("24.00", "25.00", "26.00"))
    accept(floor, report(floor, BLOCK))
    steps = [(second, None, "26"), (third, "23", "23"), (first, "22", "23")]
    for trade_id, adjusted, expected in [*steps, (third, None, "22"), (first, None, "19")]:
        floor.core = getattr(floor, recovery)()
        assert told(correct(floor, trade_id, "15.00", adjusted)) == "done"
        assert last(floor, VX) == [price(expected)]


def test_rule_416_a_busted_spread_leaves_no_last_price_in_itself_or_its_legs(floor):
    trade(floor, VX, "20.05")
    floor.market(VX, "19.90", "20.10")
    floor.market(FAR, "20.90", "21.10")
    correct(floor, trade(floor, SPREAD, "1.00"), "5.00")
    assert last(floor, SPREAD, VX, FAR) == [None, price("20.05"), None]


def test_rule_416_a_trade_in_the_same_record_as_a_bust_is_the_last(floor):
    wrong = trade(floor, VX, "29.00")
    floor.sell("A", VX, 1, "20.00")
    bust = {"correction": {"trade_id": wrong, "market_price": price("20.00")}}
    floor.core.execute(DESK, api.Commands(commands=[bust]))
    floor.send("B", new_order=new_order("buy", VX, 1, "20.00"))
    assert floor.folded().state.listings.instruments[VX].last_price == price("20.00")


def test_a_bust_recorded_with_no_last_price_folds_to_the_price_that_it_left(floor):
    correct(floor, trade(floor, VX, "29.00"), "20.00")
    core = floor.new_core()
    for record in map(MatchingRecord.FromString, floor.records):
        record.ClearField("last_prices")
        core.fold(record.SerializeToString())
    assert core.state.listings.instruments[VX].last_price == price("29.00")


def test_rule_416_limits_that_rest_on_the_first_trade_follow_its_correction(floor_at):
    floor, symbol = floor_at("2026-10-28 18:00", product="MGTN"), "MGTN/Z6"
    first, second = trade(floor, symbol, "400"), trade(floor, symbol, "410")
    high = floor.buy("A", symbol, 1, "435")
    correct(floor, first, "380", "390")
    assert floor.price_limits(symbol) == ("351.00", "429.00")
    assert floor.order(high) == "canceled price_limit"
    correct(floor, first, "380")
    assert floor.price_limits(symbol) == ("369.00", "451.00")
    correct(floor, second, "380")
    assert floor.price_limits(symbol) is None


@pytest.mark.parametrize(
    ("fields", "rule"), [({}, "Rule 415(i)"), ({"related_position": RELATED}, "Rule 414(l)")]
)
def test_rules_414_and_415_a_trade_off_the_book_can_only_be_busted(floor, fields, rule):
    [trade_id] = accept(floor, report(floor, BLOCK, **fields)).trade_ids
    refused = correct(floor, trade_id, "15.00", "16.00")
    assert (told(refused), refused.rejection.rule) == ("refused invalid_request", rule)
    assert told(correct(floor, trade_id, "15.00")) == "done"


@pytest.mark.parametrize(
    ("symbol", "limit", "stands", "falls"),
    [
        # At a true 19.09 the far leg, which traded at 21.00, is out of its range.
        (SPREAD, "1.00", "-0.90", "-0.91"),
        # At a true 18.18 the near leg, which traded at 20.00, is.
        (SPREAD, "1.00", "2.81", "2.82"),
        # A double leg takes half the error, and so the single one is out first.
        ("VX/X6:1:S - VX/Z6:2:B", "22.00", "19.78", "19.77"),
    ],
)
def test_rule_416_a_spread_is_tested_by_its_legs(floor, symbol, limit, stands, falls):
    floor.send(DESK, spread_definition={"symbol": symbol})
    floor.market(VX, "19.90", "20.10")
    floor.market(FAR, "20.90", "21.10")
    trade_id = trade(floor, symbol, limit)
    assert told(correct(floor, trade_id, stands)) == "refused no_bust_range"
    assert len(correct(floor, trade_id, falls).trade_ids) == 3


@pytest.mark.parametrize("symbol", [TAS, "VXT/X6:1:S - VXT/Z6:1:B"])
def test_rule_416_the_range_of_tas_is_a_share_of_its_futures_latest_settlement(floor, symbol):
    trade_id = trade(floor, symbol, "0.45")
    assert told(correct(floor, trade_id, "-0.50")) == "refused no_bust_range"
    floor.settle({VX: "9.00"})
    floor.at("2026-10-28 15:05")
    assert told(correct(floor, trade_id, "-0.45")) == "refused no_bust_range"
    assert told(correct(floor, trade_id, "-0.46")) == "done"
    assert last(floor, symbol) == [None]
