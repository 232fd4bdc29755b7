"""ECRPs (Rule 414) and Block Trades (Rule 415)."""

import pytest

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import KillSwitch
from lasalle_rulebook.times import MINUTE, parse_time
from tests.matching.engine.rules.off_book import BLOCK, RELATED, accept, report
from tests.support.floor import FAR, VX, told

ECRP = {"related_position": {"identity": "VIX calls", "quantity": "10", "price": "2.50"}}


def test_rule_415_one_side_reports_and_only_the_other_accepts_and_only_once(floor):
    reported = report(floor, BLOCK, (FAR, -100, "21.00"))
    assert told(accept(floor, reported, "C")) == "refused unknown_reference"
    assert floor.tape() == []
    accept(floor, reported)
    sides = [(one.symbol, one.quantity, one.buyer.port) for one in floor.new_trades()]
    assert sides == [(VX, 200, "A/main"), (FAR, 100, "B/main")]
    assert told(accept(floor, reported)) == "refused unknown_reference"


def test_rule_415_outrights_strips_and_spreads_have_minimum_sizes_and_a_tick(floor):
    small = "refused block_size"
    cases = [
        ([(VX, 199, "20")], small),
        ([(VX, 200, "20.001")], "refused tick"),
        ([(VX, 150, "20"), (FAR, 150, "21")], "done"),
        ([(VX, 150, "20"), (FAR, 149, "21")], small),
        ([(VX, 300, "20"), (FAR, 99, "21")], small),
        ([(VX, 199, "20"), (FAR, -199, "21")], small),
        ([(VX, 200, "20"), (FAR, -99, "21")], small),
        ([(VX, 200, "20"), ("VXM/Z6", -2000, "21")], "refused spread_legs"),
        ([("VA/X6", 500, "400.10"), ("VA/Z6", -500, "400")], "done"),
        ([("VA/X6", 500, "400"), ("VA/Z6", 500, "400")], "refused order_type"),
    ]
    assert [told(report(floor, *legs)) for legs, _ in cases] == [told_ for _, told_ in cases]


@pytest.mark.parametrize(("fields", "minutes"), [({}, 10), (ECRP, 30)], ids=["block", "ecrp"])
def test_rules_414_and_415_both_sides_report_within_the_deadline(floor, fields, minutes):
    agreed = floor.state.time
    in_time, late = report(floor, BLOCK, **fields), report(floor, BLOCK, **fields)
    floor.at(agreed + minutes * MINUTE)
    assert told(accept(floor, in_time)) == "done"
    floor.at(agreed + minutes * MINUTE + 1)
    assert told(accept(floor, late)) == "refused unknown_reference"
    assert told(report(floor, BLOCK, agreed_at=agreed, **fields)) == "refused late_report"


def test_rule_415_reporting_stops_at_the_close_and_starts_again_with_queuing(floor_at):
    floor = floor_at("2026-10-28 15:55")
    reported = report(floor, BLOCK)
    floor.at("2026-10-28 16:00")
    assert told(accept(floor, reported)) == "refused unknown_reference"
    assert told(report(floor, BLOCK)) == "refused market_closed"
    floor.at("2026-10-28 16:46")
    suspended = parse_time("2026-10-28 16:44")
    assert told(report(floor, BLOCK, agreed_at=suspended)) == "refused late_report"
    assert told(accept(floor, report(floor, BLOCK))) == "done"


def test_rule_415_a_halt_bars_agreeing_but_not_reporting(floor):
    before = floor.state.time
    floor.at("2026-10-28 10:01")
    floor.halt("VX")
    assert told(report(floor, BLOCK)) == "refused halted"
    assert told(accept(floor, report(floor, BLOCK, agreed_at=before))) == "done"
    floor.resume("VX", 60)
    assert told(report(floor, BLOCK)) == "refused halted"


def test_rule_415_a_block_is_outside_the_book_its_stops_and_its_price_limits(floor_at):
    floor = floor_at("2026-10-28 18:00", {VX: "10.00"})
    floor.buy("C", VX, 1, "10.00", stop="11.00")
    floor.sell("C", VX, 1, "10.50")
    accept(floor, report(floor, BLOCK))
    assert (floor.tape(), floor.book(VX)) == ([f"{VX} 200@20.005 block"], ([], ["1@10.50"]))


def test_rules_414_and_415_tas_trades_are_restated_and_keep_tas_hours(floor):
    accept(floor, report(floor, ("VXT/X6", 200, "-0.005")))
    accept(floor, report(floor, ("VXT/X6", 1, "0.50"), **ECRP))
    assert told(report(floor, ("VXT/X6", 200, "0.505"))) == "refused tas_range"
    floor.at("2026-10-28 15:00")
    restated = ["VXT/X6 200@-0.005 block restated 19.995", "VXT/X6 1@0.50 ecrp restated 20.50"]
    assert floor.tape()[2:] == restated
    assert told(report(floor, ("VXT/X6", 200, "0"))) == "refused market_closed"


def test_rule_414_needs_a_related_position_and_a_product_that_takes_it(floor, floor_at):
    unnamed = {"related_position": {"identity": "VIX calls"}}
    assert told(report(floor, (VX, 1, "20"), **unnamed)) == "refused invalid_request"
    crypto = floor_at("2026-10-28 10:00", product="FBT")
    assert told(report(crypto, ("FBT/X6", 25, "80000"), **ECRP)) == "refused order_type"


def test_rule_415_a_derived_block_follows_its_hedge_and_has_until_the_close(floor):
    agreed = parse_time("2026-10-28 09:00")
    hedge = api.Derivation(
        hedge_product="SPX",
        hedge_start=agreed,
        hedge_end=floor.state.time,
        hedge_method="vwap",
        price_formula="cost + 1",
    )
    leg = ("VA/Z6", 500, "400")
    derived = {"derivation": hedge, "agreed_at": agreed}
    assert told(report(floor, BLOCK, **derived)) == "refused order_type"
    assert told(report(floor, leg, ("VA/X6", -500, "400"), **derived)) == "refused order_type"
    assert told(report(floor, leg, derivation=hedge)) == "refused invalid_request"
    reported = report(floor, leg, **derived)
    floor.at("2026-10-28 15:14")
    accept(floor, reported)
    assert floor.tape() == ["VA/Z6 500@400.00 derived_block"]


def test_rule_513a_net_limits_and_a_kill_switch_bind_a_block_but_order_size_does_not(floor):
    floor.port("A")
    floor.limits("A", order_size=1, net_long=300)
    first, second = report(floor, BLOCK), report(floor, BLOCK)
    assert [told(accept(floor, one)) for one in (first, second)] == ["done", "refused net_limit"]
    assert told(report(floor, BLOCK)) == "refused net_limit"
    floor.risk(kills=[KillSwitch(efid="B", block=True)])
    assert told(accept(floor, report(floor, (VX, -200, "20")))) == "refused killed"


@pytest.mark.parametrize("fields", [{}, {"related_position": RELATED}], ids=["block", "ECRP"])
def test_rule_404a_a_tas_spread_off_the_book_has_two_equal_and_opposite_legs(floor, fields):
    def shaped(*quantities):
        legs = zip(("VXT/X6", "VXT/Z6", "VXT/F7"), quantities, "000", strict=False)
        return told(report(floor, *legs, **fields))

    assert {shaped(200), shaped(-200, 200), shaped(200, -200)} == {"done"}
    assert {shaped(-200, 100), shaped(200, -400, 200)} == {"refused spread_legs"}
    assert shaped(200, 200) == ("refused spread_legs" if fields else "refused order_type")


@pytest.mark.parametrize("fields", [{}, {"related_position": RELATED}], ids=["block", "ECRP"])
def test_rules_414_and_415_an_account_cannot_trade_with_itself(floor, fields):
    leg = {"symbol": VX, "quantity": 200, "price": 200_000}
    request = {"side": "SIDE_BUY", "contra_firm": "A", "legs": [leg], **fields}
    reported = floor.send("A", off_book_report=request)
    assert told(accept(floor, reported, "A")) == "refused invalid_request"
    acceptance = {"reference": reported.reference, "attribution": {"account": "customer"}}
    assert len(floor.send("A", off_book_acceptance=acceptance).trade_ids) == 1
