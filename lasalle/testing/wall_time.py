"""Real time for a test's exchange, whose running clock must not follow the test's faked one."""

import ctypes
import sys
import time


class _Timespec(ctypes.Structure):
    _fields_ = (("seconds", ctypes.c_long), ("nanoseconds", ctypes.c_long))


if sys.platform == "win32":
    wall_time = time.time_ns
else:
    _clock_gettime = ctypes.PyDLL(None).clock_gettime

    def wall_time() -> int:
        """Nanoseconds since 1970, from the C library, since time-machine fakes all of Python's."""
        now = _Timespec()
        _clock_gettime(time.CLOCK_REALTIME, ctypes.byref(now))
        return int(now.seconds * 10**9 + now.nanoseconds)
