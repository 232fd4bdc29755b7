from datetime import date

import pytest

from lasalle_rulebook import RulebookError


def symbols(rulebook, root, day):
    return " ".join(each.symbol.removeprefix(root) for each in rulebook.contracts(root, day))


@pytest.mark.parametrize(
    ("root", "expected"),
    [
        (
            "VX",
            "43/V6 44/X6 45/X6 /X6 47/X6 48/Z6 49/Z6 /Z6 /F7 /G7 /H7 /J7 /K7 /M7 /N7 "
            "/Q7 /X7 /G8 /K8 /Q8",
        ),
        ("VA", "/X6 /Z6 /F7 /G7 /H7 /J7 /K7 /M7 /N7 /Q7 /U7 /V7 /Z7 /M8 /Z8 /M9"),
        ("IBHY", "/X6 /Z6 /F7 /G7 /H7 /M7 /U7 /Z7"),
        ("FBT", "/V6 45/X6 46/X6 47/X6 /X6 /Z6 /F7 /H7 /M7"),
        ("PET", "/Z35"),
        ("XBTF", "/V6 /X6 /Z6 /F7 /G7 /H7 /M7 /U7 /Z7 /H8 /M8 /U8"),
        ("MGTN", "/X6 /Z6 /F7 /G7 /H7 /J7 /K7 /M7 /N7"),
        ("UX", ""),
    ],
)
def test_every_contract_that_a_rule_permits_is_listed(rulebook, root, expected):
    assert symbols(rulebook, root, "2026-10-28") == expected


@pytest.mark.parametrize(
    ("symbol", "on", "final", "trading_ends"),
    [
        ("VX/H8", "2018-02-26", "2018-03-21", "03-21 08:00"),
        ("VX49/Z8", "2018-12-05", "2018-12-06", "12-05 08:00"),
        ("VX/H9", "2019-01-02", "2019-03-19", "03-19 08:00"),
        ("VX53/Z9", "2019-12-20", "2019-12-31", "12-31 08:00"),
        ("VX01/F0", "2019-12-20", "2020-01-08", "01-08 08:00"),
        ("VX/H2", "2022-01-03", "2022-03-15", "03-15 08:00"),
        ("VX/M4", "2024-06-03", "2024-06-18", "06-18 08:00"),
        ("VX47/X6", "2026-10-28", "2026-11-24", "11-24 08:00"),
        ("VX48/Z6", "2026-10-28", "2026-12-01", "12-01 08:00"),
        ("VX/K7", "2026-10-28", "2027-05-18", "05-18 08:00"),
        ("VXM/F7", "2026-10-28", "2027-01-20", "01-20 08:00"),
        ("VXT/F7", "2026-10-28", "2027-01-20", "01-19 15:00"),
        ("VXT/G1", "2020-10-01", "2021-02-17", "02-16 15:00"),
        ("VA/M7", "2026-10-28", "2027-06-17", "06-16 15:15"),
        ("IBHY/F7", "2026-10-28", "2027-01-04", "01-04 15:00"),
        ("IEMD/H7", "2026-10-28", "2027-03-01", "03-01 15:00"),
        ("IBHYT/Z3", "2023-10-02", "2023-12-01", "11-30 15:00"),
        ("XBTF/X5", "2025-10-01", "2025-11-28", "11-28 12:00"),
        ("XBTF/Z6", "2026-10-28", "2026-12-31", "12-31 15:00"),
        ("FBT/Z6", "2026-10-28", "2026-12-24", "12-24 10:00"),
        ("FBT53/Z6", "2026-12-21", "2026-12-31", "12-31 10:00"),
        ("FET/H7", "2026-10-28", "2027-03-25", "03-25 10:00"),
        ("PBT/Z35", "2026-10-28", "2035-12-28", "12-28 10:00"),
        ("PBT/Z45", "2036-01-02", "2045-12-29", "12-29 10:00"),
        ("MGTN/M6", "2026-01-02", "2026-06-18", "06-18 08:25"),
        ("AMT1/F2", "2021-12-06", "2022-01-18", "01-18 14:00"),
        ("AMB1/F2", "2021-12-06", "2022-01-03", "12-31 16:00"),
        ("AMB3/M4", "2021-12-06", "2024-06-20", "06-18 16:00"),
        ("AMB3/Z4", "2024-09-06", "2024-12-18", "09-06 16:00"),
        ("AMW47/X1", "2021-11-01", "2021-11-26", "11-24 16:00"),
        ("XBT/M9", "2019-06-19", "2019-06-19", "06-19 14:45"),
    ],
)
def test_a_contract_ends_and_settles_by_its_rule(rulebook, symbol, on, final, trading_ends):
    contract = rulebook.contract(symbol, on)
    assert (contract.symbol, str(contract.final_settlement_date)) == (symbol, final)
    assert f"{contract.trading_ends:%m-%d %H:%M}" == trading_ends


def test_rule_1702b_the_april_2020_example(with_notices):
    # VXM was listed only in August, so a product like it stands in, with the example's counts.
    rulebook = with_notices("""
        [[product.MINI]]
        from = 2020-04-01
        rule = "1702"
        like = "VXM"
        name = "The example"
        weeks = 4
        serial_months = 3
        cycle_months = 1
    """)
    listed = rulebook.contracts("MINI", "2020-04-05")
    assert [f"{each.symbol} {each.final_settlement_date:%b %d}" for each in listed] == [
        "MINI14/J0 Apr 08",
        "MINI/J0 Apr 15",
        "MINI16/J0 Apr 22",
        "MINI17/J0 Apr 29",
        "MINI18/K0 May 06",
        "MINI/K0 May 20",
        "MINI/M0 Jun 17",
        "MINI/Q0 Aug 19",
    ]


def test_rule_1202q_tas_is_listed_but_has_ended_on_its_futures_final_settlement_date(rulebook):
    expiring = rulebook.contracts("VXMT", "2026-11-18")[0]
    assert (expiring.underlying, expiring.trading_ends.date()) == ("VXM/X6", date(2026, 11, 17))
    assert rulebook.contracts("VXMT", "2026-11-19")[0].underlying == "VXM47/X6"


def test_rule_2302g_va_stays_listed_on_the_day_after_its_trading_ends(rulebook):
    assert rulebook.contract("VA/X6", "2026-11-20").trading_ends.date() == date(2026, 11, 19)
    assert rulebook.contracts("VA", "2026-11-23")[0].symbol == "VA/Z6"


def test_xbt_lists_nothing_beyond_its_last_expiry(rulebook):
    assert symbols(rulebook, "XBT", "2019-06-10") == "24/M9 /M9"


@pytest.mark.parametrize(
    ("day", "level"), [(12, 0), (13, 30_000), (16, 30_000), (17, 10_000), (18, 10_000)]
)
def test_rule_1202d_an_expiring_contract_has_its_own_accountability_level(rulebook, day, level):
    on = date(2026, 11, day)
    assert rulebook.contract("VX/X6", on).accountability == level
    assert rulebook.contract("VXM/X6", on).accountability == level
    assert rulebook.contract("VX/Z6", on).accountability == 0


@pytest.mark.parametrize(
    ("first", "last"), [("2018-02-26", "2027-12-31"), ("2099-06-01", "2099-12-30")]
)
def test_a_contract_keeps_its_dates_and_is_listed_until_it_settles(rulebook, first, last):
    day, before = rulebook.timetable(first), {}
    while str(day.date) < last:
        listed = {}
        for each in day.products:
            now = {c.symbol: (c.final_settlement_date, c.trading_ends) for c in each.contracts}
            assert len(now) == len(each.contracts)
            for symbol, (final, ends) in before.get(each.product.root, {}).items():
                settled = final < day.date
                assert now.get(symbol) == (None if settled else (final, ends))
            listed[each.product.root] = now
        day, before = rulebook.timetable(day.next_date), listed


@pytest.mark.parametrize(
    ("symbol", "message"),
    [
        ("VX/V6", "not a contract listed on 2026-10-28"),
        ("VX46/X6", r"Did you mean VX\S*/X6"),
        ("ESZ6", "not a contract of any product"),
        ("UX1A/X6 C2000", "not yet tradeable"),
        ("XBT/Z6", "XBT is not listed"),
    ],
)
def test_an_unlisted_symbol_gets_a_message(rulebook, symbol, message):
    with pytest.raises(RulebookError, match=message):
        rulebook.contract(symbol, "2026-10-28")


@pytest.mark.parametrize(
    ("root", "when", "symbol"),
    [
        ("vx", "2026-10-28", "VX/X6"),
        ("VX", "2026-11-18", "VX/X6"),
        ("VX", "2026-11-18 08:00", "VX/Z6"),
        ("VXT", "2026-11-18", "VXT/Z6"),
        ("VA", "2026-11-19 15:15", "VA/Z6"),
        ("MGTN", "2026-11-21", "MGTN/Z6"),
    ],
)
def test_the_front_month_is_the_first_monthly_contract_that_trades(rulebook, root, when, symbol):
    assert rulebook.front_month(root, when).symbol == symbol


def test_a_product_of_weekly_contracts_has_no_front_month(rulebook):
    with pytest.raises(RulebookError, match="AMW has no monthly contract"):
        rulebook.front_month("AMW", "2021-03-01")
