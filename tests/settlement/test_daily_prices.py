"""Each step of each product's daily settlement method."""

import pytest

from lasalle_proto.v1.common_pb2 import PHASE_HALTED, PHASE_QUEUING, PHASE_REGULAR
from lasalle_runtime.errors import Refusal
from tests.settlement.market import ROOTS
from tests.settlement.records import FRI, MON, TUE, top


def test_1202p_ii_vwap_of_the_last_minute_has_four_decimals(market):
    market.at("14:58:59.999999999").trade("VX/Z6", 500, "25.00")
    market.at("14:59").trade("VX/Z6", 40, "18.20")
    market.at("14:59:59.999999999").trade("VX/Z6", 20, "18.25")
    market.settle(trades=[market.at("15:00").new_trade("VX/Z6", 500, "30.00")])
    assert market.price("VX/Z6") == "18.2167 vwap"
    assert "volume of 60" in market.core.latest_price("VX/Z6").basis


@pytest.mark.parametrize(("quantity", "price"), [(49, "18.025 twap"), (50, "18.20 vwap")])
def test_1202p_ii_vwap_needs_fifty_contracts(market, quantity, price):
    market.quote("VX/Z6", "18.00", "18.05")
    market.at("14:59:30").trade("VX/Z6", quantity, "18.20")
    market.settle()
    assert market.price("VX/Z6") == price


@pytest.mark.parametrize(
    ("symbol", "traded", "condition", "price"),
    [
        ("VX/Z6", "19.00", "legged", "18.50"),
        ("VX/Z6", "19.00", "opening", "18.50"),
        ("VX/Z6", "19.00", "spread_leg", "18.00"),
        ("VX/Z6", "19.00", "block", "18.00"),
        ("VX/Z6", "19.00", "derived_block", "18.00"),
        ("VX/Z6", "19.00", "ecrp", "18.00"),
        ("VXT/Z6", "0.10", "unspecified", "18.00"),
        ("VX/X6:1:S - VX/Z6:1:B", "0.30", "spread", "18.00"),
    ],
)
def test_1202p_ii_only_simple_orders_qualify(market, symbol, traded, condition, price):
    market.at("14:59:30").trade("VX/Z6", 50, "18.00")
    market.trade(symbol, 50, traded, condition=condition)
    market.settle()
    assert market.price("VX/Z6") == f"{price} vwap"


@pytest.mark.parametrize(
    ("traded_at", "corrected_at", "after_bust", "after_adjustment"),
    [
        ("14:59:20", "14:59:40", "18.00", "18.50"),
        ("14:58:00", "14:59:40", "18.00", "18.00"),
        ("14:59:20", "15:00:00", "20.00", "20.00"),
    ],
)
@pytest.mark.parametrize("busted", [True, False])
def test_1202p_ii_d_a_correction_counts_only_if_it_and_its_trade_are_in_the_interval(
    market, traded_at, corrected_at, after_bust, after_adjustment, busted
):
    error = market.at(traded_at).trade("VX/Z6", 50, "22.00")
    market.at("14:59:30").trade("VX/Z6", 50, "18.00")
    if corrected_at == "15:00:00":
        market.settle()
    market.at(corrected_at)
    market.bust(error) if busted else market.adjust(error, "19.00")
    market.close()
    assert market.price("VX/Z6") == f"{after_bust if busted else after_adjustment} vwap"


def test_1202p_iii_twap_weighs_only_the_narrow_two_sided_stretches(market):
    market.at("10:00").quote("VX/Z6", "18.00", "18.10")
    market.at("14:59:10").quote("VX/Z6", "18.00", "18.15")
    market.at("14:59:20").quote("VX/Z6", "18.00", None)
    market.at("14:59:40").quote("VX/Z6", "18.30", "18.40")
    market.settle(tops=[top("VX/Z6", "19.00", "19.05")])
    assert market.price("VX/Z6") == "18.25 twap"


def test_1202p_iv_less_than_half_the_interval_leaves_the_last_two_sided_market(market):
    market.at("14:59:10").quote("VX/Z6", "18.00", "18.10")
    market.at("14:59:39.999999999").quote("VX/Z6", "18.00", "18.45")
    market.at("14:59:50").quote("VX/Z6", None, "18.45")
    market.settle(tops=[top("VX/Z6", "19.00", "19.05")])
    assert market.price("VX/Z6") == "18.225 midpoint"


def test_1202p_iii_a_halted_market_does_not_count_toward_the_twap(market):
    market.quote("VX/Z6", "18.00", "18.10")
    market.at("14:59:20").phase(PHASE_HALTED)
    market.settle()
    assert market.price("VX/Z6") == "18.05 midpoint"


def test_1202p_iv_a_queuing_book_counts_only_as_it_stands_after_the_opening(market):
    market.phase(PHASE_QUEUING)
    market.quote("VX/Z6", "18.00", "18.50")
    market.quote("VX/Z6", "19.00", "18.50")
    market.quote("VX/F7", "20.00", "20.50")
    market.at("08:30").phase(PHASE_REGULAR, tops=[top("VX/Z6", None, None)])
    market.settle()
    assert market.price("VX/F7") == "20.25 midpoint"
    assert market.price("VX/Z6") == "20.25 nearest"


def test_1202p_iv_yesterdays_market_counts_only_if_it_still_stands(market):
    market.quote("VX/Z6", "18.00", "18.50")
    market.quote("VX/F7", "20.00", "20.50")
    market.close()
    market.quote("VX/F7", None, None)
    market.begin(TUE)
    market.settle()
    assert [market.price(one) for one in ("VX/Z6", "VX/F7")] == ["18.25 midpoint", "18.25 nearest"]


def test_1202p_v_nearest_expiry_with_its_own_price_and_the_earlier_on_a_tie(market):
    market.quote("VX/X6", "17.00", "17.50")
    market.quote("VX/F7", "20.00", "20.50")
    market.quote("IBHY/Z6", "180.00", "180.01")
    market.settle()
    assert market.price("VX/Z6") == "17.25 nearest"
    assert market.price("VX/G7") == "20.25 nearest"


def test_1202p_v_a_borrowed_price_is_not_borrowed_again(market):
    market.quote("VX/X6", "17.00", "17.50")
    market.quote("VX/G7", "21.00", "21.50")
    market.settle()
    assert [market.price(one) for one in ("VX/Z6", "VX/F7")] == ["17.25 nearest", "21.25 nearest"]


def test_1502p_bond_futures_take_the_last_market_and_ignore_trades(market):
    market.quote("IBHY/Z6", "180.00", "180.01")
    market.at("14:59:30").trade("IBHY/Z6", 500, "181.00")
    market.settle()
    assert market.price("IBHY/Z6") == "180.005 midpoint"
    assert market.price("IBHY/F7") == "180.005 nearest"


def test_1702p_vxm_takes_the_price_of_vx_whatever_it_traded_at(market):
    market.at("14:59:30").trade("VX/Z6", 50, "18.20")
    market.trade("VXM/Z6", 500, "19.00")
    market.quote("VX/X6", "17.00", "17.50")
    market.settle()
    assert [market.price(one) for one in ("VXM/X6", "VXM/Z6")] == ["17.25 linked", "18.20 linked"]


def test_2902p_vwap_and_twap_round_up_and_the_index_keeps_the_prior_differential(market):
    market.load({"MGTN/Z6": "412.00", "MGTN/F7": "414.00", "MGTN/G7": "416.00"})
    market.at("14:58").index("MGTN", value="410.00")
    market.quote("MGTN/F7", "413.90", "414.10")
    market.at("14:59:30").quote("MGTN/F7", "414.00", "414.10")
    market.trade("MGTN/Z6", 1, "412.00")
    market.trade("MGTN/Z6", 1, "412.01")
    market.settle()
    market.index("MGTN", value="999.00")
    assert market.price("MGTN/Z6") == "412.01 vwap"
    assert market.price("MGTN/F7") == "414.03 twap"
    assert market.price("MGTN/G7") == "416.00 carried"
    market.set_price("MGTN/G7", "409.00")
    market.next_day()
    market.at("14:58").index("MGTN", value="415.50")
    market.quote("MGTN/F7", "410.00", "420.00")
    market.close()
    assert market.price("MGTN/F7") == "419.53 index"
    assert market.price("MGTN/G7") == "414.50 index"
    assert market.cash()["A"] == "1100.00"


@pytest.mark.parametrize(("ask", "price"), [("400.50", "400.00 twap"), ("400.51", "390.00 index")])
def test_2902p_iii_the_spread_width_percentage_may_be_exactly_a_quarter(market, ask, price):
    market.index("MGTN", value="390.004")
    market.quote("MGTN/Z6", "399.50", ask)
    market.settle()
    assert market.price("MGTN/Z6") == price


def test_2902p_iv_the_published_close_stands_in_for_a_missing_prior_index(market):
    market.load({"MGTN/Z6": "412.00"})
    market.index("MGTN", close="410.00")
    market.index("MGTN", value="420.00")
    market.settle()
    assert market.price("MGTN/Z6") == "422.00 index"


def test_2902p_iv_yesterdays_index_value_is_not_used_today(market):
    market.index("MGTN", value="410.00")
    market.next_day()
    market.settle()
    assert market.price("MGTN/Z6") == "410.00 carried"


def test_with_nothing_to_work_from_the_prior_price_carries_or_there_is_none(market):
    market.load({"VX/Z6": "18.1504"})
    market.settle()
    assert market.price("VX/Z6") == "18.1504 carried"
    assert FRI in market.core.latest_price("VX/Z6").basis
    with pytest.raises(Refusal, match="VX/F7 has no settlement price yet"):
        market.price("VX/F7")
    priced = [(one.product, one.business_day) for one in market.records[-1].priced]
    assert priced == [(root, MON) for root in sorted(ROOTS)]


@pytest.mark.parametrize("closes", [True, False])
def test_a_settlement_time_that_never_came_is_made_up_at_the_close_or_the_next_day(market, closes):
    market.load({"VX/Z6": "18.00"})
    market.at("15:30").trade("VX/Z6", 1, "18.10")
    market.close() if closes else market.begin(TUE)
    assert market.core.latest_price("VX/Z6").business_day == MON
    assert market.cash(MON) == {"A": "-100.00", "B": "100.00"}
