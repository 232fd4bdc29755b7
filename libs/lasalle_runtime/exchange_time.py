"""Exchange time from the clock setting that the session service publishes."""

from lasalle_proto.v1.journal_pb2 import ClockSetting

# The longest move of the clock in one call.
MAX_MOVE_DAYS = 1830
# About a century. A speed near zero would otherwise put a moment at infinity.
FARTHEST_NANOSECONDS = 3 * 10**18


def exchange_time(clock: ClockSetting, wall_time: int) -> int:
    """Returns the exchange's time, in nanoseconds, at a moment of real time."""
    time = clock.time + int(max(wall_time - clock.wall_time, 0) * clock.speed)
    return min(time, clock.stops_at or time)


def wall_time_at(clock: ClockSetting, moment: int) -> int:
    """Returns the real time at which a running clock showed a moment, or at which it was set."""
    return clock.wall_time + int(
        min(max(moment - clock.time, 0) / clock.speed, FARTHEST_NANOSECONDS)
    )


def seconds_until(clock: ClockSetting, wall_time: int, moment: int) -> float | None:
    """Returns the real seconds until a moment of exchange time, or None if it will not come."""
    if not clock.speed or 0 < clock.stops_at < moment:
        return None
    return max(wall_time_at(clock, moment) - wall_time, 0) / 1e9
