"""Takes a market along on every move of the clock, whoever asks for it.

The session service knows nothing of a market. So it is run here, with one of its calls wrapped.
"""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lasalle.market.market import Market
from lasalle.stack import Stack
from lasalle.stack.runners import Runner
from lasalle_proto.v1.session_pb2 import AdvanceClockRequest, Clock, GetClockRequest
from lasalle_rulebook.times import from_ns, to_ns
from lasalle_runtime.errors import Refusal
from lasalle_runtime.journal.node import Host
from lasalle_runtime.names import SESSION
from lasalle_runtime.serving.access import TRADE_DESK, Caller
from lasalle_runtime.serving.rpc import rpc
from lasalle_runtime.serving.server import Server, Service
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Backend
from lasalle_session.service import build

MAX_REMEMBERED_MOVES = 1000


class Escort:
    """Runs the session service in place of a stack's own. Give it the market once that is open."""

    def __init__(self, backend: Backend, replaced: Runner) -> None:
        self.market: Market | None = None
        self._backend = backend
        self._running: Runner | Server = replaced
        self.server: Server | None = None

    @classmethod
    async def take_over(cls, stack: Stack) -> "Escort":
        stack.runners[SESSION] = escort = cls(stack.backend, stack.runners[SESSION])
        await stack.crash(SESSION)
        return escort

    async def start(self, settings: Settings) -> int:
        server = Server(SESSION, self._build, settings, self._backend, listens=False)
        self._running = self.server = server
        await server.start()
        await server.ready()
        return server.port

    async def wait(self) -> None:
        await self._running.wait()

    async def kill(self) -> None:
        await self._running.kill()

    async def stop(self) -> None:
        await self._running.stop()

    def _build(self, host: Host) -> Service:
        service = build(host)
        return replace(service, api=_EscortedApi(service, self))


class _EscortedApi:
    """SessionService, whose moves stop at each turn of the price path for the market to step."""

    def __init__(self, service: Service, escort: Escort) -> None:
        self._api: Any = service.api
        self._node = service.nodes[0]
        self._escort = escort
        self._moving = asyncio.Lock()
        # The moves made in stages, by port and request id, so that a repeat goes no further.
        self._staged: dict[tuple[str, str], tuple[bytes, int]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._api, name)

    @rpc(TRADE_DESK)
    async def advance_clock(self, request: AdvanceClockRequest, caller: Caller) -> Clock:
        async with self._moving:
            if stops := await self._stops(request, caller):
                for stop in stops:
                    await self._move(stop, caller)
                    await self._step()
                return await self._clock(caller)
            clock: Clock = await self._api.advance_clock(request, caller)
            await self._step()
            return clock

    async def _stops(self, request: AdvanceClockRequest, caller: Caller) -> list[int]:
        """Returns the times at which a move stops, or none if the service can take it as it is."""
        key, sent = (caller.port, request.request_id), request.SerializeToString()
        first, target = self._staged.get(key) or (sent, await self._destination(request))
        if not (self._escort.market and target and first == sent):
            return []
        now = from_ns((await self._clock(caller)).time)
        turns = self._escort.market.turns(now, from_ns(target))
        if key not in self._staged:
            if not turns or not await self._claim(request.request_id, caller):
                return []
            if request.request_id:
                self._staged[key] = (sent, target)
            if len(self._staged) > MAX_REMEMBERED_MOVES:
                del self._staged[next(iter(self._staged))]
        return [*map(to_ns, turns), target]

    async def _claim(self, request_id: str, caller: Caller) -> bool:
        """Uses a request id up, on a move of no length. Returns False if it was used before."""
        with suppress(Refusal):
            still = AdvanceClockRequest(request_id=request_id, by_nanoseconds=0)
            await self._api.advance_clock(still, caller)
            return True
        return False

    async def _destination(self, request: AdvanceClockRequest) -> int:
        """Returns the time that a request asks for, or 0 if the service will have none of it."""
        with suppress(Refusal):
            term = self._node.term
            return int((await term.inspect(lambda state: state.core.destination(request))).time)
        return 0

    async def _clock(self, caller: Caller) -> Clock:
        clock: Clock = await self._api.get_clock(GetClockRequest(), caller)
        return clock

    async def _move(self, time: int, caller: Caller) -> None:
        try:
            await self._api.advance_clock(AdvanceClockRequest(time=time), caller)
        except Refusal as refusal:
            # A running clock may have passed it by itself.
            if refusal.rejection.reason != "clock_backwards":
                raise

    async def _step(self) -> None:
        if self._escort.market:
            await self._escort.market.try_step()
