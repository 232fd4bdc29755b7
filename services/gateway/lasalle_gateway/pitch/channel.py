"""One feed of one unit: its numbered messages, and the Time messages among them."""

from datetime import time as time_of_day
from typing import NamedTuple

from lasalle_gateway.pitch.codec import MESSAGES
from lasalle_rulebook.times import SECOND, chicago_time, from_ns, to_ns

# How far back the Gap Request Proxy reaches. Older messages are dropped a tenth of that at a time.
HISTORY = 1_000_000
_DROPPED_AT_ONCE = HISTORY // 10


class Run(NamedTuple):
    """A channel's messages from `start` to `end`, in a list that is only ever appended to."""

    # The sequence number of the list's first message.
    first: int
    messages: list[bytes]
    start: int
    end: int
    # It ends in EndOfSession.
    is_last: bool

    @property
    def next_sequence(self) -> int:
        return self.first + self.end


def time_offset(time: int) -> int:
    """Returns the nanoseconds since the whole second, in whole microseconds."""
    return time % SECOND - time % 1000


def midnight_before(time: int) -> int:
    """Returns Chicago's last midnight, in seconds since 1970."""
    return to_ns(chicago_time(from_ns(time).date(), time_of_day())) // SECOND


def time_reference(time: int, trade_date: int) -> bytes:
    midnight = midnight_before(time)
    return MESSAGES["TimeReference"].encode(
        MidnightReference=midnight,
        Time=time // SECOND - midnight,
        TimeOffset=time_offset(time),
        TradeDate=trade_date,
    )


def time_message(second: int, midnight: int) -> bytes:
    return MESSAGES["Time"].encode(Time=second - midnight, EpochTime=second)


class Channel:
    def __init__(self) -> None:
        self.first = 1
        self.messages: list[bytes] = []
        self.has_ended = True
        # Those of the last Time message and the last TimeReference.
        self.second = 0
        self.midnight = 0
        self._runs: list[Run] = []
        self._taken = 0

    def start(self) -> None:
        """Begins again from sequence number 1."""
        self._cut_run()
        self.first, self.messages, self._taken = 1, [], 0
        self.has_ended, self.second, self.midnight = False, 0, 0

    def refer_to(self, time: int, trade_date: int) -> None:
        """Sends a TimeReference."""
        self.midnight = midnight_before(time)
        self.messages.append(time_reference(time, trade_date))

    def send(self, time: int, messages: list[bytes]) -> None:
        """Sends messages whose offsets count from a time's second, after any Time they need."""
        if (second := time // SECOND) != self.second:
            self.second = second
            self.messages.append(time_message(second, self.midnight))
        self.messages += messages

    def take_runs(self) -> list[Run]:
        """Returns what has been sent since the last call."""
        self._cut_run()
        runs, self._runs = self._runs, []
        if len(self.messages) >= HISTORY + _DROPPED_AT_ONCE:
            self.first += len(self.messages) - HISTORY
            self.messages, self._taken = self.messages[-HISTORY:], HISTORY
        return runs

    def history(self) -> Run:
        """Returns an empty run at the end of all that has been sent."""
        end = len(self.messages)
        return Run(self.first, self.messages, end, end, self.has_ended)

    def _cut_run(self) -> None:
        if len(self.messages) > self._taken:
            self._runs.append(self.history()._replace(start=self._taken))
            self._taken = len(self.messages)
