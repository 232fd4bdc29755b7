"""Turns tokens into callers, by following the risk journal."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from google.protobuf.message import DecodeError

from lasalle_runtime.errors import Damage, LogError, Refusal, StartupError, Unavailable
from lasalle_runtime.event_loop import SharedQuestion, Signal
from lasalle_runtime.journal.frames import Reader
from lasalle_runtime.names import RISK
from lasalle_runtime.serving.access import Caller, Credentials
from lasalle_runtime.settings import MIN_TOKEN_LENGTH, Settings
from lasalle_runtime.storage.interfaces import RESTORE, Log

logger = logging.getLogger(__name__)


class Authenticator:
    def __init__(self, log: Log, settings: Settings) -> None:
        self._credentials = Credentials(settings.trade_desk_token)
        # The well-known tokens of a sandbox must not follow its data into a deployment.
        self._shortest_token = 0 if settings.sandbox else MIN_TOKEN_LENGTH
        self._log = log
        self._position = 0
        self._offset = 0
        self._advanced = Signal()
        # The port of each open stream, by the timer that can end it.
        self._streams: dict[asyncio.Timeout, str] = {}
        # Shared, so that a flood of wrong tokens does not reach the log.
        self._end = SharedQuestion(lambda: log.end(RISK))
        self._failures = 0
        self._ended = False

    async def run(self) -> None:
        """Follows the risk journal until a lasting error, and starts again after a passing one."""
        try:
            while True:
                try:
                    await self._follow()
                except LogError as error:
                    logger.warning("The risk journal cannot be read: %s", error)
                self._failures += 1
                self._advanced.notify()
                await asyncio.sleep(0.5)
        finally:
            self._ended = True
            self._advanced.notify()

    async def caller(self, token: str, *, current: bool) -> Caller:
        """Returns a token's caller, or raises the refusal `unauthenticated`.

        With `current`, a firm made or a port revoked a moment ago is sure to be known.
        """
        if not token:
            raise _unauthenticated('Send a token, as the metadata "authorization: Bearer TOKEN".')
        caller = self._credentials.caller(token)
        if current or caller is None:
            await self._catch_up()
            caller = self._credentials.caller(token)
        if caller is None or len(token) < self._shortest_token:
            raise _unauthenticated("The token is wrong, or has been revoked.")
        return caller

    @asynccontextmanager
    async def until_revoked(self, caller: Caller) -> AsyncIterator[None]:
        """Ends a stream when its port is revoked, even one that is waiting with nothing to send."""
        try:
            async with asyncio.timeout(None) as timer:
                self._streams[timer] = caller.port
                if self._credentials.revoked(caller.port):
                    self._end_revoked_streams()
                try:
                    yield
                finally:
                    self._streams.pop(timer, None)
        except TimeoutError:
            if not timer.expired():
                raise
            raise _unauthenticated("The token has been revoked.") from None

    async def _catch_up(self) -> None:
        """Waits until all that is in the risk journal now has been read.

        Raises Unavailable as soon as reading it fails.
        """
        try:
            end = await self._end.answer()
        except StartupError as error:
            raise Unavailable(str(error)) from None
        failures = self._failures
        while self._offset < end:
            if self._ended or self._failures != failures:
                raise Unavailable("The risk journal, which has the tokens, cannot be read.")
            await self._advanced.wait()

    def _end_revoked_streams(self) -> None:
        for timer, port in list(self._streams.items()):
            if self._credentials.revoked(port):
                del self._streams[timer]
                timer.reschedule(0)

    async def _follow(self) -> None:
        """Reads the risk journal from where it left off, until the log fails."""
        async with aclosing(Reader(self._log, RISK, self._position)) as reader:
            while True:
                await reader.fill()
                while reader.entries:
                    self._position, entry = reader.entries.popleft()
                    try:
                        self._credentials.fold(entry.records)
                    except DecodeError:
                        raise Damage(
                            f"The entry at position {self._position} of the risk journal cannot "
                            f"be read: {RESTORE}."
                        ) from None
                self._end_revoked_streams()
                self._offset = reader.offset
                self._advanced.notify()


def _unauthenticated(message: str) -> Refusal:
    return Refusal("unauthenticated", message)
