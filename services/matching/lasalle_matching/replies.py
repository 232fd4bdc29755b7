"""The replies that one Trade stream is owed, in the order of its messages.

The front relies on that order: it counts outcomes to tell which commands are still unanswered.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from functools import partial

from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_runtime.event_loop import Signal
from lasalle_runtime.turns import in_turns

# Past this many unanswered messages, a stream is not read until some are answered.
MAX_IN_FLIGHT = 64
JOINED_BYTES = 256 << 10


class Replies:
    def __init__(self) -> None:
        self._owed: deque[asyncio.Future[bytes]] = deque()
        self._changed = Signal()
        self._ended = False
        self._error: Exception | None = None

    @property
    def backed_up(self) -> bool:
        """Whether so many messages are unanswered that the stream is not being read."""
        return len(self._owed) >= MAX_IN_FLIGHT

    def fail(self, error: Exception) -> None:
        """Ends the stream with an error, after the replies that it is owed."""
        self._error = error
        self._changed.notify()

    async def gather(
        self,
        messages: AsyncIterator[Commands],
        submit: Callable[[Commands], list[asyncio.Future[bytes]]],
    ) -> None:
        """Submits each message of a stream, and stops reading while too many are unanswered."""
        try:
            async for commands in messages:
                self._owed.extend(await in_turns(partial(submit, commands)))
                self._changed.notify()
                while self.backed_up:
                    await self._changed.wait()
        except Exception as error:
            self._error = error
        self._ended = True
        self._changed.notify()

    async def next(self) -> bytes | None:
        """Returns a serialized Outcomes, or None once the client has finished and has them all."""
        while not self._owed:
            if self._error:
                raise self._error
            if self._ended:
                return None
            await self._changed.wait()
        outcomes = await self._owed.popleft()
        # A write costs as much as dozens of orders, so those that are ready share one.
        while self._owed and _succeeded(self._owed[0]) and len(outcomes) < JOINED_BYTES:
            outcomes += self._owed.popleft().result()
        self._changed.notify()
        return outcomes


def _succeeded(reply: asyncio.Future[bytes]) -> bool:
    return reply.done() and not reply.exception()
