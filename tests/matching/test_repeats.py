"""The memory of outcomes is bounded by count and by size."""

from lasalle_matching.engine.repeats import REMEMBERED, REMEMBERED_BYTES, Repeats


def test_the_last_hundred_thousand_outcomes_are_kept_and_older_ones_go():
    repeats = Repeats()
    for start in range(0, 2 * REMEMBERED + 1000, 1000):
        repeats.remember(b"%d" % start, [str(number) for number in range(start, start + 1000)])
    assert repeats.find(str(REMEMBERED + 1500)) == b"%d" % (REMEMBERED + 1000)
    assert repeats.find("0") is None


def test_huge_outcomes_are_forgotten_sooner():
    repeats, huge = Repeats(), bytes(REMEMBERED_BYTES // 4)
    for number in range(9):
        repeats.remember(huge, [str(number)])
    assert [repeats.find(str(number)) is not None for number in (3, 4, 8)] == [False, True, True]
