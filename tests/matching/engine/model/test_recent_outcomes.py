"""The memory of outcomes is bounded by count and by size."""

from lasalle_matching.engine.model.recent_outcomes import (
    REMEMBERED,
    REMEMBERED_BYTES,
    RecentOutcomes,
    Reply,
)


def test_the_last_hundred_thousand_outcomes_are_kept_and_older_ones_go():
    recent = RecentOutcomes()
    for start in range(0, 2 * REMEMBERED + 1000, 1000):
        request_ids = [str(number) for number in range(start, start + 1000)]
        recent.remember(Reply(b"%d" % start, b""), request_ids)
    assert recent.find(str(REMEMBERED + 1500)).outcomes == b"%d" % (REMEMBERED + 1000)
    assert recent.find("0") is None


def test_huge_outcomes_are_forgotten_sooner():
    recent, huge = RecentOutcomes(), Reply(bytes(REMEMBERED_BYTES // 4), b"")
    for number in range(9):
        recent.remember(huge, [str(number)])
    assert [recent.find(str(number)) is not None for number in (3, 4, 8)] == [False, True, True]
