"""Spreads (Rule 406A)."""

import random
from itertools import combinations, product

import pytest

from lasalle_matching.engine.rules.spread_orders import SHAPES
from lasalle_matching.engine.rules.spread_prices import implied_market, leg_prices
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.symbols import spread_symbol
from tests.matching.engine.work import calls_made
from tests.support.floor import DESK, FAR, SPREAD, VX, told

RATIO = "VX/X6:1:S - VX/Z6:2:B"


@pytest.fixture
def legs(floor):
    """The calendar spread's implied market is 0.80 to 1.20."""
    floor.market(VX, "19.90", "20.10")
    floor.market(FAR, "20.90", "21.10")
    return floor


def define(floor, symbol):
    return told(floor.send(DESK, spread_definition={"symbol": symbol}))


def test_rule_406a_a_net_price_has_its_own_tick_and_may_be_zero_or_below(floor):
    for limit in ("-0.17", "0.00", "0.37"):
        floor.buy("A", SPREAD, 1, limit)
    assert floor.book(SPREAD) == (["1@0.37", "1@0.00", "1@-0.17"], [])
    assert told(floor.buy("A", VX, 1, "20.37")) == "refused tick"
    assert told(floor.buy("A", SPREAD, 1, "0.375")) == "refused tick"


def test_rule_406a_the_trade_desk_lists_other_ratios_if_they_are_permitted(floor):
    assert told(floor.buy("A", RATIO, 1, "22.00")) == "refused unknown_symbol"
    assert define(floor, RATIO) == "done"
    assert told(floor.buy("A", RATIO, 1, "22.00")) == "open 1"
    assert define(floor, "VX/X6:1:S - VX/Z6:3:B") == "refused spread_legs"
    assert define(floor, "VX/X6:1:S - VXM/Z6:1:B") == "refused spread_legs"
    assert define(floor, "VA/X6:1:S - VA/Z6:1:B") == "refused unknown_symbol"


def test_rule_406a_a_spread_meets_spreads_first_then_its_legs(legs):
    legs.sell("B", SPREAD, 2, "1.20")
    assert told(legs.buy("A", SPREAD, 5, "1.25")) == "filled, 2@1.20, 3@1.20"
    assert legs.tape() == [
        f"{SPREAD} 2@1.20 spread",
        f"{VX} 2@19.90 spread_leg",
        f"{FAR} 2@21.10 spread_leg",
        f"{SPREAD} 3@1.20 spread",
        f"{VX} 3@19.90 legged",
        f"{FAR} 3@21.10 legged",
    ]


def test_rule_406a_the_last_leg_takes_what_the_midpoints_leave(legs):
    legs.sell("B", SPREAD, 1, "1.07")
    legs.buy("A", SPREAD, 1, "1.07")
    assert legs.tape()[1:] == [f"{VX} 1@20.00 spread_leg", f"{FAR} 1@21.07 spread_leg"]


def test_rule_406a_a_spread_does_not_trade_with_one_outside_the_legs_markets(legs):
    legs.sell("B", SPREAD, 1, "1.25")
    assert told(legs.buy("A", SPREAD, 1, "1.30")) == "filled, 1@1.20"
    assert legs.book(SPREAD) == ([], ["1@1.25"])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_rule_406a_leg_prices_are_found_whenever_brute_force_finds_any(floor, shape):
    chance = random.Random(str(shape))
    symbols = ["VXM/X6", "VXM/Z6", "VXM/F7", "VXM/G7"][: len(shape)]
    name = spread_symbol(zip(symbols, shape, strict=True))
    define(floor, name)
    spread = floor.instrument(name)
    for _ in range(12):
        floor.send("M", mass_cancel={})
        markets = []
        for symbol in symbols:
            bid = 200_000 + 100 * chance.randint(0, 9)
            offer = bid + 100 * chance.randint(1, 4)
            floor.market(symbol, format_price(bid), format_price(offer))
            markets.append(range(bid, offer + 1, 100))
        possible = {}
        for prices in product(*markets):
            net = sum(ratio * one for ratio, one in zip(shape, prices, strict=True))
            possible.setdefault(net, []).append(list(prices))
        assert implied_market(spread) == (min(possible), max(possible))
        for net in range(min(possible) - 200, max(possible) + 300, 100):
            assert leg_prices(spread, net) in possible.get(net, [None])


def test_rule_406a_a_resting_spread_legs_when_an_outright_order_comes_to_rest(legs):
    spread = legs.buy("A", SPREAD, 3, "1.10")
    assert told(legs.buy("B", VX, 2, "20.00", tif="ioc")) == "canceled unfilled"
    assert told(legs.buy("B", VX, 2, "20.00")) == "filled, 2@20.00"
    assert legs.order(spread) == "open 1, 2@1.10"


def test_rule_406a_spreads_share_a_leg_by_the_processing_sequence_then_by_time(legs):
    define(legs, RATIO)
    orders = [
        legs.buy("A", RATIO, 1, "22.20"),
        legs.buy("A", SPREAD, 1, "1.10"),
        legs.buy("A", SPREAD, 1, "1.15"),
    ]
    served = []
    for _ in orders:
        legs.buy("B", VX, 1, "20.00")
        served.append([legs.order(one).startswith("filled") for one in orders])
    assert served == [[False, True, False], [False, True, True], [True, True, True]]


def test_rule_406a_a_spread_that_cannot_leg_in_ratio_follows_the_implied_price(legs):
    define(legs, RATIO)
    single = legs.sell("B", FAR, 1, "21.00")
    order = legs.buy("A", RATIO, 1, "22.25")
    assert legs.book(RATIO) == (["1@22.10"], [])
    legs.replace("B", single, 1, "21.05")
    assert legs.book(RATIO) == (["1@22.20"], [])
    legs.cancel("B", single)
    assert legs.book(RATIO) == (["1@22.25"], [])
    legs.sell("B", FAR, 3, "21.05")
    assert legs.order(order) == "filled, 1@22.20"
    assert legs.book(FAR)[1] == ["1@21.05", "10@21.10"]


def test_rule_406a_a_spread_queues_while_a_leg_is_wider_than_threshold_width(floor):
    floor.market(VX, "19.90", "20.10")
    bid, _ = floor.market(FAR, "19.90", "22.05")
    order = floor.buy("A", SPREAD, 1, "1.00")
    floor.sell("B", SPREAD, 1, "1.00")
    assert (floor.phase(SPREAD), floor.tape()) == ("queuing", [])
    assert told(floor.buy("A", SPREAD, 1, "1.00", tif="ioc")) == "refused order_type"
    # 2.10 is exactly a tenth of the midpoint.
    floor.replace("M", bid, 10, "19.95")
    assert (floor.phase(SPREAD), floor.order(order)) == ("regular", "filled, 1@1.00")
    floor.cancel("M", bid)
    assert floor.phase(SPREAD) == "queuing"


def test_an_outright_order_does_no_work_for_empty_spreads(legs):
    def move_the_top():
        legs.cancel("A", legs.buy("A", VX, 1, "20.00"))

    move_the_top()
    before = calls_made(move_the_top)
    symbols = [one.symbol for one in legs.state.listings.outrights(legs.instrument(VX).market)[1:]]
    spreads = [spread_symbol([(near, -1), (far, 1)]) for near, far in combinations(symbols, 2)]
    for spread in spreads:
        assert told(legs.cancel("B", legs.buy("B", spread, 1, "-5.00"))) == "canceled"
    assert len(spreads) > 100
    assert legs.instrument(VX).spreads == []
    assert calls_made(move_the_top) == before


@pytest.fixture(params=["upper", "lower"])
def pinned(request, floor_at):
    """The near leg sits at a limit, so the 1:2 spread can trade only at even hundredths."""
    floor = floor_at("2026-10-28 18:00", {VX: "20.00", FAR: "21.00"})
    define(floor, RATIO)
    floor.market(VX, "20.00", "20.10")
    floor.market(FAR, "20.90", "21.10")
    limit = {"upper": 200_000, "lower": 201_000}[request.param]
    floor.send(DESK, price_limit_change={"symbol": VX, request.param: limit})
    return floor


@pytest.mark.parametrize(("side", "odd"), [("buy", "22.01"), ("sell", "21.99")])
def test_rule_406a_an_order_that_cannot_be_priced_does_not_block_those_behind(pinned, side, odd):
    rest, enter = (pinned.buy, pinned.sell) if side == "buy" else (pinned.sell, pinned.buy)
    ahead, behind = rest("A", RATIO, 1, odd), rest("B", RATIO, 1, "22.00")
    assert told(enter("C", RATIO, 1, odd, tif="ioc")) == "canceled unfilled"
    enter("C", RATIO, 1, "22.00", tif="ioc")
    assert [pinned.order(ahead), pinned.order(behind)] == ["open 1", "filled, 1@22.00"]
    # With no other left, it trades at the nearest price that the legs can make.
    assert told(enter("C", RATIO, 1, "22.00", tif="ioc")) == "filled, 1@22.00"


def test_rule_406b_orders_that_lock_an_open_spread_meet_prevention_once_they_can_be_priced(pinned):
    own = {"prevention": {"mode": "PREVENTION_MODE_NEWEST"}}
    orders = [enter("A", RATIO, 1, "22.01", **own) for enter in (pinned.buy, pinned.sell)]
    assert pinned.book(RATIO) == (["1@22.01"], ["1@22.01"])
    pinned.at("2026-10-29 08:30")
    assert [pinned.order(one) for one in orders] == ["open 1", "canceled match_prevention"]


def test_rule_405a_a_spread_opens_at_a_price_that_its_legs_can_make(pinned):
    pinned.halt("VX")
    pinned.resume("VX", 30)
    bid = pinned.buy("A", RATIO, 1, "22.15")
    pinned.sell("B", RATIO, 1, "22.05")
    pinned.resume("VX")
    assert pinned.order(bid) == "filled, 1@22.06"
