"""TestingService, as far as one process can answer it."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, Protocol

from lasalle_proto.v1 import testing_pb2 as api
from lasalle_proto.v1.common_pb2 import Done
from lasalle_runtime.errors import Refusal, invalid, not_the_one_address
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.faults import Faults
from lasalle_runtime.journal.batch import ID_USED, Request, fingerprint
from lasalle_runtime.journal.node import check_request_id
from lasalle_runtime.serving.access import TRADE_DESK, Caller
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.settings import Settings
from lasalle_runtime.traffic import Traffic

TESTING = api.DESCRIPTOR.services_by_name["TestingService"]
REMEMBERED_REQUESTS = 10_000
MAX_STEPS = 10_000

_FirmFault = api.DisconnectRequest | api.DelayRequest | api.RefuseNextRequest


class Supervisor(Protocol):
    """Runs an exchange's services and its market. Each method may raise a Refusal."""

    async def step_market(self, times: int) -> None: ...

    async def start_outage(self, service: str) -> None: ...

    async def end_outage(self, service: str) -> None: ...

    async def crash(self, service: str) -> None: ...

    async def reset(self, request: api.ResetRequest) -> None: ...


class ProcessTesting:
    """The one address passes each call for a firm on to every process."""

    def __init__(self, settings: Settings, traffic: Traffic, faults: Faults) -> None:
        # Only the one address of a local exchange has one.
        self.supervisor: Supervisor | None = None
        self._allowed = settings.allows_faults
        self._traffic = traffic
        self._faults = faults
        # By port and request id: the request's digest, and its outcome to come.
        self._outcomes: dict[tuple[str, str], tuple[bytes, asyncio.Task[None]]] = {}
        self._under_way: set[asyncio.Task[None]] = set()

    @rpc(TRADE_DESK)
    async def get_activity(self, request: api.GetActivityRequest, caller: Caller) -> api.Activity:
        _check_passed_on(request.one_process)
        if request.catch_up:
            await self._traffic.catch_up()
        activity = self._traffic.activity()
        for firm in activity.firms:
            firm.held_back = self._faults.holding[firm.firm] > 0
        return activity

    @rpc(TRADE_DESK)
    async def wait_for_quiet(self, request: api.WaitForQuietRequest, caller: Caller) -> Done:
        raise not_the_one_address()

    @rpc(TRADE_DESK)
    async def disconnect(self, request: api.DisconnectRequest, caller: Caller) -> Done:
        firm = self._firm_of(request, caller)
        return await self._once(request, caller, lambda: self._traffic.disconnect(firm))

    @rpc(TRADE_DESK)
    async def delay(self, request: api.DelayRequest, caller: Caller) -> Done:
        firm = self._firm_of(request, caller)

        async def apply() -> None:
            self._faults.delay(firm, request.seconds)

        return await self._once(request, caller, apply)

    @rpc(TRADE_DESK)
    async def refuse_next(self, request: api.RefuseNextRequest, caller: Caller) -> Done:
        firm = self._firm_of(request, caller)

        async def apply() -> None:
            self._faults.refuse_next(firm, request.reason)

        return await self._once(request, caller, apply)

    @rpc(TRADE_DESK)
    async def step_market(self, request: api.StepMarketRequest, caller: Caller) -> Done:
        times = request.times if request.HasField("times") else 1
        if times > MAX_STEPS:
            raise invalid(f"The market takes at most {MAX_STEPS:,} steps in one call.")
        return await self._once(request, caller, partial(self._supervisor().step_market, times))

    @rpc(TRADE_DESK)
    async def start_outage(self, request: api.ServiceRequest, caller: Caller) -> Done:
        self._check_allowed()
        start = partial(self._supervisor().start_outage, request.service)
        return await self._once(request, caller, start, "start")

    @rpc(TRADE_DESK)
    async def end_outage(self, request: api.ServiceRequest, caller: Caller) -> Done:
        self._check_allowed()
        end = partial(self._supervisor().end_outage, request.service)
        return await self._once(request, caller, end, "end")

    @rpc(TRADE_DESK)
    async def crash(self, request: api.ServiceRequest, caller: Caller) -> Done:
        self._check_allowed()
        return await self._once(request, caller, partial(self._supervisor().crash, request.service))

    @rpc(TRADE_DESK)
    async def reset(self, request: api.ResetRequest, caller: Caller) -> Done:
        self._check_allowed()
        return await self._once(request, caller, partial(self._supervisor().reset, request))

    async def close(self) -> None:
        """Cancels the calls that are under way."""
        await cancel(self._under_way)

    def _supervisor(self) -> Supervisor:
        if self.supervisor is None:
            raise Refusal(
                "not_local",
                "Only the one address of `lasalle up` or of a test has a market, and stops and "
                "starts services. In a deployment, stop the service's own process.",
            )
        return self.supervisor

    def _check_allowed(self) -> None:
        if not self._allowed:
            raise Refusal(
                "faults_not_allowed",
                "This exchange takes no fault and no reset. To allow them, start it with "
                "--allow-faults or LASALLE_ALLOW_FAULTS=1.",
            )

    def _firm_of(self, request: _FirmFault, caller: Caller) -> str:
        """Returns the firm that a fault is for, or refuses the fault."""
        self._check_allowed()
        _check_passed_on(request.one_process)
        return caller.acting_for(request.firm)

    async def _once(
        self,
        request: Request,
        caller: Caller,
        act: Callable[[], Coroutine[Any, Any, None]],
        verb: str = "",
    ) -> Done:
        """Does a call's work once for its request id, and to its end though the caller has gone.

        `verb` tells apart the calls that share a type of request.
        """
        check_request_id(request)
        key, digest = (caller.port, request.request_id), fingerprint(request) + verb.encode()
        if key not in self._outcomes or not request.request_id:
            work = asyncio.create_task(act())
            self._under_way.add(work)
            work.add_done_callback(self._finish)
            self._outcomes[key] = (digest, work)
        first_digest, work = self._outcomes[key]
        if len(self._outcomes) > REMEMBERED_REQUESTS:
            del self._outcomes[next(iter(self._outcomes))]
        if digest != first_digest:
            raise Refusal(ID_USED.reason, ID_USED.message)
        await asyncio.shield(work)
        return Done()

    def _finish(self, work: asyncio.Task[None]) -> None:
        self._under_way.discard(work)
        if not work.cancelled():
            work.exception()  # Its caller may have gone by the time it fails.


def _check_passed_on(one_process: bool) -> None:
    if not one_process:
        raise not_the_one_address()
