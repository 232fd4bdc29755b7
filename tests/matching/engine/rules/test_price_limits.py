"""Price limits (Rule 413, and each product's chapter)."""

import pytest

from tests.support.floor import DESK, FAR, VX, price, told

FBT = "FBT/X6"
EVENING = "2026-10-28 18:00"


@pytest.fixture
def evening(floor_at):
    """The limits are 14.00 to 34.00 in the near contract, and 14.70 to 35.70 in the far one."""
    return floor_at(EVENING, {VX: "20.00", FAR: "21.00"})


def change(floor, symbol, lower=None, upper=None):
    request = {"symbol": symbol, "lower": price(lower), "upper": price(upper)}
    return told(floor.send(DESK, price_limit_change=request))


@pytest.mark.parametrize(
    ("symbol", "settlement", "expected"),
    [
        (VX, "20.25", ("14.20", "34.45")),
        (VX, "18.1504", ("12.70", "30.85")),
        ("IBHY/Z6", "150.05", ("135.05", "165.06")),
        (FBT, "80000", ("64000.00", "96000.00")),
        ("VA/Z6", "400", None),
    ],
)
def test_rule_413_limits_round_to_the_nearest_tick_with_halves_up(
    floor_at, symbol, settlement, expected
):
    floor = floor_at(EVENING, {symbol: settlement}, product=symbol.partition("/")[0])
    assert floor.price_limits(symbol) == expected


def test_rule_1202_only_a_buy_above_or_a_sell_below_is_refused(evening):
    assert told(evening.buy("A", VX, 1, "34.05")) == "refused price_limit"
    assert told(evening.sell("A", VX, 1, "13.95")) == "refused price_limit"
    assert told(evening.sell("A", VX, 1, "34.05")) == "open 1"
    assert told(evening.buy("A", VX, 1, "13.95")) == "open 1"
    assert told(evening.buy("A", VX, 1, "34.00")) == "open 1"


def test_rule_1202_limits_hold_in_extended_hours_from_the_prior_days_price(floor):
    assert floor.price_limits(VX) is None
    floor.settle({VX: "30.00"})
    floor.at("2026-10-28 15:00")
    assert floor.price_limits(VX) == ("14.00", "34.00")
    floor.at("2026-10-28 16:50")
    assert floor.price_limits(VX) == ("21.00", "51.00")
    floor.at("2026-10-29 08:30")
    assert floor.price_limits(VX) is None


def test_rule_1202_a_resting_order_through_a_new_limit_is_canceled_before_the_opening(floor):
    floor.settle({VX: "10.00"})
    through = floor.buy("A", VX, 1, "17.05", tif="gtc")
    inside = floor.buy("A", VX, 1, "17.00", tif="gtc")
    beyond = floor.sell("A", VX, 1, "40.00", tif="gtc")
    floor.at("2026-10-28 16:50")
    floor.sell("B", VX, 1, "17.00")
    floor.at(EVENING)
    expected = ["canceled price_limit", "filled, 1@17.00", "open 1"]
    assert [floor.order(one) for one in (through, inside, beyond)] == expected


def test_rule_1202_a_new_contract_borrows_the_nearest_price_and_the_earlier_on_a_tie(floor_at):
    floor = floor_at(EVENING, {"VX44/X6": "10.00", VX: "20.00"})
    assert floor.price_limits("VX45/X6") == ("7.00", "17.00")
    assert floor.price_limits(FAR) == ("14.00", "34.00")


def test_rule_2902_with_no_price_at_all_the_first_trade_sets_the_limits(floor_at):
    floor = floor_at(EVENING, product="MGTN")
    floor.sell("A", "MGTN/Z6", 1, "400")
    assert floor.price_limits("MGTN/Z6") is None
    floor.buy("B", "MGTN/Z6", 1, "400")
    seeded = floor_at(EVENING, {"MGTN/Z6": "400"}, product="MGTN")
    assert floor.price_limits("MGTN/Z6") == seeded.price_limits("MGTN/Z6") is not None


def test_rule_1202_a_stop_meets_the_limit_when_it_is_triggered(evening):
    stop = evening.buy("A", VX, 1, "34.05", stop="34.00")
    assert told(stop) == "open 1"
    evening.sell("B", VX, 1, "34.00")
    evening.buy("C", VX, 1, "34.00")
    assert evening.order(stop) == "canceled price_limit"


def test_rule_1202_a_spread_does_not_leg_through_a_limit_until_it_is_lifted(evening):
    spread = "VX/X6:1:S - VX/Z6:1:B"
    evening.market(VX, "33.00", "33.50")
    evening.market(FAR, "35.50", "36.00")
    order = evening.buy("A", spread, 1, "3.00")
    assert (evening.book(spread), evening.tape()) == ((["1@2.70"], []), [])
    evening.at("2026-10-29 08:30")
    assert evening.order(order) == "filled, 1@3.00"


def test_rule_1202_the_trade_desk_changes_a_limit_for_the_business_day(evening):
    order = evening.buy("A", VX, 1, "25.00")
    assert change(evening, VX, upper="24.00") == "done"
    assert evening.price_limits(VX) == ("14.00", "24.00")
    assert evening.order(order) == "canceled price_limit"
    assert change(evening, VX, lower="25.00") == "refused invalid_request"
    assert change(evening, VX) == "refused invalid_request"
    evening.at("2026-10-29 18:00")
    assert evening.price_limits(VX) == ("14.00", "34.00")


@pytest.mark.parametrize(
    ("side", "rungs"),
    [
        ("buy", [("64000.00", upper) for upper in ("96000.00", "104000.00", "112000.00")]),
        ("sell", [(lower, "96000.00") for lower in ("64000.00", "56000.00", "48000.00")]),
    ],
)
def test_rule_2002_the_limit_that_is_reached_widens_after_two_minutes_and_then_five(
    floor_at, side, rungs
):
    floor = floor_at("2026-10-28 10:00", {FBT: "80000", "FBT/Z6": "80000"}, product="FBT")
    assert change(floor, "FBT") == "refused too_soon"
    for step, (early, due) in enumerate([("10:01:59", "10:02"), ("10:06:59", "10:07")]):
        getattr(floor, side)("A", FBT, 1, rungs[step][side == "buy"])
        floor.at(f"2026-10-28 {early}")
        assert change(floor, "FBT") == "refused too_soon"
        floor.at(f"2026-10-28 {due}")
        assert change(floor, "FBT/Z6") == "refused too_soon"
        assert change(floor, "FBT") == "done"
        assert floor.price_limits(FBT) == rungs[step + 1]
    assert floor.price_limits("FBT/Z6") == rungs[0]


def test_rule_2002_after_a_weekend_the_reference_is_the_first_trade(floor_at):
    floor = floor_at("2026-10-25 18:00", {FBT: "80000"}, product="FBT")
    assert floor.price_limits(FBT) is None
    floor.sell("A", FBT, 1, "100000")
    floor.buy("B", FBT, 1, "100000")
    assert floor.price_limits(FBT) == ("80000.00", "120000.00")
    assert floor.buy("B", FBT, 1, "120001").rejection.rule == "Rule 2002"


def test_rule_2002_a_market_order_stops_at_the_limit(floor_at):
    floor = floor_at("2026-10-28 10:00", {FBT: "80000"}, product="FBT")
    floor.market(FBT, "95999", "96000", 1)
    floor.sell("B", FBT, 1, "96001")
    assert told(floor.buy("A", FBT, 2)) == "canceled market_check, 1@96000.00"


def remove(floor, symbol, *sides, **prices):
    request = {"symbol": symbol, **{f"remove_{side}": True for side in sides}, **prices}
    return told(floor.send(DESK, price_limit_change=request))


@pytest.mark.parametrize("symbol", [VX, "VX"])
def test_rule_1202_the_trade_desk_may_remove_a_limit_for_the_business_day(evening, symbol):
    assert remove(evening, symbol, "upper") == "done"
    assert told(evening.buy("A", VX, 1, "99.00")) == "open 1"
    assert told(evening.sell("B", VX, 1, "13.95")) == "refused price_limit"
    far = told(evening.buy("A", FAR, 1, "99.00"))
    assert far == ("open 1" if symbol == "VX" else "refused price_limit")
    assert remove(evening, symbol, "lower") == "done"
    assert told(evening.sell("B", VX, 1, "99.00")) == "filled, 1@99.00"
    assert evening.price_limits(VX) is None
    evening.at("2026-10-29 18:00")
    assert evening.price_limits(VX) == ("14.00", "34.00")


def test_a_limit_is_not_both_set_and_removed_and_a_product_without_limits_has_none_to_remove(
    evening,
):
    assert remove(evening, VX, "upper", upper=price("40")) == "refused invalid_request"
    assert remove(evening, "VA", "upper") == "refused invalid_request"
    assert evening.price_limits(VX) == ("14.00", "34.00")


@pytest.fixture
def unpriced(floor_at, tmp_path):
    """MGTN with no settlement price, and no price check to stop a sweep short of its limits."""
    notices = tmp_path / "notices.toml"
    notices.write_text('[[product.MGTN]]\nfrom = 2026-10-01\nrule = "2902"\nprice_check = 50')
    return floor_at(EVENING, product="MGTN", notices=notices)


@pytest.mark.parametrize(
    ("side", "prices"), [("buy", ("400", "440", "440.01")), ("sell", ("400", "360", "359.99"))]
)
@pytest.mark.parametrize(
    ("details", "ending", "fills"),
    [
        ({}, "price_limit", 2),
        ({"tif": "fok"}, "unfilled", 0),
        ({"tif": "ioc", "minimum_quantity": 3}, "unfilled", 0),
        ({"tif": "ioc", "minimum_quantity": 2}, "unfilled", 2),
    ],
)
def test_rule_2902_a_limit_set_by_the_first_trade_binds_the_rest_of_its_sweep(
    unpriced, side, prices, details, ending, fills
):
    for limit in prices:
        (unpriced.sell if side == "buy" else unpriced.buy)("M", "MGTN/Z6", 1, limit)
    outcome = getattr(unpriced, side)("A", "MGTN/Z6", 3, prices[-1], **details)
    assert (outcome.cancel_reason.reason, outcome.filled) == (ending, fills)


@pytest.mark.parametrize("first_with", ["legs", "a spread"])
def test_rule_2902_a_limit_set_by_a_spreads_first_trade_binds_its_next(unpriced, first_with):
    spread = "MGTN/X6:1:S - MGTN/Z6:1:B"
    unpriced.market("MGTN/X6", "400", "401")
    unpriced.market("MGTN/Z6", "360", "396.02", 1)
    if first_with == "legs":
        unpriced.sell("M", "MGTN/Z6", 1, "360.01")
    else:
        unpriced.sell("B", spread, 1, "-40.99")
    assert unpriced.buy("A", spread, 2, "0").filled == 1
    assert unpriced.price_limits("MGTN/Z6")[1] == ("396.01" if first_with == "legs" else "396.00")
