"""The three clock modes, and the timetable that is published ahead of them."""

import pytest

from lasalle_proto.v1 import session_pb2 as api
from lasalle_proto.v1.journal_pb2 import SessionRecord
from lasalle_rulebook.times import SECOND, parse_time
from lasalle_runtime.errors import Refusal

DAY_SECONDS = 86_400


def reason(action, *arguments, **fields):
    with pytest.raises(Refusal) as refusal:
        action(*arguments, **fields)
    return refusal.value.rejection.reason


def test_a_manual_clock_is_still_until_moved(session):
    session.wait(3600)
    assert session.local_time() == "2026-10-28T10:00:00"
    assert session.core.idle_seconds() is None
    session.advance(by_nanoseconds=90 * SECOND)
    assert session.local_time() == "2026-10-28T10:01:30"
    session.advance(next_boundary=True)
    assert session.local_time() == "2026-10-28T15:00:00"


def test_a_move_stops_wherever_settlement_may_have_prices_to_give(session):
    stops = session.advance(local_time="2026-10-29 09:00")
    assert stops[0] == "10-28T15:00"
    assert stops[-3:] == ["10-28T16:00", "10-28T16:05", "10-29T09:00"]
    assert session.core.describe_clock().business_day == "2026-10-29"


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ({"local_time": "2026-10-28 09:59"}, "clock_backwards"),
        ({"by_nanoseconds": -(2**63)}, "clock_backwards"),
        ({"by_nanoseconds": 2**63 - 1}, "invalid_request"),
        ({"time": 2**63 - 1}, "invalid_request"),
        ({}, "invalid_request"),
    ],
)
def test_a_move_back_or_too_far_is_refused(session, target, expected):
    assert reason(session.advance, **target) == expected
    assert session.published() == SessionRecord()


def test_a_fast_clock_runs_at_its_speed_and_can_be_stopped(session_at):
    session = session_at("2026-10-28 10:00", 60)
    session.wait(5)
    assert session.local_time() == "2026-10-28T10:05:00"
    assert session.core.idle_seconds() == 360
    assert session.core.set_speed(0).mode == api.CLOCK_MODE_MANUAL
    session.wait(5)
    assert session.local_time() == "2026-10-28T10:05:00"


@pytest.mark.parametrize("speed", [-1, 100_001, float("nan"), float("inf")])
def test_a_speed_out_of_range_is_refused(session, speed):
    assert reason(session.core.set_speed, speed) == "invalid_request"


def test_a_fast_clock_that_has_outrun_its_timetable_can_still_be_moved(session_at):
    session = session_at("2026-10-28 10:00", 3600)
    session.wall_time += 400 * SECOND
    target = parse_time("2026-11-20 10:00")
    assert session.core.step_toward(target).time == target


def test_a_real_clock_follows_the_wall_and_cannot_be_moved(session_at):
    session = session_at("2026-10-28 10:00", real=True)
    session.wait(61)
    assert session.local_time() == "2026-10-28T10:01:01"
    assert reason(session.advance, by_nanoseconds=1) == "clock_is_real"
    assert reason(session.core.set_speed, 0) == "clock_is_real"


def test_a_running_clock_has_a_week_of_timetable_ahead_with_no_gap(session_at):
    session = session_at("2026-11-20 10:00", real=True)
    session.wait(3 * DAY_SECONDS)
    days = SessionRecord.FromString(b"".join(session.records)).days
    assert days[-1].start > session.wall_time + 7 * DAY_SECONDS * SECOND
    assert [day.start for day in days[1:]] == [day.end for day in days[:-1]]
    assert "2026-11-26" not in [day.date for day in days]


def test_a_restart_keeps_the_stored_clock_and_publishes_nothing(session):
    session.advance(local_time="2026-10-29 09:00")
    assert session.restart() == SessionRecord()
    assert session.local_time() == "2026-10-29T09:00:00"


def test_a_fast_clock_goes_on_from_where_the_timetable_ran_out(session_at):
    session = session_at("2026-10-28 10:00", 60)
    last = SessionRecord.FromString(session.records[-1]).days[-1]
    session.wall_time += 3 * DAY_SECONDS * SECOND
    assert session.restart().clock.time == last.end


def test_notices_changed_at_a_restart_change_only_the_days_to_come(session, tmp_path):
    notices = tmp_path / "notices.toml"
    notices.write_text("[[early_close]]\ndate = 2026-10-28\n[[closure]]\ndate = 2026-10-29")
    today = SessionRecord.FromString(session.records[0]).days[0]
    (coming,) = session.restart(notices).days
    assert (coming.date, coming.previous_date, coming.start) == (
        "2026-10-30",
        today.date,
        today.end,
    )
    assert {listed.periods[0].start for listed in coming.products} == {today.end}
    assert session.core.describe_clock().next_boundary == parse_time("2026-10-28 15:00")
    assert session.restart(notices) == SessionRecord()


def test_a_real_clock_comes_to_the_last_date_and_stays_there(session_at):
    session = session_at("2099-12-15 10:00", real=True)
    for _ in range(10):
        session.wait(2 * DAY_SECONDS)
    assert session.local_time() == "2099-12-31T16:04:59"
    assert session.core.idle_seconds() is None
    session.restart()
    assert session.local_time() == "2099-12-31T16:04:59"
