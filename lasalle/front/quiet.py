"""Waits until the firms' systems have been told what happened, and have finished reacting."""

import asyncio
import math
from collections.abc import Collection
from dataclasses import dataclass

from lasalle.client.timers import monotonic
from lasalle.front.everywhere import GET_ACTIVITY
from lasalle.front.inner_calls import InnerCalls
from lasalle_proto.v1.session_pb2 import AdvanceClockRequest
from lasalle_proto.v1.testing_pb2 import (
    Activity,
    FirmActivity,
    GetActivityRequest,
    WaitForQuietRequest,
)
from lasalle_runtime.errors import invalid

MAX_QUIET_SECONDS = 60
MAX_HOLD_SECONDS = 600
HOLD_SECONDS = 5.0
# The hold once a firm has shown that it never rests.
RESTLESS_HOLD_SECONDS = 1.0
# A firm with no stream counts as connected for this much longer than the quiet, after a call.
POLLING_SECONDS = 1.0
# One whose last stream has ended counts for this long, in case it opens another.
LEAVING_SECONDS = 0.25
# How long a firm has to open again the streams that a fault has dropped.
RETURN_SECONDS = 3.0
LOOKS_PER_QUIET = 5
LOOK_SECONDS = (0.005, 0.05)


@dataclass(frozen=True)
class Wait:
    """What a request asks of each wait. AdvanceClockRequest explains both."""

    quiet_seconds: float
    hold_seconds: float | None

    @classmethod
    def of(cls, request: AdvanceClockRequest | WaitForQuietRequest) -> "Wait":
        if not 0 <= request.quiet_seconds <= MAX_QUIET_SECONDS:
            raise invalid(f"The quiet is 0 to {MAX_QUIET_SECONDS} seconds.")
        if not 0 <= request.hold_seconds <= MAX_HOLD_SECONDS:
            raise invalid(f"The hold is 0 to {MAX_HOLD_SECONDS} seconds.")
        given = request.HasField("hold_seconds")
        return cls(request.quiet_seconds, request.hold_seconds if given else None)


async def look(calls: InnerCalls, *, catch_up: bool = False) -> Activity:
    return await calls.make(GET_ACTIVITY, GetActivityRequest(catch_up=catch_up), Activity)


class Quiet:
    """`ignored` are the firms of the simulated market."""

    def __init__(self, ignored: Collection[str] = ()) -> None:
        self._ignored = {"", *ignored}
        self._restless = False
        # What had been sent by the end of the last wait, and how long its quiet was.
        self._rested: tuple[object, float] = (None, 0.0)
        # By firm: how many streams it had before a fault.
        self._expected: dict[str, int] = {}
        self._expected_until = 0.0

    def expect_back(self, before: Activity) -> None:
        """Notes the streams that were open before a fault. Call `fault_has_ended` afterwards."""
        # During an outage they are gone already, and a second fault must not forget them.
        if 0 < self._expected_until < monotonic():
            self._expected = {}
        for firm in self._systems(before):
            self._expected[firm.firm] = max(firm.streams, self._expected.get(firm.firm, 0))
        self._expected_until = 0.0

    def fault_has_ended(self) -> None:
        self._expected_until = monotonic() + RETURN_SECONDS

    def has_rested(self, activity: Activity, wait: Wait) -> bool:
        """Whether nothing has happened since a wait that was as long."""
        sent, seconds = self._rested
        return sent == _sent(activity) and seconds >= wait.quiet_seconds

    def is_anybody_there(self, activity: Activity, wait: Wait) -> bool:
        def is_there(firm: FirmActivity) -> bool:
            counts_for = LEAVING_SECONDS if firm.left else wait.quiet_seconds + POLLING_SECONDS
            is_expected = firm.returning > 0 or firm.held_back
            return firm.streams > 0 or is_expected or firm.idle_seconds < counts_for

        return any(map(is_there, self._systems(activity))) or self._awaits_return(activity)

    async def wait(self, calls: InnerCalls, wait: Wait) -> bool:
        """Returns once the firms have rested or the hold is over, and says if any is connected.

        Silence is counted in looks, so that the exchange's own busy time does not pass for it.
        """
        shortest, longest = LOOK_SECONDS
        pause = min(max(wait.quiet_seconds / LOOKS_PER_QUIET, shortest), longest)
        usual_hold = RESTLESS_HOLD_SECONDS if self._restless else HOLD_SECONDS
        hold = usual_hold if wait.hold_seconds is None else wait.hold_seconds
        deadline = monotonic() + wait.quiet_seconds + hold
        silent_looks, needed = 0, math.ceil(wait.quiet_seconds / pause - 1e-9)
        activity = await look(calls, catch_up=True)
        # The first look is in step with the journals. A later one is only if nothing was sent.
        commands = self._commands(activity)
        while there := self.is_anybody_there(activity, wait):
            busy = activity.sending or any(firm.busy for firm in self._systems(activity))
            if busy or self._awaits_return(activity) or commands != self._commands(activity):
                commands, silent_looks = self._commands(activity), -1
            if silent_looks >= needed or monotonic() >= deadline:
                self._restless = silent_looks < needed
                break
            await asyncio.sleep(pause)
            activity = await look(calls, catch_up=silent_looks < 0)
            # A system cannot react while a delay keeps it waiting for an answer.
            silent_looks += not any(firm.held_back for firm in self._systems(activity))
        self._rested = (_sent(activity), wait.quiet_seconds)
        return there

    def _systems(self, activity: Activity) -> list[FirmActivity]:
        return [firm for firm in activity.firms if firm.firm not in self._ignored]

    def _commands(self, activity: Activity) -> int:
        return sum(firm.commands for firm in self._systems(activity))

    def _awaits_return(self, activity: Activity) -> bool:
        """Whether a firm still has time to open a stream that a fault has dropped."""
        if monotonic() >= self._expected_until:
            return False
        streams = {firm.firm: firm.streams for firm in activity.firms}
        self._expected = {
            firm: count for firm, count in self._expected.items() if streams.get(firm, 0) < count
        }
        return bool(self._expected)


def _sent(activity: Activity) -> object:
    """Returns something that any command changes, whoever sends it, and any new stream."""
    return [(firm.firm, firm.commands, firm.streams) for firm in activity.firms]
