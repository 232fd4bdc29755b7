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


def cross(floor, symbol):
    floor.buy("A", symbol, 1, "20.00")
    floor.sell("B", symbol, 1, "20.00")


@pytest.mark.parametrize(
    ("start", "halted", "mark"),
    [("11-25 16:50", False, ""), ("11-26 16:50", False, ""), ("11-25 16:50", True, " opening")],
    ids=["opened before", "started between", "halted until then"],
)
def test_rule_405a_a_holidays_second_segment_is_a_reopening(floor_at, start, halted, mark):
    floor = floor_at(f"2026-{start}")
    if halted:
        floor.halt("VX")
    floor.at("2026-11-26 16:55")
    floor.resume("VX")
    floor.core = floor.restored()
    cross(floor, FAR)
    floor.at("2026-11-26 17:00")
    assert floor.tape() == [f"{FAR} 1@20.00{mark}"]
    floor.at("2026-11-29 16:55")
    cross(floor, FAR)
    floor.at("2026-11-29 17:00")
    assert floor.tape() == [f"{FAR} 1@20.00 opening"]


@pytest.mark.parametrize("reopening", [False, True])
@pytest.mark.parametrize(("side", "far"), [("buy", "23.00"), ("sell", "17.00")])
def test_rule_513a_a_stop_that_an_opening_fires_meets_no_price_check(queuing, reopening, side, far):
    if reopening:
        queuing.at(OPEN)
        queuing.halt("VX")
        queuing.resume("VX", 600)
    best = "20.05" if side == "buy" else "19.95"
    queuing.market(VX, "19.95", "20.05")
    stops = [getattr(queuing, side)("C", VX, 1, far, stop=stop) for stop in ("20.00", best)]
    cross(queuing, VX)
    queuing.at("2026-10-28 17:10")
    assert [queuing.order(stop) for stop in stops] == [f"filled, 1@{best}"] * 2


@pytest.fixture
def held(floor_at, tmp_path):
    """A spread whose auction at 17:00 finds 1.40, above its implied market of 0.90 to 1.10."""
    notices = tmp_path / "notices.toml"
    notices.write_text(
        '[[product.VX]]\nfrom = 2026-10-01\nrule = "405A(i)"\nspread_opening_seconds = 30'
    )
    floor = floor_at("2026-10-28 16:50", {VX: "20.00", FAR: "21.00"}, notices=notices)
    floor.market(VX, "19.95", "20.05")
    far = floor.market(FAR, "20.95", "21.05")
    orders = [floor.buy("A", SPREAD, 1, "1.50"), floor.sell("B", SPREAD, 1, "1.40")]
    floor.at("2026-10-28 17:00:10")
    assert (floor.phase(SPREAD), floor.tape()) == ("queuing", [])
    return floor, orders, far[1]


@pytest.mark.parametrize("recovery", ["folded", "restored"])
def test_rule_405a_a_spread_stays_queuing_for_its_time_and_is_then_released(held, recovery):
    floor, orders, _ = held
    orders.append(floor.buy("C", SPREAD, 1, "1.60"))
    assert told(floor.buy("C", SPREAD, 1, "1.60", tif="ioc")) == "refused order_type"
    floor.core = getattr(floor, recovery)()
    floor.at("2026-10-28 17:00:29")
    assert (floor.phase(SPREAD), floor.tape()) == ("queuing", [])
    floor.at("2026-10-28 17:00:30")
    assert floor.phase(SPREAD) == "extended"
    fills = [floor.state.orders[one.order_id].fills for one in orders]
    assert fills[1] is None
    assert fills[0][0].trade_id < fills[2][0].trade_id


@pytest.mark.parametrize(
    ("change", "fill"), [("new order", "1.00"), ("leg", "1.40"), ("cancel", "1.10")]
)
def test_rule_405a_a_spreads_auction_is_tried_again_whenever_a_book_changes(held, change, fill):
    floor, (bid, offer), far_offer = held
    if change == "new order":
        floor.sell("C", SPREAD, 1, "1.00")
    elif change == "leg":
        floor.replace("M", far_offer, 10, "21.45")
    else:
        floor.cancel("B", offer)
    assert (floor.phase(SPREAD), floor.order(bid)) == ("extended", f"filled, 1@{fill}")


def test_rule_405a_a_spread_that_loses_all_its_orders_waits_no_longer(held):
    floor, (_, offer), _ = held
    floor.sell("A", SPREAD, 1, "1.40")
    floor.cancel("B", offer)
    floor.send("A", mass_cancel={})
    assert floor.phase(SPREAD) == "extended"
