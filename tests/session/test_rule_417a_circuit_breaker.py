"""Market-wide halts (Rule 417A), and the Trade Desk's own (Rule 418)."""

import pytest

from lasalle_proto.v1 import session_pb2 as api
from lasalle_proto.v1.journal_pb2 import SessionRecord
from lasalle_rulebook.times import MINUTE, SECOND, parse_time
from lasalle_runtime.errors import Refusal
from tests.support.floor import price

LEVEL_1, LEVEL_2, LEVEL_3 = "4650", "4350", "4000"


def halts(session, value, close="5000"):
    """The minutes for which this value of the S&P 500 halts each product."""
    request = api.PublishIndexRequest(name="SPX", value=price(value), close=price(close))
    session.core.publish_index(request)
    now = session.core.now()
    return {one.product: (one.halted_until - now) // MINUTE for one in session.published().halts}


def test_rule_417a_each_product_halts_for_its_own_time_and_crypto_is_exempt(session):
    assert halts(session, LEVEL_1) == {
        **dict.fromkeys(["VX", "VXM", "VXT", "VXMT", "VA", "UX"], 10),
        **dict.fromkeys(["IBHY", "IBIG", "IEMD", "IBYO", "IBGO", "MGTN"], 15),
    }


def test_rule_417a_each_level_halts_once_a_day(session):
    minutes = []
    for value in ("4650.01", LEVEL_1, "4350.01", LEVEL_2, LEVEL_1, "4000.01", LEVEL_3, LEVEL_3):
        minutes.append(halts(session, value).get("VX"))
        session.advance(by_nanoseconds=20 * MINUTE)
    # Level 3 comes at 12:00, and the Business Day ends at 16:05.
    assert minutes == [None, 10, None, 10, None, None, 245, None]
    session.advance(local_time="2026-10-29 10:00")
    assert halts(session, LEVEL_1)["VX"] == 10


@pytest.mark.parametrize(
    ("time", "value", "halted"),
    [
        ("10-28 08:30:00", LEVEL_1, False),
        ("10-28 08:30:01", LEVEL_1, True),
        ("10-28 14:25:00", LEVEL_2, True),
        ("10-28 14:25:01", LEVEL_2, False),
        ("10-28 08:29:59", LEVEL_3, False),
        ("10-28 15:00:00", LEVEL_3, True),
        ("10-28 15:00:01", LEVEL_3, False),
        ("11-27 11:25:00", LEVEL_1, True),
        ("11-27 11:25:01", LEVEL_1, False),
        ("11-27 11:59:00", LEVEL_3, True),
        ("09-07 10:00:00", LEVEL_3, False),
    ],
)
def test_rule_417a_has_cut_off_times_that_move_on_an_early_close(session_at, time, value, halted):
    assert bool(halts(session_at(f"2026-{time}"), value)) == halted


def test_rule_417a_a_fall_is_measured_from_the_prior_days_last_value(session):
    with pytest.raises(Refusal) as refusal:
        halts(session, LEVEL_1, close=None)
    assert refusal.value.rejection.reason == "no_prior_close"
    halts(session, "6000")
    session.advance(local_time="2026-10-29 10:00")
    assert not halts(session, "5580.01", close=None)
    assert halts(session, "5580", close=None)


@pytest.mark.parametrize("value", [None, 0, -1, 2**63 - 1])
def test_an_index_value_out_of_range_is_refused(session, value):
    with pytest.raises(Refusal, match="above 0"):
        session.core.publish_index(api.PublishIndexRequest(name="MGTN", value=value))
    assert session.published() == SessionRecord()


def test_rule_418_a_trade_desk_halt_takes_tas_along_and_outlasts_a_market_wide_one(session):
    session.core.halt(api.HaltRequest(product="vx", note="A drill"))
    named = [(one.product, one.rule, one.note) for one in session.published().halts]
    assert named == [(root, "Rule 418(a)(ix)", "A drill") for root in ("VX", "VXT")]
    halts(session, LEVEL_1)
    session.advance(by_nanoseconds=10 * MINUTE)
    assert [session.phase(root) for root in ("VX", "VXT", "VXM")] == ["halted", "halted", "regular"]


def test_rule_418_the_trade_desk_ends_any_halt_and_may_queue_first(session):
    halts(session, LEVEL_3)
    session.core.resume(api.ResumeRequest(product="MGTN", queuing_seconds=30))
    (halt,) = session.published().halts
    now = parse_time("2026-10-28 10:00")
    assert (halt.halted_until, halt.queuing_until) == (now, now + 30 * SECOND)
    assert session.core.describe_clock().next_boundary == halt.queuing_until


def test_a_halt_of_an_unknown_product_is_refused(session):
    with pytest.raises(Refusal, match="'VIX' is not listed"):
        session.core.halt(api.HaltRequest(product="VIX"))


@pytest.mark.parametrize("name", ["SP500", "VIX", "MGTN/Z6", ""])
def test_an_index_that_nothing_uses_is_refused(session, name):
    with pytest.raises(Refusal, match=r"is not an index\. Use SPX"):
        session.core.publish_index(api.PublishIndexRequest(name=name, value=price("5000")))
    assert session.published() == SessionRecord()
