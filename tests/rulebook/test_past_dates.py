"""Rules that changed, on each side of the change."""

import pytest

from lasalle_rulebook import RulebookError
from tests.support.timetables import starts


def symbols(rulebook, root, day):
    return [contract.symbol for contract in rulebook.contracts(root, day)]


@pytest.mark.parametrize("root", ["VX", "VXM", "VXT", "VXMT"])
def test_rule_417a_a_halt_in_volatility_lasted_15_minutes_until_november_2020(rulebook, root):
    minutes = [rulebook.product(root, day).halt_minutes for day in ("2020-10-30", "2020-11-02")]
    assert minutes == [15, 10]


@pytest.mark.parametrize(
    ("day", "refused", "keeps_priority"),
    [
        ("2019-03-05", True, False),
        ("2020-05-01", True, False),
        ("2020-05-04", False, True),
        ("2023-09-29", False, True),
        ("2023-10-02", False, False),
        ("2026-01-05", False, False),
    ],
)
def test_rule_404b_quotes_changed_in_every_product_at_once(rulebook, day, refused, keeps_priority):
    products = [listed.product for listed in rulebook.timetable(day).products]
    found = {(each.refuses_quotes, each.unchanged_quote_keeps_priority) for each in products}
    assert found == {(refused, keeps_priority)}


def test_rule_415_derived_blocks_date_from_december_2023(rulebook):
    def allowed(day):
        products = (listed.product for listed in rulebook.timetable(day).products)
        return [each.root for each in products if each.derived_blocks != "never"]

    assert (allowed("2023-12-08"), allowed("2023-12-11")) == ([], ["IBHY", "IBIG"])


@pytest.mark.parametrize(
    ("root", "day", "restarts"),
    [
        ("VX", "2024-06-10", ["Sun 10:15"]),
        ("VX", "2024-09-03", ["Sun 10:15", "Mon 16:35"]),
        ("VA", "2026-02-02", ["Sun 10:15"]),
        ("VA", "2026-02-06", ["Thu 16:35"]),
        ("VX", "2026-02-09", ["Sun 15:50"]),
        ("VA", "2026-02-10", ["Mon 16:50"]),
    ],
)
def test_pp_xix_cancels_were_taken_from_the_restart_until_2026(rulebook, root, day, restarts):
    periods = starts(rulebook.hours(root, day))
    assert [each[:9] for each in periods if each.endswith("restarted")] == restarts


def test_rule_1202b_two_months_of_2020_were_listed_ahead_of_their_turn(rulebook):
    assert not {"VX/U0", "VX/V0"} & set(symbols(rulebook, "VX", "2019-12-06"))
    for day in ("2019-12-09", "2020-01-22", "2020-09-16"):
        assert [symbols(rulebook, "VX", day).count(each) for each in ("VX/U0", "VX/V0")] == [1, 1]
    assert "VXT/V0" in symbols(rulebook, "VXT", "2019-12-09")
    assert "VX/V0" not in symbols(rulebook, "VX", "2020-10-22")


def test_a_day_of_mourning_delays_the_final_value_and_not_the_end_of_trading(rulebook):
    ends = [rulebook.contract(each, "2018-12-06").trading_ends for each in ("VX49Z8", "VXT49Z8")]
    assert [f"{each:%d %H:%M}" for each in ends] == ["05 08:00", "04 15:13"]


def test_xbt_had_a_ladder_of_10_percent_and_a_no_bust_range_of_5(rulebook):
    xbt = rulebook.product("XBT", "2018-11-20")
    assert xbt.upper_limit == xbt.lower_limit == xbt.ladder_step == 2 * xbt.no_bust_range == 100_000


def test_amt3_lists_in_january_2022_at_25_dollars_a_basis_point(rulebook):
    amt3 = rulebook.product("AMT3", "2022-01-24")
    assert (amt3.multiplier, amt3.tick) == (250_000, 2500)
    with pytest.raises(RulebookError, match="first Business Day is 2022-01-24"):
        rulebook.product("AMT3", "2022-01-21")
