"""Carries the sessions' commands to one shard, on a Trade stream, until its journal has them."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from grpc import aio

from lasalle_gateway.boe.session import Parcel
from lasalle_gateway.core import GatewayCore
from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime.addresses import on_own_host
from lasalle_runtime.channels import certified_name, open_channel
from lasalle_runtime.errors import LogError, Unavailable
from lasalle_runtime.event_loop import race
from lasalle_runtime.journal.writer_term import Term
from lasalle_runtime.names import SHARD_JOURNALS
from lasalle_runtime.settings import Settings, trusted_certificates

logger = logging.getLogger(__name__)

RETRY_SECONDS = 0.1
MOVE_LOOK_SECONDS = 0.1
_TRADE = f"/{api.DESCRIPTOR.services_by_name['MatchingService'].full_name}/Trade"
_FAILURES = (
    aio.AioRpcError,
    aio.BaseError,
    asyncio.InvalidStateError,
    OSError,
    LogError,
    Unavailable,
)


class Link:
    """`logged_in` gives the ports whose orders the shard must cancel if the gateway vanishes.

    Outcomes are read from the journal, so the stream's own replies only show that it works.
    """

    def __init__(
        self,
        shard: int,
        settings: Settings,
        term: Term[GatewayCore],
        logged_in: Callable[[], list[str]],
    ) -> None:
        self._shard = shard
        self._settings = settings
        self._term = term
        self._peer = term.peers[SHARD_JOURNALS[shard]]
        self._logged_in = logged_in
        # Those that the present stream has had, and those that it has not.
        self._sent: deque[Parcel] = deque()
        self._unsent: deque[Parcel] = deque()
        self._logins_changed = False
        self._has_work = asyncio.Event()
        self._complaint = ""

    def add(self, parcel: Parcel) -> None:
        self._unsent.append(parcel)
        self._has_work.set()

    def note_logins(self) -> None:
        self._logins_changed = True
        self._has_work.set()

    async def run(self) -> None:
        while True:
            while not (self._unsent or self._logged_in()):
                self._has_work.clear()
                await self._has_work.wait()
            try:
                # So that what the shard has answered, and may have forgotten, is not sent again.
                await self._term.peers.catch_up()
                if not await self._term.ask(lambda core: core.is_holding(self._shard)):
                    await self._carry(self._peer.address)
            except _FAILURES as error:
                complaint = error.details() if isinstance(error, aio.AioRpcError) else str(error)
                if complaint != self._complaint and self._sent:
                    self._complaint = complaint or ""
                    logger.warning("Shard %d cannot be reached: %s", self._shard, complaint)
            unanswered = [one for one in (*self._sent, *self._unsent) if not one.is_answered]
            self._sent, self._unsent = deque(), deque(unanswered)
            await asyncio.sleep(RETRY_SECONDS)

    async def _carry(self, writer: str) -> None:
        """Keeps a stream to a shard's writer, until it breaks or another takes the shard over."""
        if not writer:
            return
        settings, name = self._settings, ""
        address = on_own_host(writer, settings.host)
        if settings.tls_certificate and address != writer:
            # A certificate seldom lists the local address.
            host, _, port = address.rpartition(":")
            where = (host.strip("[]"), int(port), str(settings.tls_certificate))
            name = await asyncio.to_thread(certified_name, *where)
        async with open_channel(address, trusted_certificates(settings), name) as channel:
            start: aio.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(_TRADE)
            call = start(metadata=(("authorization", f"Bearer {settings.trade_desk_token}"),))
            try:
                await race(self._write(call), self._read(call), self._until_moved(writer))
            finally:
                call.cancel()

    async def _write(self, call: "aio.StreamStreamCall[bytes, bytes]") -> None:
        self._logins_changed = True
        while True:
            self._has_work.clear()
            if self._logins_changed:
                self._logins_changed = False
                sessions = api.Sessions(ports=self._logged_in())
                message = api.Commands(shard=self._shard, logged_in=sessions)
                await call.write(message.SerializeToString())
            elif self._unsent:
                self._sent.append(parcel := self._unsent.popleft())
                if not parcel.is_answered:
                    await call.write(parcel.commands)
            else:
                await self._has_work.wait()

    async def _read(self, call: "aio.StreamStreamCall[bytes, bytes]") -> None:
        async for _ in call:
            self._complaint = ""

    async def _until_moved(self, writer: str) -> None:
        while self._peer.address == writer:
            with suppress(IndexError):
                while self._sent[0].is_answered:
                    self._sent.popleft()
            await asyncio.sleep(MOVE_LOOK_SECONDS)
