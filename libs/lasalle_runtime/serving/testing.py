"""TestingService, as far as one process can answer it."""

from functools import partial
from typing import Protocol

from lasalle_proto.v1 import testing_pb2 as api
from lasalle_proto.v1.common_pb2 import Done
from lasalle_runtime.errors import Refusal, invalid, not_the_one_address
from lasalle_runtime.faults import Faults
from lasalle_runtime.serving.access import TRADE_DESK, Caller
from lasalle_runtime.serving.once import Once
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.settings import Settings
from lasalle_runtime.traffic import Traffic

TESTING = api.DESCRIPTOR.services_by_name["TestingService"]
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
        self._settings = settings
        self._traffic = traffic
        self._faults = faults
        self._once = Once()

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
        return await self._once.do(request, caller, lambda: self._traffic.disconnect(firm))

    @rpc(TRADE_DESK)
    async def delay(self, request: api.DelayRequest, caller: Caller) -> Done:
        firm = self._firm_of(request, caller)

        async def apply() -> None:
            self._faults.delay(firm, request.seconds)

        return await self._once.do(request, caller, apply)

    @rpc(TRADE_DESK)
    async def refuse_next(self, request: api.RefuseNextRequest, caller: Caller) -> Done:
        firm = self._firm_of(request, caller)

        async def apply() -> None:
            self._faults.refuse_next(firm, request.reason)

        return await self._once.do(request, caller, apply)

    @rpc(TRADE_DESK)
    async def step_market(self, request: api.StepMarketRequest, caller: Caller) -> Done:
        times = request.times if request.HasField("times") else 1
        if times > MAX_STEPS:
            raise invalid(f"The market takes at most {MAX_STEPS:,} steps in one call.")
        return await self._once.do(request, caller, partial(self._supervisor().step_market, times))

    @rpc(TRADE_DESK)
    async def start_outage(self, request: api.ServiceRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        start = partial(self._supervisor().start_outage, request.service)
        return await self._once.do(request, caller, start, "start")

    @rpc(TRADE_DESK)
    async def end_outage(self, request: api.ServiceRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        end = partial(self._supervisor().end_outage, request.service)
        return await self._once.do(request, caller, end, "end")

    @rpc(TRADE_DESK)
    async def crash(self, request: api.ServiceRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        return await self._once.do(
            request, caller, partial(self._supervisor().crash, request.service)
        )

    @rpc(TRADE_DESK)
    async def reset(self, request: api.ResetRequest, caller: Caller) -> Done:
        check_faults_allowed(self._settings)
        return await self._once.do(request, caller, partial(self._supervisor().reset, request))

    async def close(self) -> None:
        """Cancels the calls that are under way."""
        await self._once.close()

    def _supervisor(self) -> Supervisor:
        if self.supervisor is None:
            raise Refusal(
                "not_local",
                "Only the one address of `lasalle up` or of a test has a market, and stops and "
                "starts services. In a deployment, stop the service's own process.",
            )
        return self.supervisor

    def _firm_of(self, request: _FirmFault, caller: Caller) -> str:
        """Returns the firm that a fault is for, or refuses the fault."""
        check_faults_allowed(self._settings)
        _check_passed_on(request.one_process)
        return caller.acting_for(request.firm)


def check_faults_allowed(settings: Settings) -> None:
    if not settings.allows_faults:
        raise Refusal(
            "faults_not_allowed",
            "This exchange takes no fault and no reset. To allow them, start it with "
            "--allow-faults or LASALLE_ALLOW_FAULTS=1.",
        )


def _check_passed_on(one_process: bool) -> None:
    if not one_process:
        raise not_the_one_address()
