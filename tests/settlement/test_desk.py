"""Prices that the Trade Desk loads, sets and corrects, and final settlement."""

import pytest

from lasalle_proto.v1.settlement_pb2 import PriorPrice
from lasalle_runtime.errors import Refusal
from tests.settlement.records import FRI, MON, THU, TUE, WED


def refusal(call, *arguments):
    with pytest.raises(Refusal) as refused:
        call(*arguments)
    return refused.value.rejection.reason


def test_a_load_takes_any_spelling_and_names_what_it_skips(market):
    loaded = market.load({" vxz26": "18.40", "VX/Z1": "1", "VXT/Z6": "0", "ZZ/Z6": "2"})
    assert [(one.symbol, one.business_day) for one in loaded.prices] == [("VX/Z6", FRI)]
    assert loaded.skipped == ["VX/Z1", "VXT/Z6", "ZZ/Z6"]
    assert market.price("vxmz6") == "18.40 linked"


def test_a_load_may_be_put_right_but_the_same_again_changes_nothing(market):
    market.load({"VX/Z6": "81.40", "VXM/Z6": "81.40"})
    prices = {"VX/Z6": "18.40", "VXM/Z6": "18.40"}
    first = market.load(prices)
    count = len(market.records)
    assert market.load(prices) == first
    assert len(market.records) == count
    assert market.price("VX/Z6") == "18.40 exchange"


def test_an_old_load_does_not_undo_what_the_exchange_has_settled_since(market):
    market.load({"VX/Z6": "18.40"})
    market.quote("VX/Z6", "19.00", "19.50")
    market.next_day()
    count = len(market.records)
    assert market.load({"VX/Z6": "18.40"}).prices[0].price == 192500
    assert len(market.records) == count


@pytest.mark.parametrize("price", [0, -1, 2**63 - 1, 184500])
def test_a_load_with_an_impossible_or_contradictory_price_is_refused_whole(market, price):
    given = [PriorPrice(symbol="VX/Z6", price=184000), PriorPrice(symbol="VXZ6", price=price)]
    assert refusal(market.core.load_prior_prices, given) == "invalid_request"
    assert market.core.decide() == []


def test_1202p_vi_a_price_set_before_the_settlement_time_stands(market):
    market.set_price("VX/Z6", "19.00")
    market.at("14:59:30").trade("VX/Z6", 50, "18.00")
    market.settle()
    prices = [market.price(one) for one in ("VX/Z6", "VXM/Z6", "VX/F7")]
    assert prices == ["19.00 exchange", "19.00 linked", "19.00 nearest"]


def test_1202p_vi_a_correction_changes_that_days_cash_and_the_next_days_opening(market):
    market.at("14:59:30").trade("VX/Z6", 50, "18.00")
    market.trade("VXM/Z6", 1, "18.00", "C", "D")
    market.next_day()
    market.set_price("VX/Z6", "18.50")
    market.close()
    market.set_price("VX/Z6", "18.10", MON)
    assert market.cash(MON) == {"A": "5000.00", "B": "-5000.00", "C": "10.00", "D": "-10.00"}
    assert market.cash(TUE) == {"A": "20000.00", "B": "-20000.00", "C": "40.00", "D": "-40.00"}
    assert market.price("VX/Z6") == "18.50 exchange"


def test_with_no_day_named_a_price_is_for_the_latest_day_that_has_opened(market):
    market.close()
    market.begin(TUE, opened=False)
    assert market.set_price("VX/Z6", "18.00").business_day == MON
    market.at("00:00").send()
    assert market.set_price("VX/Z6", "18.00").business_day == TUE


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("VX/Z9", "18.00"), "unknown_symbol"),
        (("VXT/Z6", "18.00"), "unknown_symbol"),
        (("VX/Z6", "0"), "invalid_request"),
        (("VX/Z6", "100000"), "invalid_request"),
        (("VX/Z6", "18.00", TUE), "unknown_business_day"),
        (("VX/Z6", "18.00", "2026-11-12"), "unknown_business_day"),
    ],
)
def test_a_bad_daily_price_is_refused(market, arguments, reason):
    assert refusal(market.set_price, *arguments) == reason


@pytest.fixture
def expiry(market):
    """Wednesday at 08:00. A is long two VX/X6, and C one VXM/X6, last marked at 18.00."""
    market.trade("VX/X6", 2, "18.00")
    market.trade("VXM/X6", 1, "18.00", "C", "D")
    market.set_price("VX/X6", "18.00")
    market.next_day()
    market.next_day()
    market.at("07:59").quote("VX/X6", "17.00", "17.05")
    assert refusal(market.set_final, "VX/X6", "17.76") == "not_expired"
    market.at("08:00").send()
    return market


@pytest.mark.parametrize("symbol", ["VX/X6", "VXM/X6"])
def test_1203_the_final_value_is_rounded_once_marks_vx_and_vxm_and_closes_them(expiry, symbol):
    assert expiry.set_final(symbol, "17.7649999999999999999999999999999").symbol == symbol
    assert expiry.positions() == {}
    expiry.next_day()
    assert [expiry.price(one) for one in ("VX/X6", "VXM/X6")] == ["17.76 final"] * 2
    assert expiry.cash(WED) == {"A": "-480.00", "B": "480.00", "C": "-24.00", "D": "24.00"}
    assert [line.closing for line in expiry.published(WED).lines] == [0] * 4
    assert expiry.published(WED).due == THU
    expiry.close()
    assert (expiry.cash(THU), expiry.pending()) == ({}, [])


@pytest.mark.parametrize("value", ["17.765", "1.7765E+1"])
def test_1203_half_a_cent_rounds_up(expiry, value):
    assert expiry.set_final("VX/X6", value).price == 177700


@pytest.mark.parametrize(
    "value", ["", "NaN", "-1", "0.004", "1e999999", "17,76", "9" * 20, "9" * 999]
)
def test_a_bad_final_value_is_refused(expiry, value):
    assert refusal(expiry.set_final, "VX/X6", value) == "invalid_request"


def test_an_expiring_contract_has_no_daily_price_and_lends_none(expiry):
    assert refusal(expiry.set_price, "VX/X6", "18.00") == "contract_expired"
    expiry.set_final("VX/X6", "17.76")
    expiry.settle()
    assert expiry.price("VX/Z6") == "18.00 carried"


def test_a_final_value_may_be_corrected_until_the_next_day_ends(expiry):
    expiry.set_final("VX/X6", "17.76")
    expiry.next_day()
    expiry.set_final("VX/X6", "17.67")
    assert expiry.cash(WED)["A"] == "-660.00"
    expiry.next_day()
    assert refusal(expiry.set_final, "VX/X6", "17.00") == "unknown_symbol"
    assert expiry.price("VX/X6") == "17.67 final"


@pytest.mark.parametrize(("days_late", "paid_on"), [(0, WED), (1, WED), (3, "2026-11-23")])
def test_without_a_final_value_a_contract_is_pending_until_one_comes(expiry, days_late, paid_on):
    expiry.close()
    for _ in range(days_late):
        expiry.begin(expiry.timetable.next_date)
        expiry.close()
    assert expiry.pending() == [("VX/X6", False), ("VXM/X6", False)]
    assert expiry.core.latest_price("VX/X6").business_day == TUE
    assert {(line.pending, line.cash) for line in expiry.published().lines} == {(True, "0.00")}
    assert expiry.positions()["A", "VX/X6"] == 2

    expiry.set_final("VX/X6", "19.00")
    assert expiry.pending()[2:] == [("VX/X6", True), ("VXM/X6", True)]
    assert expiry.cash(paid_on)["A"] == "2000.00"
    assert expiry.positions() == {}
    expiry.begin(expiry.timetable.next_date)
    expiry.close()
    assert expiry.cash() == {}


@pytest.mark.parametrize("early", [True, False])
def test_a_contract_that_stops_trading_the_day_before_settles_on_its_own_date(market, early):
    market.next_day()
    market.trade("VA/X6", 1, "300.00")
    market.set_price("VA/X6", "301.00")
    market.close()
    if early:
        market.set_final("VA/X6", "305.00")
    market.begin(WED)
    if not early:
        market.set_final("VA/X6", "305.00")
    market.close()
    assert [market.cash(day)["A"] for day in (TUE, WED)] == ["1.00", "4.00"]
    assert (market.positions(), market.pending()) == ({}, [])
