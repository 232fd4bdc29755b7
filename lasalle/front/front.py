"""Answers any RPC by passing it on. It checks no token, and changes no status."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager, suppress
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message
from grpc import aio

from lasalle.client.network import Metadata
from lasalle.front.calls import MatchingCall
from lasalle.front.everywhere import FOR_EVERY_PROCESS, ask_every_process
from lasalle.front.feeds import MarketDataFeed, ReportFeed
from lasalle.front.trade import TradeRelay
from lasalle.front.upstream import FAILURES, Upstream, by_process, is_passing, reason_of, request_of
from lasalle_proto.v1 import gateway_pb2, matching_pb2, risk_pb2, session_pb2, settlement_pb2
from lasalle_runtime import metrics
from lasalle_runtime.errors import Unavailable, no_gateway
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.names import GATEWAY, MATCHING, RISK, SESSION, SETTLEMENT
from lasalle_runtime.serving.rpc import (
    BYTE_SECONDS,
    CALL_SECONDS,
    MESSAGE_SECONDS,
    REJECTION_KEY,
    Code,
    Context,
    fail,
    write,
)
from lasalle_runtime.serving.testing import TESTING
from lasalle_runtime.turns import sender, spend

DESCRIPTORS = {
    SESSION: session_pb2.DESCRIPTOR.services_by_name["SessionService"],
    MATCHING: matching_pb2.DESCRIPTOR.services_by_name["MatchingService"],
    RISK: risk_pb2.DESCRIPTOR.services_by_name["RiskService"],
    SETTLEMENT: settlement_pb2.DESCRIPTOR.services_by_name["SettlementService"],
}
GATEWAY_SERVICE = gateway_pb2.DESCRIPTOR.services_by_name["GatewayService"]
SERVED = [*DESCRIPTORS.values(), TESTING, GATEWAY_SERVICE]
_SERVICES = {descriptor.name: service for service, descriptor in DESCRIPTORS.items()}
# Session refuses those of its calls that no front can answer.
_SERVICES[TESTING.name] = SESSION
_SERVICES[GATEWAY_SERVICE.name] = GATEWAY
# How long the end of a Trade stream waits for every shard to have seen it.
ENDING_SECONDS = 1.5
# Tokens are not checked here, so they are sorted into this many shares and none is remembered.
SHARES = 4096


class Front:
    """`processes` gives the address of each process that is running, if the directory cannot."""

    def __init__(
        self, upstream: Upstream, processes: Callable[[], Iterable[str]] | None = None
    ) -> None:
        # The gateway's address, if there is one.
        self.gateway = ""
        self._upstream = upstream
        self._processes = processes or self._in_directory
        # Each call that is under way, by the timer that can end it.
        self._calls: set[asyncio.Timeout] = set()
        # Each passes the end of a Trade stream on, which may outlast the client's call.
        self._endings: set[asyncio.Task[None]] = set()

    async def answer(
        self, method: MethodDescriptor, request: Any, context: Context
    ) -> bytes | None:
        """Returns a call's reply or writes its replies, or else ends it with their error."""
        metadata = token_of(context)
        reply = None if method.server_streaming else b""
        sender.set(f"/front/{hash(metadata) % SHARES}")
        try:
            size = 0 if method.client_streaming else len(request)
            await spend(CALL_SECONDS + size * BYTE_SECONDS)
            async with self._until_ended():
                if method.client_streaming:
                    await self._trade(request, metadata, context)
                elif method.server_streaming:
                    await _send_headers(context)
                    await _write_all(self._replies(method, request, metadata, context), context)
                else:
                    reply = await self._reply(method, request, metadata, context)
            metrics.CALLS.labels(method.name, Code.OK.name).inc()
        except Exception as error:
            self.pass_on(error, method, context)
        return reply

    def pass_on(self, error: Exception, method: MethodDescriptor, context: Context) -> None:
        """Ends a call as the service did, or as unavailable if no service answered."""
        if isinstance(error, FAILURES) and not reason_of(error) and is_passing(error):
            self._upstream.doubted.set()
            error = Unavailable(f"The {service_of(method)} service does not answer.")
        if not isinstance(error, aio.AioRpcError):
            return fail(context, method.name, error)
        metrics.CALLS.labels(method.name, error.code().name).inc()
        context.set_code(error.code())
        context.set_details(error.details() or "")
        if rejection := error.trailing_metadata().get(REJECTION_KEY):
            context.set_trailing_metadata(((REJECTION_KEY, rejection),))

    def end_calls(self) -> None:
        """Ends every call as unavailable, so that none goes on in an exchange that comes after."""
        while self._calls:
            self._calls.pop().reschedule(0)

    async def close(self) -> None:
        await cancel(self._endings)

    @asynccontextmanager
    async def _until_ended(self) -> AsyncIterator[None]:
        async with asyncio.timeout(None) as timer:
            self._calls.add(timer)
            try:
                yield
            finally:
                self._calls.discard(timer)

    def _in_directory(self) -> list[str]:
        network = self._upstream.network
        directory = network.directory
        services = [network.address, directory.risk, directory.settlement, self.gateway]
        return [*services, *self._upstream.writers]

    async def _reply(
        self, method: MethodDescriptor, request: bytes, metadata: Metadata, context: Context
    ) -> bytes:
        if method in FOR_EVERY_PROCESS:
            upstream = self._upstream
            return await ask_every_process(upstream, self._processes, method, request, metadata)
        if (parsed := _routable(method, request)) is not None:
            seconds = context.time_remaining()
            return await MatchingCall(self._upstream, method, parsed, metadata, seconds).reply()
        return await self._upstream.unary(self._address(method), method, request, metadata)

    def _replies(
        self, method: MethodDescriptor, request: bytes, metadata: Metadata, context: Context
    ) -> AsyncGenerator[bytes, None]:
        upstream, parsed = self._upstream, _routable(method, request)
        if parsed is None:
            return upstream.replies(self._address(method), method, request, metadata)
        if isinstance(parsed, matching_pb2.StreamReportsRequest):
            return ReportFeed(upstream, parsed, metadata).messages()
        if isinstance(parsed, matching_pb2.StreamMarketDataRequest):
            return MarketDataFeed(upstream, parsed, metadata).messages()
        return MatchingCall(upstream, method, parsed, metadata, context.time_remaining()).pages()

    async def _trade(
        self, messages: AsyncIterator[bytes], metadata: Metadata, context: Context
    ) -> None:
        relay = TradeRelay(self._upstream, metadata)
        try:
            await relay.admit()
            await _send_headers(context)
            await _write_all(relay.outcomes(messages), context)
        finally:
            ending = asyncio.create_task(relay.end())
            self._endings.add(ending)
            ending.add_done_callback(self._endings.discard)
        # A client that ends its stream cleanly may count on cancel on disconnect having acted.
        await asyncio.wait([ending], timeout=ENDING_SECONDS)

    def _address(self, method: MethodDescriptor) -> str:
        network = self._upstream.network
        if service_of(method) == GATEWAY and not self.gateway:
            raise no_gateway()
        return {
            GATEWAY: self.gateway,
            SESSION: network.address,
            MATCHING: next(iter(by_process(self._upstream.writers))),
            RISK: network.directory.risk,
            SETTLEMENT: network.directory.settlement,
        }[service_of(method)]


def token_of(context: Context) -> Metadata:
    """Returns the metadata that is passed on, which is the caller's token."""
    given = context.invocation_metadata() or ()
    return tuple((key, str(value)) for key, value in given if key == "authorization")


def _routable(method: MethodDescriptor, request: bytes) -> Message | None:
    """Returns a request to matching as a message. Bytes that are none are matching's to refuse."""
    return request_of(method, request) if service_of(method) == MATCHING else None


def service_of(method: MethodDescriptor) -> str:
    """Returns the name of the service that an RPC is passed on to."""
    return _SERVICES[method.containing_service.name]


async def _send_headers(context: Context) -> None:
    # If headers went with a write that is then given up, gRPC could send no status.
    with suppress(aio.BaseError):
        await context.send_initial_metadata(())


async def _write_all(replies: AsyncGenerator[bytes, None], context: Context) -> None:
    async with aclosing(replies):
        async for reply in replies:
            await spend(MESSAGE_SECONDS + len(reply) * BYTE_SECONDS)
            if not await write(context, reply):
                return
