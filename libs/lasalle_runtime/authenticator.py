"""Turns tokens into callers, by following the risk journal."""

import asyncio
import logging
from contextlib import aclosing

from lasalle_runtime.access import Caller, Credentials
from lasalle_runtime.errors import LogError, Refusal
from lasalle_runtime.journal import Reader
from lasalle_runtime.loops import Signal
from lasalle_runtime.names import RISK
from lasalle_runtime.storage import Log

logger = logging.getLogger(__name__)


class Authenticator:
    def __init__(self, log: Log, desk_token: str) -> None:
        self._credentials = Credentials(desk_token)
        self._log = log
        self._position = 0
        self._offset = 0
        self._advanced = Signal()

    async def run(self) -> None:
        while True:
            try:
                await self._follow()
            except LogError as error:
                logger.warning("The risk journal cannot be read: %s", error)
                await asyncio.sleep(0.5)

    async def caller(self, token: str, *, current: bool) -> Caller:
        """With `current`, a firm made or a port revoked a moment ago is sure to be known."""
        if not token:
            raise _unauthenticated('Send a token, as the metadata "authorization: Bearer TOKEN".')
        caller = self._credentials.caller(token)
        if current or caller is None:
            end = await self._log.end(RISK)
            while self._offset < end:
                await self._advanced.wait()
            caller = self._credentials.caller(token)
        if caller is None:
            raise _unauthenticated("The token is wrong, or has been revoked.")
        return caller

    def check(self, caller: Caller) -> None:
        """Ends a stream whose port has been revoked since it began."""
        if self._credentials.revoked(caller.port):
            raise _unauthenticated("The token has been revoked.")

    async def _follow(self) -> None:
        async with aclosing(Reader(self._log, RISK, self._position)) as reader:
            while True:
                await reader.fill()
                while reader.entries:
                    self._position, entry = reader.entries.popleft()
                    self._credentials.fold(entry.records)
                self._offset = reader.offset
                self._advanced.notify()


def _unauthenticated(message: str) -> Refusal:
    return Refusal("unauthenticated", message)
