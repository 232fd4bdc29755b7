from dataclasses import replace

import pytest

from lasalle_rulebook import Rulebook, RulebookError
from tests.support.timetables import product_day, starts, trading

MINI = """
[[product.MINI]]
from = 2027-01-04
rule = "3002"
like = "MGTN"
name = "Mini"
"""
VX = '[[product.VX]]\nfrom = 2027-01-04\nrule = "1202"\n'


def test_a_closure_is_no_business_day_and_moves_an_expiry(rulebook, with_notices):
    closed = with_notices("[[closure]]\ndate = 2027-03-17")
    assert not closed.is_business_day("2027-03-17")
    assert not closed.is_open("VX", "2027-03-16 18:00")
    assert closed.is_open("VX", "2027-03-17 17:00")
    assert str(closed.contract("VX/H7", "2027-03-01").final_settlement_date) == "2027-03-16"
    assert str(Rulebook().contract("VX/H7", "2027-03-01").final_settlement_date) == "2027-03-17"
    assert rulebook.is_business_day("2027-03-17")


def test_a_closure_removes_a_holiday_session(with_notices):
    assert not with_notices("[[closure]]\ndate = 2026-09-07").is_open("VX", "2026-09-07 09:00")


def test_an_early_close_is_a_half_day(with_notices):
    day = product_day(with_notices('[[early_close]]\ndate = "2027-12-31"'), "VX", "2027-12-31")
    assert starts(day.periods)[-2:] == ["Fri 08:30 regular", "Fri 12:15 cancel_only"]
    assert f"{day.settlement_time:%H:%M}" == "12:00"


def test_a_good_friday_session_belongs_to_monday(with_notices):
    rulebook = with_notices("[[good_friday_session]]\ndate = 2027-03-26")
    assert trading(rulebook.hours("VX", "2027-03-29"))[0] == "Thu 17:00-Fri 08:30 extended"
    assert not rulebook.is_business_day("2027-03-26")


def test_a_day_of_mourning_moves_an_expiry_later_and_a_last_close_earlier(with_notices):
    rulebook = with_notices("[[mourning]]\ndate = 2027-03-18\n[[mourning]]\ndate = 2027-03-17")
    assert str(rulebook.contract("VX/H7", "2027-03-18").final_settlement_date) == "2027-03-19"
    assert f"{rulebook.contract('VA/H7', '2027-03-18').trading_ends:%d %H:%M}" == "16 15:15"


def test_a_product_is_like_another_except_in_what_it_sets(with_notices):
    rulebook = with_notices(MINI + "multiplier = 10\ntick = 0.05\nserial_months = 2")
    assert rulebook.product("mini", "2027-01-04") == replace(
        rulebook.product("MGTN", "2027-01-04"),
        root="MINI", name="Mini", rule="3002", pool="MINI", multiplier=100_000, tick=500,
    )  # fmt: skip
    assert [each.symbol for each in rulebook.contracts("MINI", "2027-01-04")] == [
        "MINI/F7",
        "MINI/G7",
    ]
    assert rulebook.roots()["MINI"] == 3


def test_a_product_needs_no_model(with_notices):
    rulebook = with_notices("""
        [[product.CORN]]
        from = 2027-01-04
        rule = "3102"
        name = "Corn"
        shard = 3
        multiplier = 50
        tick = 0.25
        spread_tick = 0
        leg_tick = 0.25
        block_tick = 0.25
        min_price = 0.25
        max_price = 9_999.75
        regular_close = 13:20:00
        cycle_months = 2
    """)
    assert trading(rulebook.hours("CORN", "2027-01-04")) == ["Mon 08:30-Mon 13:20 regular"]
    assert rulebook.contract("cornm27", "2027-01-04").trading_ends.isoformat() == (
        "2027-06-17T13:20:00-05:00"
    )


def test_a_revision_changes_one_product_from_its_date(with_notices):
    rulebook = with_notices(VX + "max_order_size = 10")
    asked = [("VX", "2026-12-31"), ("VX", "2027-01-04"), ("VXM", "2027-01-04")]
    assert [rulebook.product(*each).max_order_size for each in asked] == [25_000, 10, 25_000]


def test_pp_xix_the_latest_closing_product_ends_everyones_cancel_only_period(with_notices):
    rulebook = with_notices(MINI + 'extended_close = "16:20"')
    assert f"{rulebook.hours('VX', '2026-12-31')[-1].end:%H:%M}" == "16:05"
    assert f"{rulebook.hours('VX', '2027-01-04')[-1].end:%H:%M}" == "16:25"
    assert starts(rulebook.hours("XBTF", "2027-01-05"))[0] == "Mon 16:25 suspended"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-8", "cp1252"])
def test_a_file_saved_on_windows_is_read(with_notices, encoding):
    text = '[[closure]]\r\ndate = 2027-03-17\r\nname = "Tempête"\r\n'
    assert not with_notices(text, encoding).is_business_day("2027-03-17")


@pytest.mark.parametrize(
    "saved",
    [
        MINI.replace("MINI", "mini").replace("MGTN", " mgtn"),
        MINI.replace(" ", "\u00a0"),
        MINI.replace("\n", "\r"),
        MINI.replace("=", "\u200b="),
        MINI.replace('= "', "= \u201c").replace('"', "\u201d"),
        MINI.replace('"3002"', "3002"),
        f"```toml\n{MINI}\n```\n",
    ],
)
def test_text_as_people_type_and_paste_it_gives_the_same_product(with_notices, saved):
    assert saved != MINI
    found, clean = (with_notices(text).product("MINI", "2027-01-04") for text in (saved, MINI))
    assert found == clean


def test_revisions_of_one_root_in_two_cases_all_count(with_notices):
    text = VX + "max_order_size = 10\n" + VX.replace("VX", "vx") + 'regular_open = "8:45 CT"'
    rulebook = with_notices(text)
    assert rulebook.product("VX", "2027-01-04").max_order_size == 10
    assert rulebook.phase("VX", "2027-01-04 08:44") == "extended"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[closure]\n", "not valid TOML.*line 1"),
        pytest.param("a = " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("#" * 300_000, "at most 256 KiB", id="large"),
        ("[[closures]]", "'closures' is not a key.*early_close.*Did you mean closure"),
        ("[[holiday]]", "'holiday' is not a key"),
        ("[closure]\ndate = 2027-03-17", "closure must be a list of tables"),
        ("[[product]]", r"product must be tables each headed by \[\[product.ROOT"),
        ("[product]\nAB = []", "needs at least one table"),
        ("[[closure]]", r"\[\[closure\]\], date is missing; it must be a date from 2018-02-26"),
        ("[[closure]]\nday = 2027-03-17", "'day' is not a key; the keys are date, name"),
        ("[[closure]]\ndate = 20270317", "date must be a date from .* not '20270317'"),
        ("[[closure]]\ndate = 2017-03-17", "date must be a date from 2018-02-26"),
        ("[[closure]]\ndate = 2027-03-13", "date must be a day from Monday to Friday"),
        ("[[early_close]]\ndate = 2027-07-05", "must be a Business Day, such as 2027-07-06"),
        ("[[good_friday_session]]\ndate = 2027-04-02", "a Good Friday, such as 2027-03-26"),
        (MINI + "shard = 7", "shard must be a whole number from 0 to 3, not '7'"),
        (MINI + "tik = 0.05", "'tik' is not a key.*Did you mean tick"),
        (MINI + "tick = 0.00001", "tick must be a number above 0.*at most 4 decimals"),
        (MINI + "tick = 0", "tick must be a number above 0"),
        (MINI + "tick = nan", "tick must be a number above 0"),
        (MINI + "ecrp = 1", "ecrp must be true or false"),
        (MINI + 'market_orders = "yes"', '"never", "regular" or "always", not \'yes\''),
        (MINI + 'expiry = "monthly"', 'expiry must be one of "vix_wednesday"'),
        (MINI + 'regular_close = "3pm"', "regular_close must be a Chicago time of day"),
        (MINI + 'extended_close = "17:30"', "no later than 16:30"),
        (MINI + 'regular_close = "08:00"', "early_close must be after regular_open"),
        (MINI + 'settlement_time = "15:30"', "settlement_time must be within regular hours"),
        (MINI + "min_price = 1_000_000", "min_price must be below max_price"),
        (MINI + "serial_months = 0", "cycle_months must be above 0"),
        (MINI + "cycle = [12]\ncycle_months = 11", "no two symbols are the same"),
        (MINI + 'expiry = "last_business_day"\nweeks = 1', "has no weekly contracts"),
        (MINI + 'kind = "tas"', "underlying must name a future"),
        (MINI + 'underlying = "VX"', r"underlying must be a product on shard 3 \(MGTN\), not VX"),
        (MINI + 'pool = "NONE"', "pool must be a product on shard 3"),
        (MINI + "until = 2027-01-04", "until must be later than every from"),
        (MINI.replace("MGTN", "ES"), "like must be one of VX, "),
        (MINI.replace('like = "MGTN"', ""), "shard is missing; it must be a whole number"),
        (MINI.replace("from = 2027-01-04", ""), "from is missing"),
        (MINI.replace("MINI", "MINI-10"), "2 to 8 letters and digits"),
        ("[[closure]]\ndate = 3/17/2027", "The line is 'date = 3/17/2027'; .* like 2027-03-10"),
        (VX + 'extra_months = ["2028-13"]', "extra_months must be a list of up to 24 months"),
        (VX + 'extra_months = ["2037-01"]', "extra_months must be less than 9 years ahead"),
        (MINI.replace("MINI", "VX4"), "VX4 reads as a week of VX"),
        (VX + "shard = 1", "shard must be the same on all dates"),
        (VX + 'like = "VXM"', "like belongs only in a new product's first revision"),
        (VX + "until = 2028-01-03", "until belongs only to a new product"),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_what_is_allowed(with_notices, text, message):
    with pytest.raises(RulebookError, match=rf"notices\.toml: .*{message}"):
        with_notices(text)


def test_a_file_that_cannot_be_read_is_named(tmp_path, with_notices):
    with pytest.raises(RulebookError, match=r"absent\.toml: the file cannot be read"):
        Rulebook(str(tmp_path / "absent.toml"))
    with pytest.raises(RulebookError, match="save it as UTF-8"):
        with_notices("# Tempête", "utf-32-be")
