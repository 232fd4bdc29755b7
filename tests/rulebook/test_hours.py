from datetime import UTC, date, timedelta
from itertools import pairwise

import pytest

from lasalle_rulebook import Phase, Rulebook, RulebookError
from lasalle_rulebook.times import parse_time
from tests.support.timetables import product_day, starts, trading


def test_pp_xix_labor_day_has_two_segments_each_with_a_cancel_only_period(rulebook):
    assert starts(rulebook.hours("VX", "2026-09-08")) == [
        "Fri 16:05 suspended",
        "Sun 15:50 restarted",
        "Sun 16:00 queuing",
        "Sun 17:00 extended",
        "Mon 10:30 cancel_only",
        "Mon 10:35 suspended",
        "Mon 16:35 restarted",
        "Mon 16:45 queuing",
        "Mon 17:00 extended",
        "Tue 08:30 regular",
        "Tue 15:00 extended",
        "Tue 16:00 cancel_only",
    ]


def test_pp_xix_xbtf_queues_overnight_and_takes_cancels_from_1500_to_1605(rulebook):
    periods = rulebook.hours("xbtf", "2026-09-08")
    assert starts(periods) == [
        "Fri 16:05 suspended",
        "Mon 16:50 restarted",
        "Mon 17:00 queuing",
        "Tue 08:30 regular",
        "Tue 15:00 cancel_only",
    ]
    assert periods[-1].end.isoformat() == "2026-09-08T16:05:00-05:00"


@pytest.mark.parametrize(
    ("root", "day", "expected"),
    [
        ("VX", "2026-01-09", "extended 15:00-16:00"),
        ("XBTF", "2026-01-09", "suspended 15:00-16:00"),
        ("VX", "2026-01-12", "cancel_only 16:00-16:05"),
        ("VXT", "2026-01-12", "cancel_only 15:00-16:05"),
        ("VA", "2026-01-12", "cancel_only 15:15-16:05"),
        ("UX", "2026-01-12", "cancel_only 15:00-16:05"),
        ("IBHY", "2026-11-27", "cancel_only 12:00-12:20"),
    ],
)
def test_pp_xix_cancel_only_periods_begin_on_2026_01_12(rulebook, root, day, expected):
    last = rulebook.hours(root, day)[-1]
    assert f"{last.phase} {last.start:%H:%M}-{last.end:%H:%M}" == expected


@pytest.mark.parametrize("root", ["VX", "VXM", "AMT1", "AMB1", "AMB3", "AMW"])
def test_rule_1202b_the_afternoon_queuing_period_ends_on_2021_12_06(rulebook, root):
    assert starts(rulebook.hours(root, "2021-12-03"))[-3:] == [
        "Fri 08:30 regular",
        "Fri 15:15 queuing",
        "Fri 15:30 extended",
    ]
    assert starts(rulebook.hours(root, "2021-12-06"))[-2:] == [
        "Mon 08:30 regular",
        "Mon 15:00 extended",
    ]


def test_rule_1502b_bonds_gain_extended_hours_on_2023_08_07(rulebook):
    before = ["Fri 08:30-Fri 15:00 regular"]
    after = ["Sun 17:00-Mon 08:30 extended", "Mon 08:30-Mon 15:00 regular"]
    for root in ("IBHYT", "IBIGT"):
        assert trading(rulebook.hours(root, "2023-08-04", "2023-08-07")) == before + after
    for root in ("IBHY", "IBIG"):
        hours = trading(rulebook.hours(root, "2023-08-04", "2023-08-07"))
        assert hours == [*before, *after, "Mon 15:00-Mon 16:00 extended"]
    assert trading(rulebook.hours("IBYO", "2023-08-07")) == after[1:]


@pytest.mark.parametrize(
    ("day", "tas_close", "settlement"),
    [
        ("2019-11-29", "12:13", "12:15"),
        ("2020-10-23", "15:13", "15:15"),
        ("2020-10-26", "14:58", "15:00"),
        ("2020-11-27", "11:58", "12:00"),
        ("2021-01-22", "14:58", "15:00"),
        ("2021-01-25", "15:00", "15:00"),
        ("2021-12-06", "15:00", "15:00"),
        ("2026-11-27", "12:00", "12:00"),
    ],
)
def test_rule_1202q_tas_closes_by_the_settlement_time(rulebook, day, tas_close, settlement):
    tas = product_day(rulebook, "VXT", day)
    assert trading(tas.periods)[-1].endswith(f"{tas_close} regular")
    assert tas.settlement_time is None
    assert f"{product_day(rulebook, 'VX', day).settlement_time:%H:%M}" == settlement


@pytest.mark.parametrize(
    ("root", "day", "settlement"),
    [
        ("AMB3", "2021-12-03", "15:15"),
        ("AMB3", "2021-12-06", "15:00"),
        ("AMB3", "2022-11-25", "12:15"),
        ("MGTN", "2026-11-27", "12:00"),
        ("IBHY", "2026-11-27", "12:00"),
        ("VA", "2026-11-30", "15:15"),
    ],
)
def test_each_product_has_its_own_settlement_time(rulebook, root, day, settlement):
    assert f"{product_day(rulebook, root, day).settlement_time:%H:%M}" == settlement


def delays(rulebook, root, day, seed):
    """How late each queuing period starts, in seconds."""
    pairs = zip(
        rulebook.hours(root, day), product_day(rulebook, root, day, seed).periods, strict=True
    )
    return [
        (late.start - due.start).total_seconds() for due, late in pairs if due.phase == "queuing"
    ]


@pytest.mark.parametrize(
    ("root", "day", "least_seconds"),
    [
        ("VX", "2021-09-07", [0, None, None]),
        ("VXT", "2021-09-07", [3, None]),
        ("IBHY", "2021-09-07", [0]),
        ("VX", "2021-12-03", [0, None]),
        ("VX", "2021-12-06", [3]),
        ("VX", "2022-09-06", [3, 3]),
        ("VXT", "2022-09-06", [0, 0]),
    ],
)
def test_rule_405a_random_seconds_swap_on_2021_12_06(rulebook, root, day, least_seconds):
    by_period = zip(*(delays(rulebook, root, day, seed) for seed in range(20)), strict=True)
    for least, seen in zip(least_seconds, by_period, strict=True):
        if least is None:
            assert set(seen) == {0}
        else:
            assert least <= min(seen) < least + 1 < least + 2 < max(seen) < least + 3


def test_rule_405a_a_seed_repeats_and_products_share_a_segments_delay(rulebook):
    assert Rulebook().timetable("2026-09-08", 7) == rulebook.timetable("2026-09-08", 7)
    holiday, evening = delays(rulebook, "VX", "2026-09-08", 7)
    assert holiday != evening
    assert delays(rulebook, "FBT", "2026-09-08", 7) == [evening]


def test_open_business_day_and_trade_date_are_three_questions(rulebook):
    assert rulebook.is_open("VX", "2026-01-19 09:00")
    assert not rulebook.is_open("FBT", "2026-01-19 09:00")
    assert not rulebook.is_business_day("2026-01-19")
    assert rulebook.business_day_of("2026-01-19 09:00") == date(2026, 1, 20)


@pytest.mark.parametrize(
    ("moment", "phase", "day"),
    [
        ("2026-09-04 15:59:59.999999999", Phase.EXTENDED, "2026-09-04"),
        ("2026-09-04 16:00", Phase.CANCEL_ONLY, "2026-09-04"),
        ("2026-09-04 16:05", Phase.SUSPENDED, "2026-09-08"),
        (parse_time("2026-09-08 16:45"), Phase.QUEUING, "2026-09-09"),
        ("2018-02-25 17:00", Phase.EXTENDED, "2018-02-26"),
        ("2099-12-31 12:00", Phase.REGULAR, "2099-12-31"),
    ],
)
def test_a_period_includes_its_start_and_excludes_its_end(rulebook, moment, phase, day):
    assert rulebook.phase("vx", moment) == phase
    assert str(rulebook.business_day_of(moment)) == day


def test_the_sunday_open_follows_daylight_saving(rulebook):
    opens = [rulebook.timetable(day).opens.astimezone(UTC) for day in ("2026-03-02", "2026-03-09")]
    assert [f"{moment:%d %H:%M}" for moment in opens] == ["01 23:00", "08 22:00"]
    weekend = rulebook.hours("VX", "2026-03-09")[0]
    assert weekend.end - weekend.start == timedelta(hours=46, minutes=45)


def test_a_timetable_describes_the_whole_day(rulebook):
    day = rulebook.timetable("2026-11-27")
    assert (str(day.previous_date), str(day.next_date)) == ("2026-11-25", "2026-11-30")
    assert [f"{moment:%a %H:%M}" for moment in (day.start, day.opens, day.closes, day.end)] == [
        "Wed 16:05",
        "Wed 17:00",
        "Fri 12:15",
        "Fri 12:20",
    ]
    week = [rulebook.timetable(f"2026-11-{number}") for number in (23, 24, 27)]
    assert [each.follows_settlement for each in week] == [False, True, False]
    assert [each.closes_early for each in week] == [False, False, True]


def test_periods_cover_all_time_for_every_product_to_2040(rulebook):
    lasting = {
        each.product.root: each.periods for each in rulebook.timetable("2040-12-31").products
    }
    assert len(lasting) == 17
    for root in rulebook.roots():
        periods = rulebook.hours(root, "2018-02-26", "2040-12-31")
        assert periods[0].start == rulebook.timetable(periods[0].business_day).start
        assert periods[-1].end == rulebook.timetable(periods[-1].business_day).end
        assert root not in lasting or periods[-1] == lasting[root][-1]
        for earlier, later in pairwise(periods):
            assert earlier.start < earlier.end == later.start
            assert (earlier.phase, earlier.business_day) != (later.phase, later.business_day)


@pytest.mark.parametrize(
    ("question", "arguments", "message"),
    [
        ("hours", ("VX", "2018-02-23"), "runs from 2018-02-26"),
        ("hours", ("VX", "2026-01-01", "9999-12-31"), "to 2099-12-31"),
        ("hours", ("VX", "2026-09-09", "2026-09-08"), "before it starts"),
        ("hours", ("MGNT", "2026-09-08"), "Did you mean MGTN"),
        ("hours", ("MGTN", "2025-12-05"), "first Business Day is 2025-12-08"),
        ("phase", ("XBT", "2019-06-20 10:00"), "last Business Day was 2019-06-19"),
        ("business_day_of", ("2018-02-24 23:59",), "runs from 2018-02-26"),
        ("business_day_of", (10**30,), "outside the years"),
        ("timetable", ("2026-09-07",), "the next is 2026-09-08"),
    ],
)
def test_a_question_with_no_answer_gets_a_message(rulebook, question, arguments, message):
    with pytest.raises(RulebookError, match=message):
        getattr(rulebook, question)(*arguments)


def test_a_product_has_no_hours_before_it_is_listed(rulebook):
    assert not rulebook.is_open("MGTN", "2025-12-05 10:00")
    assert rulebook.hours("MGTN", "2025-12-01", "2025-12-08") == rulebook.hours(
        "MGTN", "2025-12-08"
    )
