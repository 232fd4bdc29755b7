"""The exchange as the front sees it: calls of plain bytes, and where each shard is."""

import asyncio
from collections.abc import AsyncGenerator, Iterable
from contextlib import suppress

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from grpc import aio

from lasalle.client.network import Metadata, Network, NotServed, refusal_of
from lasalle.client.timers import monotonic, time_limit
from lasalle_proto.v1 import matching_pb2
from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_runtime.errors import Unavailable
from lasalle_runtime.event_loop import Signal
from lasalle_runtime.serving.rpc import REJECTION_KEY

METHODS = matching_pb2.DESCRIPTOR.services_by_name["MatchingService"].methods_by_name
# How long a stream waits for a shard to have a writer again.
PATIENCE_SECONDS = 60.0
ASK_SECONDS = 5.0
FIRST_PAUSE_SECONDS = 0.02
LONGEST_PAUSE_SECONDS = 0.25

TradeCall = aio.StreamStreamCall[bytes, bytes]
# What a call to another process can end in.
FAILURES = (aio.AioRpcError, NotServed, TimeoutError)


class Upstream:
    """Whoever changes the network's directory calls `note_moves`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        # The address of each shard's writer. It is replaced, never changed in place.
        self.writers: tuple[str, ...] = ()
        # Set when a call has failed, so that the directory may be out of date.
        self.doubted = asyncio.Event()
        self._moved = Signal()

    def note_moves(self) -> None:
        if (writers := tuple(self.network.shard_addresses)) != self.writers:
            self.writers = writers
            self._moved.notify()

    async def moved_from(self, writers: tuple[str, ...]) -> None:
        """Waits until the shards are no longer where they were."""
        while self.writers == writers:
            await self._moved.wait()

    async def check_writer(self, address: str, shards: Iterable[int], metadata: Metadata) -> None:
        """Raises unless a process itself says that it writes these shards."""
        written = (await self.network.ask(address, metadata, ASK_SECONDS)).shards
        if not all(written[shard] for shard in shards):
            raise NotServed

    def unary(
        self, address: str, method: MethodDescriptor, request: bytes, metadata: Metadata
    ) -> "aio.UnaryUnaryCall[bytes, bytes]":
        start: aio.UnaryUnaryMultiCallable[bytes, bytes]
        start = self.network.channel(address).unary_unary(_path(method))
        return start(request, metadata=metadata)

    async def replies(
        self, address: str, method: MethodDescriptor, request: bytes, metadata: Metadata
    ) -> AsyncGenerator[bytes, None]:
        """Yields a server stream's messages, and cancels the call when it is closed."""
        start: aio.UnaryStreamMultiCallable[bytes, bytes]
        start = self.network.channel(address).unary_stream(_path(method))
        call = start(request, metadata=metadata)
        try:
            async for reply in call:
                yield reply
        finally:
            call.cancel()

    async def trade(self, address: str, metadata: Metadata) -> TradeCall:
        """Returns a Trade stream that a process has answered, or raises why it has none."""
        start: aio.StreamStreamMultiCallable[bytes, bytes]
        start = self.network.channel(address).stream_stream(_path(METHODS["Trade"]))
        call = start(metadata=metadata)
        try:
            await call.initial_metadata()
            # A failure's status comes just after its empty headers.
            await asyncio.sleep(0)
            if call.done():
                await call.read()
                raise NotServed
        except BaseException:
            call.cancel()
            raise
        return call


class Patience:
    """The pauses between attempts to reach a shard, until it has been away for too long."""

    def __init__(self, upstream: Upstream, seconds: float | None = None) -> None:
        self._upstream = upstream
        self._seconds = PATIENCE_SECONDS if seconds is None else seconds
        self.renew()

    def renew(self) -> None:
        """Notes that the shard has answered."""
        self._deadline: float | None = None
        self._pause_seconds = FIRST_PAUSE_SECONDS

    async def pause(self, error: Exception) -> None:
        """Waits before another attempt, or raises the error if none would mend it."""
        self._deadline = self._deadline or monotonic() + self._seconds
        if not is_passing(error) or monotonic() >= self._deadline:
            raise error
        self._upstream.doubted.set()
        with suppress(TimeoutError):
            async with time_limit(self._pause_seconds):
                await self._upstream.moved_from(self._upstream.writers)
        self._pause_seconds = min(2 * self._pause_seconds, LONGEST_PAUSE_SECONDS)


def request_of(method: MethodDescriptor, request: bytes) -> Message | None:
    """Returns a request as a message, or None for bytes that are none."""
    try:
        return GetMessageClass(method.input_type).FromString(request)
    except DecodeError:
        return None


def is_passing(error: Exception) -> bool:
    """Whether a call failed for want of a working process, and not because of its caller."""
    if reason := reason_of(error):
        return reason == "unavailable"
    return isinstance(error, Unavailable) or refusal_of(error) is None


def reason_of(error: Exception) -> str:
    """Returns the reason code of a service's refusal, or nothing for any other error."""
    packed = isinstance(error, aio.AioRpcError) and error.trailing_metadata().get(REJECTION_KEY)
    return Rejection.FromString(packed).reason if isinstance(packed, bytes) else ""


def by_process(writers: tuple[str, ...], shards: Iterable[int] = ()) -> dict[str, tuple[int, ...]]:
    """Groups shards by their writers' addresses. By default, all shards that have ever had one."""
    groups: dict[str, tuple[int, ...]] = {}
    for shard in shards or [shard for shard, address in enumerate(writers) if address] or [0]:
        groups[writers[shard]] = (*groups.get(writers[shard], ()), shard)
    return groups


def _path(method: MethodDescriptor) -> str:
    return f"/{method.containing_service.full_name}/{method.name}"
