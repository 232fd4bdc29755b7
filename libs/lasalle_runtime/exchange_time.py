"""Exchange time from the clock setting that the session service publishes."""

from lasalle_proto.v1.journal_pb2 import ClockSetting


def exchange_time(clock: ClockSetting, wall_time: int) -> int:
    """Returns the exchange's time, in nanoseconds, at a moment of real time."""
    return clock.time + int(max(wall_time - clock.wall_time, 0) * clock.speed)


def seconds_until(clock: ClockSetting, wall_time: int, moment: int) -> float | None:
    """Returns the real seconds until a moment of exchange time, or None if the clock is still."""
    if not clock.speed:
        return None
    return max(moment - exchange_time(clock, wall_time), 0) / clock.speed / 1e9
