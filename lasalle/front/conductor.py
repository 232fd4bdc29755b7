"""Moves the clock in stages: for the firms' systems to react, and for a market to come along.

Session only knows the time. Who is connected is known to every process in part, so the one address
is where a move can wait.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext, suppress
from copy import copy
from functools import partial
from typing import Any, Protocol

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message

from lasalle.front.front import DESCRIPTORS, GATEWAY_SERVICE, SERVED, service_of
from lasalle.front.inner_calls import Answer, InnerCalls
from lasalle.front.quiet import Quiet, Wait, look
from lasalle.front.upstream import request_of
from lasalle_proto.v1 import session_pb2 as session
from lasalle_proto.v1.common_pb2 import Done
from lasalle_proto.v1.gateway_pb2 import CatchUpRequest
from lasalle_proto.v1.session_pb2 import AdvanceClockRequest, Clock
from lasalle_proto.v1.testing_pb2 import Activity
from lasalle_runtime.errors import Refusal
from lasalle_runtime.names import DESK_COMMANDS, MATCHING, SESSION
from lasalle_runtime.serving.rpc import Behavior, Code, Context, fail

_SESSION = DESCRIPTORS[SESSION].methods_by_name
_ADVANCE = _SESSION["AdvanceClock"]
_CATCH_UP = GATEWAY_SERVICE.methods_by_name["CatchUp"]
# The calls that change something, other than a firm's orders.
_CONTROL_CALLS = {
    method
    for service in SERVED
    for method in service.methods
    if "request_id" in method.input_type.fields_by_name
    and (service_of(method) != MATCHING or method.name in DESK_COMMANDS)
}


class Escort(Protocol):
    """A market that is taken along on every move."""

    firms: Collection[str]

    def turns(self, after: int, until: int) -> list[int]:
        """Returns the times of its price path after one time, up to and including another."""

    async def step(self) -> None: ...

    async def catch_up(self) -> None:
        """Acts only where a phase has changed."""

    def paused(self) -> AbstractContextManager[None]:
        """Keeps it from taking steps by itself."""


class Conductor:
    """Answers the calls that wait, and gives every other to `answer`."""

    def __init__(self, answer: Answer, has_gateway: Callable[[], bool]) -> None:
        self._has_gateway = has_gateway
        self._answer = answer
        self._moving = asyncio.Lock()
        self._staged = {
            "AdvanceClock": self._advance,
            "SetClockSpeed": self._set_clock_speed,
            "WaitForQuiet": self._wait_for_quiet,
            "Disconnect": self._drop_streams,
            "DropSession": self._drop_streams,
            "Crash": self._drop_streams,
            "StartOutage": self._start_outage,
            "EndOutage": self._end_outage,
            "Reset": self._reset,
        }
        self.take_along(None)

    def take_along(self, escort: Escort | None) -> None:
        """Sets the market, or none, and forgets what is known of the firms."""
        self._escort = escort
        self._quiet = Quiet(escort.firms if escort else ())
        # The speed of a clock that a move has stopped. An outage of session may leave it owed.
        self._held_speed = 0.0

    def behaviors(self) -> dict[MethodDescriptor, Behavior]:
        """Returns what answers each RPC of the one address."""
        methods = [method for service in SERVED for method in service.methods]
        return {method: partial(self.answer, method) for method in methods}

    async def answer(
        self, method: MethodDescriptor, request: Any, context: Context
    ) -> bytes | None:
        """Answers any call. A control call returns only once the gateway has sent what followed."""
        reply = await self._answer_in_stages(method, request, context)
        if method in _CONTROL_CALLS and self._has_gateway() and context.code() in (None, Code.OK):
            # The call itself has succeeded, and a gateway that is away catches up when it is back.
            with suppress(Refusal):
                await InnerCalls(self._answer, context).make(_CATCH_UP, CatchUpRequest(), Done)
        return reply

    async def _answer_in_stages(
        self, method: MethodDescriptor, request: Any, context: Context
    ) -> bytes | None:
        stage = self._staged.get(method.name)
        # Bytes that are no request are the service's to refuse.
        if stage is None or (parsed := request_of(method, request)) is None:
            return await self._answer(method, request, context)
        try:
            reply = await stage(InnerCalls(self._answer, context), method, parsed)
        except Exception as error:
            fail(context, method.name, error)
            return b""
        return reply.SerializeToString()

    async def _set_clock_speed(
        self, calls: InnerCalls, method: MethodDescriptor, request: Any
    ) -> Message:
        clock = await calls.make(method, request, Clock)
        self._held_speed = 0.0
        return clock

    async def _wait_for_quiet(
        self, calls: InnerCalls, method: MethodDescriptor, request: Any
    ) -> Message:
        await _first_look(calls, method, request)
        with self._market_paused():
            await self._quiet.wait(calls, Wait.of(request))
        return Done()

    async def _drop_streams(
        self, calls: InnerCalls, method: MethodDescriptor, request: Any
    ) -> Message:
        done = await self._start_outage(calls, method, request)
        self._quiet.fault_has_ended()
        return done

    async def _start_outage(
        self, calls: InnerCalls, method: MethodDescriptor, request: Any
    ) -> Message:
        before = await _first_look(calls, method, request)
        done = await calls.make(method, request, Done)
        self._quiet.expect_back(before)
        return done

    async def _end_outage(
        self, calls: InnerCalls, method: MethodDescriptor, request: Any
    ) -> Message:
        done = await calls.make(method, request, Done)
        self._quiet.fault_has_ended()
        if request.service == SESSION and not self._moving.locked():
            await self._let_clock_run(calls)
        return done

    async def _reset(self, calls: InnerCalls, method: MethodDescriptor, request: Any) -> Message:
        # A move that is under way would otherwise go on in the new exchange.
        async with self._moving:
            return await calls.make(method, request, Done)

    async def _advance(self, calls: InnerCalls, method: MethodDescriptor, request: Any) -> Message:
        waits = request.HasField("quiet_seconds")
        if request.destination_only or not (waits or self._escort):
            return await calls.make(_ADVANCE, request, Clock)
        async with self._moving:
            before = await _first_look(calls, method, request) if waits else None
            wait = Wait.of(request) if waits else None
            # Session journals the destination under the request id, so a repeat goes no further.
            plan = copy(request)
            plan.destination_only = True
            with self._market_paused():
                async with self._clock_held(calls) if wait else nullcontext():
                    destination = await calls.make(_ADVANCE, plan, Clock)
                    there = False
                    # A caller that acts at each stop may have told the system something directly.
                    if wait and before is not None:
                        if self._quiet.has_rested(before, wait) and not request.one_stop:
                            there = self._quiet.is_anybody_there(before, wait)
                        else:
                            there = await self._quiet.wait(calls, wait)
                    await self._move(calls, request, destination, wait, there)
            clock = await _read_clock(calls)
        clock.moving_to, clock.at_boundary = destination.moving_to, destination.at_boundary
        return clock

    async def _move(
        self,
        calls: InnerCalls,
        request: AdvanceClockRequest,
        destination: Clock,
        wait: Wait | None,
        there: bool,
    ) -> None:
        """Goes from stop to stop. Boundaries are stops only while some firm is `there`."""
        end, last = destination.time, destination.moving_to or destination.time
        stop = None
        while stop != end:
            clock = await _read_clock(calls, request.products)
            turns = self._escort.turns(clock.time, end) if self._escort else []
            boundaries = [clock.next_boundary] if there and clock.next_boundary > clock.time else []
            stop = min([end, *turns[:1], *boundaries])
            await _move_to(calls, stop)
            if self._escort:
                steps = stop == last or stop in turns[:1]
                await (self._escort.step() if steps else self._escort.catch_up())
            if wait:
                there = await self._quiet.wait(calls, wait)

    def _market_paused(self) -> AbstractContextManager[None]:
        return self._escort.paused() if self._escort else nullcontext()

    @asynccontextmanager
    async def _clock_held(self, calls: InnerCalls) -> AsyncIterator[None]:
        """Keeps a fast clock from running on past a stop."""
        clock = await _read_clock(calls)
        try:
            if clock.mode == session.CLOCK_MODE_FAST:
                self._held_speed = clock.speed
                await _set_speed(calls, 0)
            yield
        finally:
            await self._let_clock_run(calls)

    async def _let_clock_run(self, calls: InnerCalls) -> None:
        if self._held_speed:
            await _set_speed(calls, self._held_speed)
            self._held_speed = 0.0


async def _first_look(calls: InnerCalls, method: MethodDescriptor, request: Message) -> Activity:
    """Returns what the firms are doing. A caller of another role is refused for its own call."""
    try:
        return await look(calls)
    except Refusal as refusal:
        if refusal.rejection.reason == "forbidden":
            await calls.make(method, request, Done)
        raise


async def _read_clock(calls: InnerCalls, products: Collection[str] = ()) -> Clock:
    return await calls.make(_SESSION["GetClock"], session.GetClockRequest(products=products), Clock)


async def _set_speed(calls: InnerCalls, speed: float) -> None:
    await calls.make(_SESSION["SetClockSpeed"], session.SetClockSpeedRequest(speed=speed), Clock)


async def _move_to(calls: InnerCalls, time: int) -> None:
    try:
        await calls.make(_ADVANCE, AdvanceClockRequest(time=time), Clock)
    except Refusal as refusal:
        # A running clock may have passed it by itself, or this is a repeat.
        if refusal.rejection.reason != "clock_backwards":
            raise
