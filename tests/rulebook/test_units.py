from lasalle_rulebook import Rulebook
from lasalle_rulebook.times import from_ns, parse_time
from lasalle_rulebook.units import UNITS, is_weekend, next_moment, unit_of


def test_every_product_has_a_unit_and_tas_is_with_its_future():
    assert {unit_of(root) for root in Rulebook().roots()} == set(UNITS)
    roots = ("VX", "VXT", "VXM", "VXMT", "VA", "IBHY", "MGTN", "FBT", "PET")
    assert [unit_of(root) for root in roots] == [1, 1, 1, 1, 2, 2, 2, 3, 3]


def test_the_moments_keep_to_chicago_time_over_a_weekend_on_which_the_clocks_change():
    time, moments = parse_time("2026-10-29 12:00"), []
    for _ in range(8):
        time, kind = next_moment(time)
        moments.append(f"{from_ns(time):%a %H:%M} {kind.value}")
    assert moments == [
        *("Thu 16:05 restart", "Fri 00:00 midnight", "Fri 16:05 stop", "Sat 00:00 midnight"),
        *("Sun 00:00 midnight", "Sun 10:00 start", "Mon 00:00 midnight", "Mon 16:05 restart"),
    ]


def test_the_weekend_runs_from_the_stop_to_the_start_and_a_holiday_is_none():
    stop, start = parse_time("2026-10-30 16:05"), parse_time("2026-11-01 10:00")
    times = (stop - 1, stop, start - 1, start, parse_time("2026-11-26 17:00"))
    assert [is_weekend(time) for time in times] == [False, True, True, False, False]
