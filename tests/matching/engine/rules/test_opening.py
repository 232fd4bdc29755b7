"""Queuing and the opening auction (Rule 405A)."""

import random

import pytest

from lasalle_rulebook.prices import format_price
from tests.support.floor import DESK, FAR, SPREAD, VX, price, told

OPEN = "2026-10-28 17:00"
TICK = 500


def naive_opening(bids, offers):
    """The price and volume, by trying every tick."""
    merits = {}
    for tick in range(price("19.00"), price("21.00"), TICK):
        buying = sum(quantity for limit, quantity in bids if limit >= tick)
        selling = sum(quantity for limit, quantity in offers if limit <= tick)
        merits[tick] = (min(buying, selling), -abs(buying - selling))
    best = max(merits.values())
    tied = [tick for tick, merit in merits.items() if merit == best]
    return next(tick for tick in tied if 2 * tick >= tied[0] + tied[-1]), best[0]


@pytest.mark.parametrize(
    ("bids", "offers", "expected"),
    [
        ({"20.10": 5}, {"20.00": 2, "20.10": 3}, ["2@20.10", "3@20.10"]),
        ({"20.10": 5, "20.05": 4}, {"20.00": 5}, ["5@20.10"]),
        ({"20.15": 5}, {"20.00": 5}, ["5@20.10"]),
        ({"19.95": 5}, {"20.00": 5}, []),
    ],
    ids=["most contracts", "least imbalance", "midpoint rounded up", "not crossed"],
)
def test_rule_405a_the_opening_price_has_three_steps(queuing, bids, offers, expected):
    for enter, orders in ((queuing.buy, bids), (queuing.sell, offers)):
        for limit, quantity in orders.items():
            enter("A", VX, quantity, limit)
    assert queuing.tape() == []
    queuing.at(OPEN)
    assert queuing.tape() == [f"{VX} {one} opening" for one in expected]


def test_rule_405a_the_opening_price_is_that_of_trying_every_tick(floor):
    chance = random.Random(405)
    crossed = 0
    for _ in range(150):
        floor.halt("VX")
        floor.resume("VX", 60)
        bids, offers = (
            [
                (price("20.00") + chance.randint(-8, 8) * TICK, chance.randint(1, 4))
                for _ in range(chance.randint(1, 5))
            ]
            for _ in range(2)
        )
        for enter, orders in ((floor.buy, bids), (floor.sell, offers)):
            for limit, quantity in orders:
                enter("A", VX, quantity, format_price(limit))
        floor.resume("VX")
        trades = floor.new_trades()
        expected, volume = naive_opening(bids, offers)
        assert sum(trade.quantity for trade in trades) == volume
        assert {trade.price for trade in trades} <= {expected}
        crossed += bool(volume)
        floor.send("A", mass_cancel={})
    assert crossed > 100


def test_rule_405a_allocates_by_price_then_time_and_ignores_match_trade_prevention(queuing):
    own = {"prevention": {"mode": "PREVENTION_MODE_BOTH"}}
    bids = [queuing.buy("A", VX, 2, limit, **own) for limit in ("20.00", "20.00", "20.05")]
    queuing.sell("A", VX, 3, "20.00", **own)
    queuing.at(OPEN)
    assert [queuing.order(one) for one in bids] == ["open 1, 1@20.00", "open 2", "filled, 2@20.00"]


def test_rule_405a_outrights_open_then_spreads_then_legging_then_stops(queuing):
    queuing.market(VX, "19.95", "20.05")
    queuing.market(FAR, "20.95", "21.05")
    queuing.buy("C", VX, 1, "20.05", stop="20.00")
    queuing.buy("A", SPREAD, 3, "1.10")
    queuing.sell("B", SPREAD, 1, "1.10")
    for symbol, limit in ((FAR, "21.00"), (VX, "20.00")):
        queuing.buy("A", symbol, 1, limit)
        queuing.sell("B", symbol, 1, limit)
    queuing.at(OPEN)
    assert queuing.tape() == [
        f"{VX} 1@20.00 opening",
        f"{FAR} 1@21.00 opening",
        f"{SPREAD} 1@1.10 spread",
        f"{VX} 1@19.95 spread_leg",
        f"{FAR} 1@21.05 spread_leg",
        f"{SPREAD} 2@1.10 spread",
        f"{VX} 2@19.95 legged",
        f"{FAR} 2@21.05 legged",
        f"{VX} 1@20.05",
    ]


@pytest.mark.parametrize(
    ("bid", "offer", "expected"),
    [("1.08", "0.91", "1.00"), ("1.08", "1.03", "1.03"), ("0.97", "0.91", "0.97")],
)
def test_rule_405a_a_spread_opens_nearest_the_middle_of_its_implied_market(
    queuing, bid, offer, expected
):
    queuing.market(VX, "19.95", "20.05")
    queuing.market(FAR, "20.95", "21.05")
    order = queuing.buy("A", SPREAD, 1, bid)
    queuing.sell("B", SPREAD, 1, offer)
    queuing.at(OPEN)
    assert queuing.order(order) == f"filled, 1@{expected}"


def test_rule_405a_every_spreads_auction_comes_before_any_legging(queuing):
    later = "VX/X6:1:S - VX/F7:1:B"
    queuing.market(VX, "19.95", "20.05", 1)
    queuing.market(FAR, "20.95", "21.05")
    queuing.market("VX/F7", "21.95", "22.05")
    # This takes the only bid in the near leg, which sends the later spread back to queuing.
    legging = queuing.buy("A", SPREAD, 1, "1.10")
    auctioned = queuing.buy("A", later, 1, "2.00")
    queuing.sell("B", later, 1, "2.00")
    queuing.at(OPEN)
    assert queuing.order(auctioned) == "filled, 1@2.00"
    assert queuing.order(legging) == "filled, 1@1.10"


def test_rule_405a_a_spread_priced_outside_its_implied_market_is_released_in_time_order(queuing):
    queuing.market(VX, "19.95", "20.05", 5)
    queuing.market(FAR, "20.95", "21.05", 5)
    bid = queuing.buy("A", SPREAD, 1, "1.50")
    offer = queuing.sell("B", SPREAD, 1, "1.40")
    queuing.at(OPEN)
    assert [queuing.order(bid), queuing.order(offer)] == ["filled, 1@1.10", "open 1"]


def test_rule_405a_a_reopening_prints_no_opening_trade_but_a_delayed_opening_does(queuing):
    queuing.halt("VX")
    for time, mark in (("17:10", " opening"), ("17:20", "")):
        queuing.at(f"2026-10-28 {time}")
        queuing.halt("VX")
        queuing.resume("VX", 30)
        queuing.buy("A", VX, 1, "20.00")
        queuing.sell("B", VX, 1, "20.00")
        queuing.at(f"2026-10-28 {time}:30")
        assert queuing.tape() == [f"{VX} 1@20.00{mark}"]


@pytest.mark.parametrize("opened_by", ["prices", DESK])
def test_late_settlement_prices_hold_a_product_in_queuing(floor, opened_by):
    floor.settles = False
    floor.at("2026-10-28 17:05")
    floor.settle({}, "2026-10-28", priced=["VXM"])
    floor.buy("A", VX, 1, "20.00")
    assert told(floor.sell("B", VX, 1, "20.00")) == "open 1"
    assert [floor.phase(VX), floor.phase("VXM/X6")] == ["queuing", "extended"]
    assert floor.instrument(VX).awaiting_prices
    if opened_by == DESK:
        floor.resume("VX")
    else:
        floor.settle({VX: "20.00"}, "2026-10-28", priced=["VX"])
    assert floor.tape() == [f"{VX} 1@20.00 opening"]
