"""An event loop on which waiting takes no time, and every run goes the same way."""

import asyncio
import selectors
from itertools import count

from lasalle_runtime.turns import TURN_SECONDS, running_turns


class _SkippingSelector(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task is waiting, and no timer is set"
        self.now += timeout
        return []


def _count_readings():
    """Ends a turn after a few readings of the stopwatch, so that most long steps are paused."""
    running_turns().stopwatch = count(0, TURN_SECONDS / 11).__next__


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._skipping = _SkippingSelector()
        super().__init__(self._skipping)
        self.call_soon(_count_readings)

    def time(self):
        return self._skipping.now

    def run_in_executor(self, executor, function, *arguments):
        done = self.create_future()
        done.set_result(function(*arguments))
        return done
