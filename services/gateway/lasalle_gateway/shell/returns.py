"""Has a waiting clock give a session time to log in again after the daily restart."""

import asyncio

from lasalle_runtime.traffic import FirmTraffic

RETURN_SECONDS = 3.0


class Returns:
    """A firm counts as connected while it is expected, and as busy once it could log in."""

    def __init__(self) -> None:
        # By port.
        self._expected: dict[str, FirmTraffic] = {}
        self._timers: dict[str, asyncio.TimerHandle] = {}

    def expect(self, port: str, traffic: FirmTraffic) -> None:
        self.forget(port)
        self._expected[port] = traffic
        traffic.returning += 1

    def start_timers(self) -> None:
        """Notes that logins are taken."""
        for port in self._expected.keys() - self._timers.keys():
            self._expected[port].owed += 1
            loop = asyncio.get_running_loop()
            self._timers[port] = loop.call_later(RETURN_SECONDS, self.forget, port)

    def forget(self, port: str) -> None:
        if (traffic := self._expected.pop(port, None)) is not None:
            traffic.returning -= 1
            if timer := self._timers.pop(port, None):
                timer.cancel()
                traffic.owed -= 1

    def forget_all(self) -> None:
        for port in list(self._expected):
            self.forget(port)
