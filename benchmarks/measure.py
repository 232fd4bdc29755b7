"""What every benchmark shares."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

import psutil


@dataclass(frozen=True)
class Size:
    """How much work a run does. A quick one has the same workloads, and fewer rounds."""

    rounds: int
    round_trips: int
    # Rounds of what takes seconds each time: a recovery, or the wait for a snapshot.
    recoveries: int
    # In the book of a matcher that is restarted.
    resting_orders: int


OPERATIONS = 200_000
FULL = Size(rounds=5, round_trips=1000, recoveries=3, resting_orders=1_000_000)
QUICK = Size(rounds=3, round_trips=300, recoveries=1, resting_orders=200_000)


@dataclass(frozen=True)
class Line:
    key: str
    value: float
    # What was measured, and its reference.
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"at least {self.at_least:,}"
        return "" if self.at_most is None else f"at most {self.at_most:,}"

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


class Pairs:
    """A measurement and its reference, taken side by side in each round."""

    def __init__(self) -> None:
        self._pairs: list[tuple[float, float]] = []

    def add(self, measured: float, reference: float) -> None:
        self._pairs.append((measured, reference))

    @property
    def ratio(self) -> float:
        return median(measured / reference for measured, reference in self._pairs)

    @property
    def measured(self) -> float:
        return median(measured for measured, _ in self._pairs)

    def describe(self, spell: Callable[[float], str]) -> str:
        measured, reference = (median(values) for values in zip(*self._pairs, strict=True))
        return f"{spell(measured)} against {spell(reference)}"


def per_second(rate: float) -> str:
    return f"{rate:,.0f}/s"


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.2f} ms"


def percentile_99(values: list[float]) -> float:
    return sorted(values)[len(values) * 99 // 100]


def resident_bytes(pid: int) -> int:
    return int(psutil.Process(pid).memory_info().rss)
