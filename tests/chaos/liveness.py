"""Judges whether trading came back in time, and whether anything is stuck."""

import asyncio
import math
import statistics
from collections import defaultdict
from typing import NamedTuple

# After the loss of a broker or of the active matcher.
RESUME_SECONDS = 30
# During a fault of anything that trading does not need.
GOES_ON_SECONDS = 10
# For anything at all, once every fault is healed.
PATIENCE_SECONDS = 120


class Stuck(Exception):
    """Something did not happen, though no fault stood in its way."""


async def in_time(what, awaitable, seconds=PATIENCE_SECONDS):
    """Returns the result. Raises Stuck, saying `what` was waited for, if it takes too long."""
    try:
        async with asyncio.timeout(seconds) as limit:
            return await awaitable
    except TimeoutError:
        if not limit.expired():
            raise
        raise Stuck(f"stuck: waited {seconds:g} s for {what}") from None


class Flow:
    """When orders were sent and confirmed in each lane, which is one client's way to one shard."""

    def __init__(self):
        self._confirmed = defaultdict(list)

    def note(self, lane, sent, confirmed):
        self._confirmed[lane].append((sent, confirmed))

    def forget(self):
        self._confirmed.clear()

    def silent(self, lanes, since):
        """Returns the lanes that have confirmed no order sent since a time."""
        return [lane for lane in lanes if all(sent < since for sent, _ in self._confirmed[lane])]

    def outage(self, lanes, began, ended):
        """Returns how long the worst lane was without trading while a fault lasted.

        That is until it confirmed an order sent after the fault began, or the longest that such an
        order waited. An order confirmed after the fault ended proves nothing.
        """
        worst = 0.0
        for lane in lanes:
            during = [(s, c) for s, c in self._confirmed[lane] if began <= s and c <= ended]
            first = min((confirmed for _, confirmed in during), default=math.inf)
            worst = max(worst, first - began, *(confirmed - sent for sent, confirmed in during))
        return worst


class Outage(NamedTuple):
    kind: str
    # Infinite if orders did not flow for as long as the fault was watched.
    seconds: float
    target: float


def late(outages):
    """Returns a violation for each fault after which orders did not flow in time."""
    return [
        f"{one.kind}: orders "
        + ("never flowed" if math.isinf(one.seconds) else f"flowed after {one.seconds:.1f} s")
        + f", and the target is {one.target:g} s"
        for one in outages
        if one.seconds > one.target
    ]


def table(outages):
    """Returns lines that give, for each kind of fault, the seconds until orders flowed."""
    lines = [
        f"{'Seconds until orders flowed':48}{'Count':>6}{'Median':>8}{'Worst':>8}{'Target':>8}"
    ]
    for kind, target in sorted({(one.kind, one.target) for one in outages}):
        seconds = [one.seconds for one in outages if one.kind == kind]
        lines.append(
            f"{kind:48}{len(seconds):6}{statistics.median(seconds):8.1f}{max(seconds):8.1f}"
            f"{target:8g}{'  MISSED' if max(seconds) > target else ''}"
        )
    return lines
