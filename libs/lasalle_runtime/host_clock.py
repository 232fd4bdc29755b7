"""Real time as one journal's writer believes it, which no jump of the host's clock changes."""

import logging
import sys
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Final

from lasalle_proto.v1.journal_pb2 import ClockSetting
from lasalle_proto.v1.session_pb2 import CLOCK_MODE_REAL
from lasalle_rulebook.times import MINUTE, SECOND
from lasalle_runtime import metrics

logger = logging.getLogger(__name__)

# A step of the host's clock up to this size is a correction. A larger one is a jump.
CORRECTION: Final = 5 * SECOND
# A process that starts later than this after its journal ends does not believe its host.
LONGEST_DOWNTIME: Final = 7 * 24 * 60 * MINUTE
# Session journals its real time at least this often.
ANNOUNCE_EVERY: Final = MINUTE
COMPARE_EVERY: Final = SECOND // 10

if sys.platform == "win32":
    since_boot = partial(time.monotonic_ns)
else:
    # Either goes on while the machine sleeps, and neither freezegun nor time-machine fakes it.
    since_boot = partial(
        time.clock_gettime_ns, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
    )


class HostClock:
    """Reads the host's clock once, then counts the time that passes. All times are nanoseconds.

    `elapsed` is a clock that nobody can set.
    """

    def __init__(
        self, journal: str, host_time: Callable[[], int], elapsed: Callable[[], int] = since_boot
    ) -> None:
        self.elapsed = elapsed
        self._journal = journal
        self._host_time = host_time
        # Real time is `elapsed` plus this.
        self._offset = self._host_offset()
        self._latest = 0
        self._next_comparison = 0
        self._resumed = False
        # While it knows only the earliest that it can be: how much later the host may say it is.
        self._leeway = 0
        # How far ahead the host's clock is, if it is not believed.
        self.jump = 0

    def now(self, speed: float) -> int:
        """Returns the real time, for an exchange whose clock runs at this speed."""
        elapsed = self.elapsed()
        if elapsed >= self._next_comparison:
            self._next_comparison = elapsed + COMPARE_EVERY
            self._compare(speed)
        # After a correction backwards it waits.
        if (now := elapsed + self._offset) > self._latest:
            self._latest = now
        return self._latest

    def host_time(self) -> int:
        """Returns what the host's clock says, right or wrong."""
        return self._host_time()

    def resume(self, clock: ClockSetting, reached: int) -> None:
        """Checks itself against the real time that a recovered journal had reached."""
        if clock.mode == CLOCK_MODE_REAL and reached <= clock.wall_time + CORRECTION:
            # The clock may be standing still until real time reaches it.
            reached = clock.accepted_at or reached
        earliest = reached - self.elapsed()
        if clock.accepted_at and earliest - CORRECTION <= self._host_offset() < self._offset:
            # A standby has not heard that a jump backwards was accepted.
            self._set(self._host_offset())
        is_late = not self._resumed and self._offset > earliest + LONGEST_DOWNTIME
        if is_late or self._offset < earliest - CORRECTION:
            self._set(earliest, LONGEST_DOWNTIME)
        self._resumed = True

    def hear(self, announced: int) -> None:
        """Keeps up with the session service's real time, while the host's is not believed."""
        if self._leeway and (offset := announced - self.elapsed()) > self._offset:
            self._set(offset, self._leeway)

    def accept(self, accepted: int) -> None:
        """Takes the Trade Desk's word for the real time. The word may have been a while coming."""
        self._set(accepted - self.elapsed(), 2 * ANNOUNCE_EVERY)

    def _set(self, offset: int, leeway: int = 0) -> None:
        self._offset, self._leeway = offset, leeway
        self._latest = self._next_comparison = 0

    def _compare(self, speed: float) -> None:
        """Follows the host's clock if it can be believed, and reports it if it has jumped."""
        ahead = self._host_offset() - self._offset
        # A fast clock would multiply a correction.
        if abs(ahead) * max(speed, 1) <= CORRECTION or (
            self._leeway and -CORRECTION <= ahead <= self._leeway
        ):
            self._offset += ahead
            self._leeway = ahead = 0
        jump = ahead if abs(ahead) > CORRECTION else 0
        if abs(jump - self.jump) > CORRECTION:
            self.jump = jump
            self._report()

    def _report(self) -> None:
        metrics.HOST_CLOCK_JUMP.labels(self._journal).set(self.jump / SECOND)
        if not self.jump:
            logger.info("The host's clock agrees with %s again.", self._journal)
            return
        logger.error(
            "The host's clock is %s %s %s, which does not follow it. "
            "Put the host's clock right or, if it is right, run `lasalle clock accept`.",
            timedelta(seconds=round(abs(self.jump) / SECOND)),
            "ahead of" if self.jump > 0 else "behind",
            self._journal,
        )

    def _host_offset(self) -> int:
        while True:
            before, host_time, after = self.elapsed(), self._host_time(), self.elapsed()
            # A process that was frozen between the readings would take that for a jump.
            if after - before < COMPARE_EVERY:
                return host_time - after
