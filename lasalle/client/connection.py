"""Channels to the four services, and calls that are repeated until they have an answer."""

import itertools
import re
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

import grpc
from grpc import aio

from lasalle.client.errors import ExchangeError, Rejected, Unavailable
from lasalle.client.forks import check_process
from lasalle.client.hints import names_a_stranger, with_hint
from lasalle.client.timers import monotonic, sleep, time_limit
from lasalle_proto.v1 import common_pb2, risk_pb2, session_pb2
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_proto.v1.risk_pb2_grpc import RiskServiceStub
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_proto.v1.settlement_pb2_grpc import SettlementServiceStub
from lasalle_rulebook.symbols import root_of

if TYPE_CHECKING:
    from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceAsyncStub
    from lasalle_proto.v1.risk_pb2_grpc import RiskServiceAsyncStub
    from lasalle_proto.v1.session_pb2_grpc import SessionServiceAsyncStub
    from lasalle_proto.v1.settlement_pb2_grpc import SettlementServiceAsyncStub

Request = TypeVar("Request")
Reply = TypeVar("Reply")

CONNECT_SECONDS = 5.0
REFRESH_SECONDS = 1.0

_CHANNEL_OPTIONS = (
    # gRPC's own backoff grows to two minutes, which would outlast any failover.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    # Pings find a server that has vanished without closing its connections.
    ("grpc.keepalive_time_ms", 5_000),
    ("grpc.keepalive_timeout_ms", 5_000),
    ("grpc.http2.ping_timeout_ms", 5_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", 64 * 2**20),
)
_UNKNOWN_OUTCOME = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.CANCELLED,
)
# gRPC gives other codes to a stream that breaks while it is being written.
_BROKEN_STREAM = re.compile("Stream removed|RST_STREAM|Internal error from Core")


class NotServed(Exception):
    """The directory has no address yet for a service or a shard."""


def refusal_of(error: BaseException) -> BaseException | None:
    """The error to raise for a failed call, or None if the call should be made again."""
    if isinstance(error, NotServed | TimeoutError):
        return None
    if not isinstance(error, aio.AioRpcError):
        return error
    details = error.details() or ""
    if error.code() in _UNKNOWN_OUTCOME or _BROKEN_STREAM.search(details):
        return None
    packed = error.trailing_metadata().get("lasalle-rejection-bin")
    if isinstance(packed, bytes):
        rejection = common_pb2.Rejection.FromString(packed)
        return Rejected(rejection.reason, rejection.rule, rejection.message)
    return ExchangeError(f"The call failed with {error.code().name}: {details}")


class Network:
    """Where the services are. All ports that one `connect` opens share it."""

    def __init__(self, address: str, root_certificates: bytes | None, timeout: float) -> None:
        if not re.fullmatch(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):\d{1,5}", address, re.ASCII):
            raise ValueError(f"{address!r} is not an address; write it like 127.0.0.1:7400.")
        check_process()
        self.address = address
        self.timeout = timeout
        self._root_certificates = root_certificates
        self._channels: dict[str, aio.Channel] = {}
        self._stubs: dict[tuple[type, str], Any] = {}
        self._closed = False
        self.learn(session_pb2.Directory())

    def learn(self, directory: session_pb2.Directory) -> None:
        self._directory = directory
        self.learned_at = monotonic()
        self.shard_addresses = list(directory.shards)
        shards = {route.product: route.shard for route in directory.routes}

        @lru_cache(maxsize=4096)
        def shard_of(symbol: str) -> int | None:
            return shards.get(root_of(symbol, shards) or "")

        self.shard_of = shard_of
        self.roots = list(shards)

    def shard_of_id(self, number: int) -> int:
        """The shard of an order, a trade or a reference. Any shard can refuse a wrong one."""
        return number % 10 if number % 10 < len(self.shard_addresses) else 0

    def served_shards(self) -> list[int]:
        return [shard for shard, address in enumerate(self.shard_addresses) if address] or [0]

    def processes(self) -> list[list[int]]:
        """The shards of each matching process."""
        grouped: dict[str, list[int]] = {}
        for shard in self.served_shards():
            grouped.setdefault(self.shard_addresses[shard], []).append(shard)
        return list(grouped.values())

    def session(self) -> "SessionServiceAsyncStub":
        return self._stub(SessionServiceStub, self.address)  # type: ignore[no-any-return]

    def risk(self) -> "RiskServiceAsyncStub":
        return self._stub(RiskServiceStub, self._directory.risk)  # type: ignore[no-any-return]

    def settlement(self) -> "SettlementServiceAsyncStub":
        return self._stub(SettlementServiceStub, self._directory.settlement)  # type: ignore[no-any-return]

    def matching(self, shard: int) -> "MatchingServiceAsyncStub":
        return self._stub(MatchingServiceStub, self.shard_addresses[shard])  # type: ignore[no-any-return]

    async def close(self) -> None:
        self._closed = True
        for channel in self._channels.values():
            await channel.close()

    def _stub(self, kind: type, address: str) -> Any:
        check_process()
        if self._closed:
            raise ExchangeError("This connection has been closed.")
        if not address:
            raise NotServed
        if (kind, address) not in self._stubs:
            self._stubs[kind, address] = kind(self._channel(address))
        return self._stubs[kind, address]

    def _channel(self, address: str) -> aio.Channel:
        if address.startswith(":"):
            address = self.address.rpartition(":")[0] + address
        if address not in self._channels:
            if self._root_certificates is None:
                self._channels[address] = aio.insecure_channel(address, _CHANNEL_OPTIONS)
            else:
                credentials = grpc.ssl_channel_credentials(self._root_certificates or None)
                self._channels[address] = aio.secure_channel(address, credentials, _CHANNEL_OPTIONS)
        return self._channels[address]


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
            await self._fetch_directory(CONNECT_SECONDS)
        except (aio.AioRpcError, TimeoutError) as error:
            details = "it timed out" if isinstance(error, TimeoutError) else error.details()
            cause = (details or "").rpartition(": ")[2]
            raise refusal_of(error) or Unavailable(
                f"No exchange answers at {self.network.address} ({cause}). "
                "Check the address, or start one with `lasalle up`."
            ) from None

    async def refresh(self) -> bool:
        """Learns of a standby that has taken over, and says whether session answered."""
        try:
            await self._fetch_directory(REFRESH_SECONDS)
        except (aio.AioRpcError, TimeoutError) as error:
            if refusal := refusal_of(error):
                raise refusal from None
            # Trading goes on while session is down.
            return False
        return True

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

    async def _fetch_directory(self, timeout: float) -> None:
        request = session_pb2.GetDirectoryRequest()
        fetch = self.network.session().GetDirectory
        try:
            async with time_limit(timeout):
                self.network.learn(await fetch(request, metadata=self.metadata))
        except aio.AioRpcError as error:
            if error.code() is not grpc.StatusCode.UNIMPLEMENTED:
                raise
            raise ExchangeError(
                f"What answers at {self.network.address} is not the session service. Use the "
                'address that `lasalle up` prints as "session": the client finds matching, risk '
                "and settlement through it."
            ) from None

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
