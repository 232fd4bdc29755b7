"""One port's calls, which are repeated until they have an answer."""

import itertools
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from grpc import aio

from lasalle.client.errors import Rejected, Unavailable
from lasalle.client.hints import names_a_stranger, with_hint
from lasalle.client.network import Network, NotServed, refusal_of
from lasalle.client.timers import monotonic, sleep, time_limit
from lasalle_proto.v1 import risk_pb2

Request = TypeVar("Request")
Reply = TypeVar("Reply")

CONNECT_SECONDS = 5.0


class Connection:
    """One port's calls over a network."""

    def __init__(self, network: Network, token: str) -> None:
        if not re.fullmatch(r"[!-~]{1,1000}", token):
            raise ValueError("A token is 1 to 1,000 ASCII characters, with no spaces.")
        self.network = network
        self.token = token
        # When a server last said why it was unavailable, and what it said.
        self._cause = (0.0, "")
        self.metadata = (("authorization", f"Bearer {token}"),)
        # The prefix keeps apart the ids of programs that share a port.
        self.request_id = map(
            f"{secrets.token_urlsafe(6)}{{:x}}".format, itertools.count()
        ).__next__

    async def open(self) -> None:
        """Fetches the directory once, so that a wrong address or token fails at once."""
        try:
            await self.network.fetch_directory(self.metadata, CONNECT_SECONDS)
        except (aio.AioRpcError, TimeoutError) as error:
            details = "it timed out" if isinstance(error, TimeoutError) else error.details()
            cause = (details or "").rpartition(": ")[2]
            raise refusal_of(error) or Unavailable(
                f"No exchange answers at {self.network.address} ({cause}). "
                "Check the address, or start one with `lasalle up`."
            ) from None

    async def refresh(self) -> bool:
        """Learns of a standby that has taken over, and says whether any service answered."""
        return bool(await self.network.refresh(self.metadata))

    async def call(
        self,
        method: "Callable[[Network], aio.UnaryUnaryMultiCallable[Request, Reply]]",
        request: Request,
        *,
        slow: bool = False,
    ) -> Reply:
        """Makes a unary call. A `slow` one may take as long as the server needs."""
        return await self._persist(
            lambda: method(self.network)(request, metadata=self.metadata), slow
        )

    async def collect(
        self,
        method: "Callable[[Network], aio.UnaryStreamMultiCallable[Request, Reply]]",
        request: Request,
    ) -> list[Reply]:
        """Reads all pages of a listing."""

        async def attempt() -> list[Reply]:
            pages = method(self.network)(request, metadata=self.metadata)
            return [page async for page in pages]

        return await self._persist(attempt, slow=False)

    async def _persist(self, attempt: Callable[[], Awaitable[Reply]], slow: bool) -> Reply:
        retry = None if slow else Retry(self)
        while True:
            try:
                async with time_limit(None if slow else self.network.timeout):
                    return await attempt()
            except (aio.AioRpcError, NotServed, TimeoutError) as error:
                if refusal := self.note_failure(error):
                    raise await self.explained(refusal) from None
            retry = retry or Retry(self)
            await retry.pause()

    async def explained(self, refusal: BaseException) -> BaseException:
        """Returns the refusal, with a hint if it is of a name near one that the caller may see."""
        if isinstance(refusal, Rejected) and names_a_stranger(refusal):
            with suppress(aio.AioRpcError, NotServed, TimeoutError):
                async with time_limit(CONNECT_SECONDS):
                    ask = self.network.risk().ListFirms
                    visible = await ask(risk_pb2.ListFirmsRequest(), metadata=self.metadata)
                return with_hint(refusal, visible)
        return refusal

    def note_failure(self, error: BaseException) -> BaseException | None:
        """As `refusal_of`, and keeps the server's cause in case the retries run out."""
        if isinstance(error, aio.AioRpcError):
            kind, _, cause = (error.details() or "").partition(": ")
            if kind == "unavailable":
                self._cause = (
                    monotonic(),
                    cause.removesuffix(" Send the same request again."),
                )
        return refusal_of(error)

    def unavailable(self) -> Unavailable:
        said_at, cause = self._cause
        recent = cause and monotonic() - said_at < self.network.timeout + CONNECT_SECONDS
        return Unavailable(
            f"The exchange at {self.network.address} did not answer for "
            f"{self.network.timeout:g} seconds. The outcome is unknown: look before you send again."
            + (f" It said: {cause}" if recent else "")
        )


class Retry:
    """The pauses between attempts, until the connection's timeout has passed."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.deadline = monotonic() + connection.network.timeout
        self._pause_seconds = 0.02

    async def pause(self) -> None:
        if monotonic() >= self.deadline:
            raise self._connection.unavailable()
        await sleep(self._pause_seconds)
        self._pause_seconds = min(2 * self._pause_seconds, 0.25)
        await self._connection.refresh()
