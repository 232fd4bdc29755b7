"""Trade at Settlement (Rule 404A)."""

from tests.support.floor import DESK, told

TAS = "VXT/X6"
SPREAD = "VXT/X6:1:S - VXT/Z6:1:B"


def test_rule_404a_takes_day_ioc_and_fok_limit_orders_within_its_range(floor):
    outcomes = [
        (floor.buy("A", TAS, 1, "-0.50"), "open 1"),
        (floor.sell("A", TAS, 1, "0.50"), "open 1"),
        (floor.buy("A", TAS, 1, "0", tif="fok"), "canceled unfilled"),
        (floor.buy("A", TAS, 1, "0.51"), "refused tas_range"),
        (floor.buy("A", SPREAD, 1, "-0.51"), "refused tas_range"),
        (floor.buy("A", TAS, 1, "0.005"), "refused tick"),
        (floor.buy("A", TAS, 1), "refused order_type"),
        (floor.buy("A", TAS, 1, "0", tif="gtc"), "refused order_type"),
        (floor.buy("A", TAS, 1, "0", stop="0"), "refused order_type"),
    ]
    assert [told(one) for one, _ in outcomes] == [expected for _, expected in outcomes]
    assert outcomes[-1][0].rejection.rule == "Rule 404A(e)"


def test_rule_404a_ends_at_the_settlement_time(floor):
    order = floor.buy("A", TAS, 1, "0")
    floor.at("2026-10-28 15:00")
    assert floor.order(order) == "canceled expired"
    assert told(floor.buy("A", TAS, 1, "0")) == "refused market_closed"
    assert told(floor.buy("A", "VX/X6", 1, "20.00")) == "open 1"


def test_rule_404a_is_barred_in_a_contract_on_its_final_settlement_date(floor_at):
    floor = floor_at("2026-11-18 07:00")
    assert told(floor.buy("A", TAS, 1, "0")) == "refused market_closed"
    assert told(floor.buy("A", "VXT/Z6", 1, "0")) == "open 1"


def test_rule_404a_a_trade_is_restated_at_settlement_and_again_if_that_is_corrected(floor):
    floor.settles = False
    floor.sell("A", TAS, 2, "-0.03")
    floor.buy("B", TAS, 2, "0")
    floor.at("2026-10-28 15:00")
    assert floor.tape() == ["VXT/X6 2@-0.03"]
    floor.settle({"VX/X6": "20.1234"}, priced=["VX"])
    floor.at("2026-10-28 16:50")
    floor.settle({"VX/X6": "20.50"}, "2026-10-28")
    assert floor.tape() == ["VXT/X6 2@-0.03 restated 20.0934", "VXT/X6 2@-0.03 restated 20.47"]


def test_rule_404a_a_spread_needs_no_market_in_its_legs_and_they_are_restated(floor):
    floor.sell("A", SPREAD, 1, "0.02")
    floor.buy("B", SPREAD, 1, "0.02")
    floor.at("2026-10-28 15:00")
    assert floor.tape() == [
        f"{SPREAD} 1@0.02 spread",
        "VXT/X6 1@0.00 spread_leg",
        "VXT/Z6 1@0.02 spread_leg",
        "VXT/X6 1@0.00 spread_leg restated 20.00",
        "VXT/Z6 1@0.02 spread_leg restated 21.02",
    ]


def test_rule_404a_a_spread_is_only_a_calendar(floor):
    defined = floor.send(DESK, spread_definition={"symbol": "VXT/X6:1:S - VXT/Z6:2:B"})
    assert told(defined) == "refused spread_legs"
