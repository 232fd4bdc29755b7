"""The jobs that wait for a journal's writer, in an order that no one sender can dominate."""

import heapq
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Generic, TypeVar

from lasalle_runtime.turns import SERVICE, TURN_SECONDS

T = TypeVar("T")

# After this much work a round takes no more jobs, so that the next one is sure to come.
ROUND_SECONDS = 0.01


@dataclass
class _Lane(Generic[T]):
    """One sender's jobs, each with its number of arrival."""

    jobs: deque[tuple[int, T]] = field(default_factory=deque)
    used_seconds: float = 0.0


class FairQueue(Generic[T]):
    """First come, first served, but a firm that has had a turn's worth waits for the next round.

    Each sender's own jobs stay in order. The service's own never lose their place.
    """

    def __init__(self) -> None:
        # How many jobs have ever been added.
        self.arrivals = 0
        self._lanes: dict[str, _Lane[T]] = {}
        # A heap of each lane's round, its first job's number, and its sender.
        self._order: list[tuple[int, int, str]] = []
        self._round = 0
        self._round_seconds = 0.0
        # The number of the first job that came too late for this round, if it has closed.
        self._closed_at = inf

    def __bool__(self) -> bool:
        return bool(self._lanes)

    def __iter__(self) -> Iterator[T]:
        return (job for lane in self._lanes.values() for _, job in lane.jobs)

    @property
    def senders(self) -> int:
        """How many senders have a job here."""
        return len(self._lanes)

    def add(self, sender: str, job: T) -> None:
        lane = self._lanes.get(sender)
        if lane is None:
            lane = self._lanes[sender] = _Lane()
            in_round = self._round + (self.arrivals >= self._closed_at)
            heapq.heappush(self._order, (in_round, self.arrivals, sender))
        lane.jobs.append((self.arrivals, job))
        self.arrivals += 1

    def first(self, arrivals: int) -> T | None:
        """Returns the next job, unless it is not among that many first arrivals.

        It stays first, whatever is added, until `charge` is called.
        """
        if not self._order or self._order[0][1] >= arrivals:
            return None
        in_round, _, sender = self._order[0]
        if in_round != self._round:
            self._round, self._round_seconds, self._closed_at = in_round, 0.0, inf
        return self._lanes[sender].jobs[0][1]

    def charge(self, seconds: float, *, finished: bool) -> bool:
        """Counts time against the first job's sender. True if that sender has no job left."""
        in_round, _, sender = heapq.heappop(self._order)
        self._round_seconds += seconds
        if self._round_seconds >= ROUND_SECONDS:
            self._closed_at = min(self._closed_at, self.arrivals)
        lane = self._lanes[sender]
        if finished:
            lane.jobs.popleft()
        if not lane.jobs:
            del self._lanes[sender]
            return True
        lane.used_seconds += seconds
        had_turn = (lane.used_seconds >= TURN_SECONDS or not finished) and sender != SERVICE
        if had_turn or lane.jobs[0][0] >= self._closed_at:
            in_round, lane.used_seconds = in_round + 1, 0.0
        heapq.heappush(self._order, (in_round, lane.jobs[0][0], sender))
        return False
