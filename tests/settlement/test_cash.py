"""Positions, variation and the day's summary."""

import pytest

from lasalle_proto.v1.matching_pb2 import TRADE_ACTION_BUSTED, TRADE_ACTION_RESTATED
from lasalle_proto.v1.settlement_pb2 import StatementLine
from lasalle_rulebook.prices import format_price
from lasalle_settlement.money import format_money, parse_money
from lasalle_settlement.tape import KEPT_TRADES
from tests.settlement.records import MON, TUE


def test_variation_is_counted_once(market):
    market.trade("VX/Z6", 1, "20.00")
    market.set_price("VX/Z6", "20.50")
    market.next_day()
    market.trade("VX/Z6", 1, "21.00", "A", "C")
    market.trade("VX/Z6", 1, "20.80", "C", "A")
    market.set_price("VX/Z6", "20.60")
    market.close()
    assert market.cash(MON) == {"A": "500.00", "B": "-500.00"}
    assert market.cash(TUE) == {"A": "-100.00", "B": "-100.00", "C": "200.00"}
    assert market.published(MON).due == TUE
    assert market.published(TUE).lines[0] == StatementLine(
        firm="A",
        symbol="VX/Z6",
        opening=1,
        bought=1,
        sold=1,
        closing=1,
        mark=206000,
        cash="-100.00",
    )


def test_accounts_of_one_firm_are_kept_apart(market):
    market.trade("VX/Z6", 2, "20.00", "A:house", "A:client")
    market.set_price("VX/Z6", "20.10")
    market.close()
    lines = [(line.account, line.closing, line.cash) for line in market.published().lines]
    assert lines == [("client", -2, "-200.00"), ("house", 2, "200.00")]


def test_cash_keeps_fractions_of_a_cent(market):
    market.trade("VA/X6", 1, "300.00")
    market.set_price("VA/X6", "300.0001")
    market.close()
    assert market.cash() == {"A": "0.0001", "B": "-0.0001"}


@pytest.mark.parametrize("text", ["0.00", "-0.50", "0.00000001", "9" * 40 + ".125"])
def test_money_is_read_back_exactly(text):
    assert format_money(parse_money(text)) == text


def test_404a_tas_is_a_position_at_once_and_clears_at_the_settlement_price_plus_its_offset(market):
    tas = market.trade("VXT/Z6", 5, "-0.02")
    assert market.positions() == {("A", "VX/Z6"): 5, ("B", "VX/Z6"): -5}
    market.set_price("VX/Z6", "18.30")
    market.settle()
    market.correct(tas, action=TRADE_ACTION_RESTATED, clearing_price=182800)
    market.next_day()
    market.set_price("VX/Z6", "18.40")
    market.close()
    assert [market.cash(day)["A"] for day in (MON, TUE)] == ["100.00", "500.00"]
    market.set_price("VX/Z6", "18.00", MON)
    assert [market.cash(day)["A"] for day in (MON, TUE)] == ["100.00", "2000.00"]


def test_without_a_mark_the_cost_waits_for_a_day_that_has_one(market):
    market.trade("VX/Z6", 2, "20.00", "A", "B")
    market.trade("VX/Z6", 2, "20.25", "C", "A")
    market.trade("VXT/Z6", 1, "0.05", "D", "B")
    market.next_day()
    assert set(market.cash(MON).values()) == {"0.00"}
    assert not any(line.HasField("mark") for line in market.published(MON).lines)
    market.set_price("VX/Z6", "21.00")
    market.close()
    assert market.cash() == {"A": "500.00", "B": "-1950.00", "C": "1500.00", "D": "-50.00"}


def test_a_contract_in_which_everyone_is_flat_needs_no_mark(market):
    market.trade("VX/Z6", 1, "20.00", "A", "B")
    market.trade("VX/Z6", 1, "20.25", "B", "A")
    market.next_day()
    market.close()
    assert market.cash(MON) == {"A": "250.00", "B": "-250.00"}
    assert market.cash(TUE) == {}


def test_before_the_close_lines_are_marked_at_the_latest_price(market):
    market.load({"VX/Z6": "20.00"})
    market.trade("VX/Z6", 1, "19.90")
    view = market.core.view("")
    assert (view.business_day, view.complete) == (MON, False)
    assert [line.cash for line in view.reports[0].lines] == ["100.00", "-100.00"]
    market.close()
    assert market.core.view("").complete


def test_policy_iii_a_bust_or_adjustment_after_the_close_publishes_the_day_again(market):
    market.set_price("VX/Z6", "20.00")
    market.trade("VX/Z6", 1, "19.00")
    error = market.trade("VX/Z6", 1, "25.00", "A", "C")
    market.close()
    assert market.cash() == {"A": "-4000.00", "B": "-1000.00", "C": "5000.00"}
    adjusted = market.at("16:01").adjust(error, "22.00")
    assert market.cash() == {"A": "-1000.00", "B": "-1000.00", "C": "2000.00"}
    market.bust(adjusted)
    assert market.cash() == {"A": "1000.00", "B": "-1000.00"}
    assert market.positions() == {("A", "VX/Z6"): 1, ("B", "VX/Z6"): -1}


def test_the_range_is_of_the_contracts_own_book_and_the_volume_of_all_trades(market):
    market.load({"VX/Z6": "18.00"})
    first = market.trade("VX/Z6", 1, "10.00")
    market.trade("VX/Z6", 2, "18.10")
    market.adjust(market.trade("VX/Z6", 3, "30.00", "C", "A"), "18.50")
    market.trade("VX/Z6", 4, "18.05")
    last = market.trade("VX/Z6", 1, "40.00")
    market.trade("VX/Z6", 200, "17.00", condition="ecrp")
    market.trade("VXT/Z6", 10, "0.00")
    market.bust(first)
    market.bust(last)
    market.close()
    one = market.summary("VX/Z6")
    assert (one.open, one.high, one.low, one.close) == (181000, 185000, 180500, 180500)
    assert (one.volume, one.ecrp_volume, one.open_interest) == (219, 200, 216)
    assert one.prior_price == 180000
    assert not market.summary("VX/F7").HasField("open")


def send_leg(market, price, **fields):
    leg = market.new_trade("VX/Z6", 50, price, condition="spread_leg")
    market.send(trades=[leg], **fields)
    return leg


def day_range(market):
    one = market.summary("VX/Z6")
    return [format_price(price) for price in (one.open, one.high, one.low, one.close)]


def test_a_spreads_legs_are_in_the_range_and_not_in_the_vwap(market):
    market.at("14:59:30")
    send_leg(market, "18.03", legs_in_range=True)
    market.trade("VX/Z6", 50, "18.10")
    market.trade("VX/Z6", 50, "18.20", condition="legged")
    last = send_leg(market, "18.27", legs_in_range=True)
    market.close()
    assert day_range(market) == ["18.03", "18.27", "18.03", "18.27"]
    assert market.price("VX/Z6") == "18.15 vwap"
    last.action = TRADE_ACTION_BUSTED
    market.send(trades=[last], legs_in_range=True)
    assert day_range(market) == ["18.03", "18.20", "18.03", "18.20"]


def test_a_leg_that_was_journaled_as_outside_the_range_stays_outside(market):
    first = send_leg(market, "18.10")
    market.trade("VX/Z6", 1, "18.05")
    market.trade("VX/Z6", 1, "18.10")
    send_leg(market, "18.27")
    first.action = TRADE_ACTION_BUSTED
    market.send(trades=[first], legs_in_range=True)
    market.close()
    assert day_range(market) == ["18.05", "18.10", "18.05", "18.10"]


def test_the_open_and_the_close_outlast_hundreds_of_busts_at_each_end(market):
    prices = [*["10.00"] * 300, "18.05", *["18.10"] * 900, "18.15", *["30.00"] * 300]
    trades = [market.new_trade("VX/Z6", 1, price) for price in prices]
    for number, trade in enumerate(trades, 1):
        trade.trade_id = 10 * number
    market.send(trades=trades)
    errors = [*trades[:300], *trades[-300:]]
    for trade in errors:
        trade.action = TRADE_ACTION_BUSTED
    market.send(trades=errors)
    market.close()
    assert day_range(market) == ["18.05", "18.15", "18.05", "18.15"]


def test_the_state_does_not_grow_with_the_number_of_trades(market):
    def size_after(count):
        market.send(trades=[market.at("14:59:30").new_trade("VX/Z6", 1, "18.00")] * count)
        return len(market.core.snapshot())

    assert -size_after(4 * KEPT_TRADES) + size_after(10_000) < 20
