"""Positions, alerts and the large trader report, from hand-made records."""

from itertools import islice

import pytest

from lasalle_proto.v1 import matching_pb2 as matching
from lasalle_proto.v1.risk_pb2 import Alert
from lasalle_rulebook.times import parse_time
from tests.support.risk import Market, trade

BUST = {"action": matching.TRADE_ACTION_BUSTED}


@pytest.fixture
def market():
    return Market("2026-10-28 10:00")


def buy(market, buyer, symbol, quantity, **terms):
    """Buys from ten sellers, so that none of them is over a level."""
    parts = [quantity // 10] * 9 + [quantity - quantity // 10 * 9]
    market.trades(*(trade(buyer, f"S{n}", symbol, part, **terms) for n, part in enumerate(parts)))


def rows(market, person):
    return [
        (
            row.symbol,
            row.long,
            row.short,
            row.volume,
            row.reportable_position,
            row.reportable_volume,
        )
        for row in market.report().rows
        if row.person == person
    ]


def test_rule_1202d_more_than_50000_with_vxm_at_a_tenth_is_accountable(market):
    market.trade("B", "C", "VX/F7", 50_000)
    assert market.alerts == []
    market.trade("B", "D", "VXM/F7", 1)
    assert market.alerts == [
        Alert(
            kind="accountability",
            person="B",
            firms=["B"],
            subject="VX",
            level=50_000,
            rule="Rule 412A",
            message="B is over the position accountability level of 50,000 contracts in VX.",
            time=parse_time("2026-10-28 10:00"),
        )
    ]


def test_rule_1202d_positions_are_net_across_contracts_on_either_side(market):
    market.trade("A", "B", "VX/F7", 60_000)
    assert [person for _, person, *_ in market.standing()] == ["A", "B"]
    market.trade("B", "A", "VX/G7", 10_000)
    assert market.standing() == []


def test_an_alert_is_raised_once_and_cleared_once(market):
    buy(market, "A", "VX/F7", 50_001)
    buy(market, "A", "VX/F7", 100)
    market.at("2026-10-29 11:00")
    market.trade("B", "A", "VX/F7", 101)
    market.trade("B", "A", "VX/F7", 1)
    assert [(alert.cleared, alert.time) for alert in market.alerts] == [
        (False, parse_time("2026-10-28 10:00")),
        (True, parse_time("2026-10-29 11:00")),
    ]


@pytest.mark.parametrize("grouping", [(5,), (1, 4), (2, 3), (3, 2), (1, 1, 1, 1, 1)])
def test_alerts_do_not_depend_on_which_trades_share_a_record(market, grouping):
    buy(market, "A", "VX/F7", 50_000)
    sides = [("A", "B"), ("B", "A"), ("A", "B"), ("A", "B"), ("B", "A")]
    trades = iter(trade(*both, "VX/F7", 1, match_id=n) for n, both in enumerate(sides, 1))
    for size in grouping:
        market.trades(*islice(trades, size))
    assert [alert.cleared for alert in market.alerts] == [False, True, False]


def test_the_legs_of_a_spread_pass_no_level_between_them(market):
    buy(market, "A", "VX/F7", 50_000)
    market.trades(trade("A", "B", "VX/G7", 5, match_id=1), trade("B", "A", "VX/F7", 5, match_id=1))
    assert market.alerts == []


def test_rule_404a_tas_counts_as_its_future_and_only_once(market):
    buy(market, "A", "VXT/F7", 50_000)
    buy(market, "A", "VXT/F7", 50_000, action=matching.TRADE_ACTION_RESTATED)
    assert market.standing() == []
    market.trade("A", "B", "VXMT/F7", 1)
    assert market.standing() == [("accountability", "A", "VX", 50_000)]
    assert rows(market, "A") == [("VX/F7", 50_000, 0, 50_000, True, True)]


def test_rule_406a_a_spread_counts_by_its_legs(market):
    market.trades(
        trade("A", "B", "VX/F7:1:S - VX/G7:1:B", 300, condition=matching.TRADE_CONDITION_SPREAD),
        trade("B", "A", "VX/F7", 300, condition=matching.TRADE_CONDITION_SPREAD_LEG),
        trade("A", "B", "VX/G7", 300, condition=matching.TRADE_CONDITION_SPREAD_LEG),
    )
    assert rows(market, "A") == [
        ("VX/F7", 0, 300, 300, True, True),
        ("VX/G7", 300, 0, 300, True, True),
    ]


def test_policy_iii_a_bust_undoes_a_trade_and_an_adjustment_does_not(market):
    buy(market, "A", "VX/F7", 50_001)
    buy(market, "A", "VX/F7", 50_001, action=matching.TRADE_ACTION_ADJUSTED)
    assert rows(market, "A") == [("VX/F7", 50_001, 0, 50_001, True, True)]
    buy(market, "A", "VX/F7", 50_001, **BUST)
    assert (market.standing(), rows(market, "A")) == ([], [])


def test_rule_1202d_the_expiring_levels_start_with_trading_hours_and_end_at_expiry():
    market = Market("2026-11-12 10:00")
    buy(market, "A", "VX/X6", 30_000)
    buy(market, "A", "VXM/X6", 10)
    buy(market, "B", "VX/X6", 10_001)
    buy(market, "C", "VX/Z6", 40_000)
    friday = [("accountability", "A", "VX/X6", 30_000)]
    day_before = [("accountability", person, "VX/X6", 10_000) for person in "AB"]
    for moment, standing in [
        ("2026-11-12 16:59:59", []),
        ("2026-11-12 17:00", friday),
        ("2026-11-16 10:00", friday),
        ("2026-11-16 16:59:59", friday),
        ("2026-11-16 17:00", day_before),
        ("2026-11-18 07:59:59", day_before),
        ("2026-11-18 08:00", []),
    ]:
        market.at(moment)
        assert market.standing() == standing, moment
    changes = [(alert.level, alert.cleared) for alert in market.alerts if alert.person == "A"]
    assert changes == [(30_000, False), (10_000, False), (10_000, True)]


def test_an_expired_contract_no_longer_offsets_another_and_a_late_bust_leaves_nothing():
    market = Market("2026-11-18 07:59")
    market.trade("B", "A", "VX/X6", 5_000)
    buy(market, "A", "VX/Z6", 55_000)
    assert market.standing() == []
    market.at("2026-11-18 08:00")
    assert market.standing() == [("accountability", "A", "VX", 50_000)]
    market.trade("B", "A", "VX/X6", 5_000, **BUST)
    assert rows(market, "B") == []


def test_rule_412_a_position_limit_is_raised_by_an_exemption(market):
    buy(market, "A", "MGTN/Z6", 100_000)
    assert market.standing() == []
    buy(market, "A", "MGTN/Z6", 10)
    assert market.standing() == [("position_limit", "A", "MGTN", 100_000)]
    market.set_person("A", mgtn=100_010, IBHY=1)
    assert market.standing() == []
    market.trade("A", "B", "MGTN/Z6", 1)
    assert market.standing() == [("position_limit", "A", "MGTN", 100_010)]
    market.set_person("A")
    assert market.standing() == [("position_limit", "A", "MGTN", 100_000)]


@pytest.mark.parametrize("limit", [{"VX": 100}, {"VXM": 1000}, {"VXT": 100, "VX": 200}])
def test_rule_412a_a_persons_own_limit_may_name_any_product_of_the_pool(market, limit):
    market.set_person("A", **limit)
    market.trade("A", "B", "VX/Z6", 100)
    assert market.standing() == []
    market.trade("A", "B", "VXM/Z6", 1)
    assert market.standing() == [("position_limit", "A", "VX", 100)]


def test_rule_412a_an_exemption_does_not_lift_accountability(market):
    market.set_person("A", VX=1_000_000)
    buy(market, "A", "VX/F7", 50_001)
    assert market.standing() == [("accountability", "A", "VX", 50_000)]


def test_rule_412a_e_a_limit_where_the_product_has_none_binds_only_its_person(market):
    market.set_person("A", VX=100)
    market.trade("A", "B", "VXM/F7", 1_001)
    assert market.standing() == [("position_limit", "A", "VX", 100)]


def test_rule_412e_accounts_are_aggregated_by_person_across_firms(market):
    buy(market, "A:fund", "VX/F7", 30_000)
    buy(market, "B:fund", "VX/F7", 10_000)
    buy(market, "B:other", "VX/F7", 10_001)
    market.set_person("FUND", "A:fund", "B:fund")
    assert market.standing() == []
    market.set_person("FUND", "A:fund", "B")
    assert [(alert.person, alert.firms) for alert in market.alerts] == [("FUND", ["A", "B"])]
    market.set_person("OTHER", "B:other")
    assert market.standing() == []


def test_a_firm_that_no_longer_carries_a_person_is_told_that_its_alert_is_cleared(market):
    market.set_person("FUND", "A:fund", "B:fund")
    buy(market, "A:fund", "VX/F7", 50_001)
    market.set_person("FUND", "A:fund")
    assert [(alert.firms, alert.cleared) for alert in market.alerts] == [
        (["A", "B"], False),
        (["A", "B"], True),
        (["A"], False),
    ]


def test_late_prices_stand_while_any_contract_of_a_product_waits(market):
    market.awaiting_prices("VX/F7", True)
    market.awaiting_prices("VX/G7", True)
    market.awaiting_prices("VX/F7", False)
    assert market.standing() == [("late_prices", "", "VX", 0)]
    market.awaiting_prices("VX/G7", False)
    assert [(alert.firms, alert.cleared) for alert in market.alerts] == [([], False), ([], True)]


def test_a_missing_final_value_stands_until_it_is_resolved(market):
    market.pending("VX/V6", resolved=False)
    market.at("2026-10-29 10:00")
    assert market.standing() == [("final_value_missing", "", "VX/V6", 0)]
    market.pending("VX/V6", resolved=True)
    assert market.standing() == []


def test_rule_412b_a_position_is_reportable_in_any_one_contract_with_sides_apart(market):
    market.trade("A:one", "A:two", "VX/G7", 199)
    market.trade("A:one", "B", "VX/F7", 150)
    market.trade("A:one", "C", "VXM/F7", 10)
    market.at("2026-10-29 10:00")
    assert rows(market, "A") == []
    market.trade("B", "A:three", "VX/G7", 1)
    assert rows(market, "A") == [
        ("VX/F7", 150, 0, 0, True, False),
        ("VX/G7", 199, 200, 1, True, False),
    ]
    assert market.alerts == []


def test_rule_412b_volume_is_bought_and_sold_over_all_of_a_products_contracts(market):
    market.trade("A", "B", "VX/F7", 25)
    market.trade("C", "A", "VX/G7", 24)
    assert rows(market, "A") == []
    market.trade("C", "A", "VX/F7", 1)
    assert rows(market, "A") == [
        ("VX/F7", 24, 0, 26, False, True),
        ("VX/G7", 0, 24, 24, False, True),
    ]


def test_a_closed_days_report_stands_until_the_next_day_opens_or_trades():
    market = Market("2026-11-18 07:00")
    market.trade("A", "B", "VX/X6", 50)
    market.at("2026-11-18 16:50")
    assert market.report().business_day == "2026-11-18"
    assert rows(market, "A") == [("VX/X6", 0, 0, 50, False, True)]
    market.trade("A", "B", "MGTN/Z6", 100, condition=matching.TRADE_CONDITION_BLOCK)
    market_before_opening = (market.report().business_day, rows(market, "A"))
    market.at("2026-11-18 17:00")
    assert market.report().business_day == "2026-11-19"
    assert rows(market, "A") == [("MGTN/Z6", 100, 0, 100, False, True)]
    assert market_before_opening == ("2026-11-19", rows(market, "A"))


def test_a_trade_has_only_its_own_persons_looked_at(market, monkeypatch):
    for number in range(100):
        market.trade(f"F{number}", "B", "MGTN/Z6", 1)
    looked_at = []
    monkeypatch.setattr(market.core.participants, "exemption", lambda *key: looked_at.append(key))
    market.trade("A", "B", "MGTN/Z6", 1)
    market.at("2026-10-28 10:01")
    assert set(looked_at) == {("A", "MGTN"), ("B", "MGTN")}
