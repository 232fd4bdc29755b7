"""Keeps a deployed front's directory current: from session, the other services or the journals."""

import asyncio
import logging
from contextlib import aclosing, suppress

from google.protobuf.message import DecodeError

from lasalle.client.errors import ExchangeError, Rejected
from lasalle.client.timers import sleep, time_limit
from lasalle.front.upstream import Upstream
from lasalle_proto.v1.journal_pb2 import Frame
from lasalle_proto.v1.session_pb2 import Directory, Route
from lasalle_rulebook import Rulebook
from lasalle_runtime.addresses import on_own_host
from lasalle_runtime.errors import LogError, StartupError
from lasalle_runtime.event_loop import race
from lasalle_runtime.names import JOURNALS, RISK, SESSION, SETTLEMENT, SHARD_JOURNALS
from lasalle_runtime.settings import Settings
from lasalle_runtime.storage.interfaces import Log

logger = logging.getLogger(__name__)

# It looks this often, or after the shorter time while calls are failing.
LOOK_SECONDS = 1.0
HURRIED_SECONDS = 0.1


class Finder:
    def __init__(self, upstream: Upstream, settings: Settings, log: Log | None) -> None:
        # Set once risk, settlement and a shard have addresses.
        self.found = asyncio.Event()
        # The addresses that answered the latest look.
        self.answering: list[str] = []
        self._upstream = upstream
        self._network = upstream.network
        self._settings = settings
        self._log = log
        self._metadata = (("authorization", f"Bearer {settings.trade_desk_token}"),)
        self._has_session = asyncio.Event()
        if settings.session:
            self._has_session.set()
        # By journal: its end when it was last read, and its writer's address then.
        self._last_frames: dict[str, tuple[int, str]] = {}

    async def run(self) -> None:
        """Looks for ever. Raises StartupError if a setting is wrong."""
        await race(self._keep_asking(), *([self._keep_reading(self._log)] if self._log else []))

    def what_is_missing(self) -> str:
        """Returns a sentence for the operator of a front that is not ready."""
        if not self._has_session.is_set():
            return f"No session service has run in the namespace {self._settings.namespace} yet."
        if self._network.address not in self.answering:
            return f"The session service does not answer at {self._network.address}."
        return "Risk, settlement or matching has not started yet."

    async def _keep_asking(self) -> None:
        await self._has_session.wait()
        while True:
            self._upstream.doubted.clear()
            await self._ask()
            self._note()
            await sleep(HURRIED_SECONDS)
            with suppress(TimeoutError):
                async with time_limit(LOOK_SECONDS if self.found.is_set() else HURRIED_SECONDS):
                    await self._upstream.doubted.wait()

    async def _ask(self) -> None:
        address = self._network.address
        try:
            self.answering = await self._network.refresh(self._metadata)
        except ExchangeError as error:
            self.answering = []
            if self.found.is_set():
                # Passing calls on needs no token, so a change of the Trade Desk's stops nothing.
                logger.warning("The directory cannot be read at %s: %s", address, error)
                await sleep(LOOK_SECONDS)
            elif isinstance(error, Rejected):
                raise StartupError(
                    f"The session service at {address} refuses the front's LASALLE_DESK_TOKEN; "
                    "give it the one that the other services have."
                ) from None
            elif self._settings.session:
                raise _not_session(address) from None
        if self._network.directory.one_address:
            raise _not_session(address)

    async def _keep_reading(self, log: Log) -> None:
        """Takes the writers' addresses from their journals, whenever session does not answer."""
        while True:
            if self._network.address not in self.answering:
                try:
                    self._learn(await asyncio.gather(*(self._writer(log, one) for one in JOURNALS)))
                except (LogError, DecodeError) as error:
                    logger.warning("The journals cannot be read: %s", error)
            await sleep(LOOK_SECONDS if self.found.is_set() else HURRIED_SECONDS)

    async def _writer(self, log: Log, journal: str) -> str:
        """Returns the address in a journal's last frame, or nothing if it has none."""
        end = await log.end(journal)
        if end and end != self._last_frames.get(journal, (0, ""))[0]:
            async with aclosing(log.read(journal, end - 1)) as stored:
                _, frame = (await anext(stored))[-1]
            self._last_frames[journal] = end, Frame.FromString(frame).address
        return self._last_frames.get(journal, (0, ""))[1]

    def _learn(self, addresses: list[str]) -> None:
        writers = dict(zip(JOURNALS, addresses, strict=True))
        if not self._settings.session:
            if not writers[SESSION]:
                return
            self._network.address = on_own_host(writers[SESSION], self._settings.host)
            self._has_session.set()
        roots = Rulebook(self._settings.notices).roots()
        directory = Directory(
            risk=writers[RISK],
            settlement=writers[SETTLEMENT],
            shards=[writers[journal] for journal in SHARD_JOURNALS],
            routes=[Route(product=root, shard=shard) for root, shard in roots.items()],
            matchers=self._network.directory.matchers,
        )
        self._network.learn(directory)
        self._note()

    def _note(self) -> None:
        self._upstream.note_moves()
        directory = self._network.directory
        if directory.risk and directory.settlement and any(directory.shards):
            self.found.set()


def _not_session(address: str) -> StartupError:
    return StartupError(
        f"What answers at {address} is not a session service of its own; set LASALLE_SESSION "
        "to the host and port of `lasalle serve session`."
    )
