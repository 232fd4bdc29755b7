"""Gives a call that is not journaled, such as a fault, one effect however often it is sent."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from lasalle_proto.v1.common_pb2 import Done
from lasalle_runtime.errors import Refusal
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.journal.batch import ID_USED, Request, fingerprint
from lasalle_runtime.journal.node import check_request_id
from lasalle_runtime.serving.access import Caller

REMEMBERED_REQUESTS = 10_000


class Once:
    def __init__(self) -> None:
        # By port and request id: the request's digest, and its outcome to come.
        self._outcomes: dict[tuple[str, str], tuple[bytes, asyncio.Task[None]]] = {}
        self._under_way: set[asyncio.Task[None]] = set()

    async def close(self) -> None:
        """Cancels the calls that are under way."""
        await cancel(self._under_way)

    async def do(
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
