"""Binds a service's methods to gRPC, behind the checks that every call must pass.

A method is named as its RPC is, in snake case, and takes the request and the caller. One that
streams replies is an async generator. A reply is a message, or one that is already serialized.
"""

import asyncio
import logging
import re
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import aclosing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from lasalle_proto.v1.common_pb2 import Role
from lasalle_rulebook.errors import RulebookError
from lasalle_runtime import metrics
from lasalle_runtime.errors import (
    Damage,
    LogError,
    Refusal,
    StartupError,
    Unavailable,
    forbidden,
    invalid,
)
from lasalle_runtime.faults import Faults
from lasalle_runtime.serving.access import ROLE_NAMES, Caller
from lasalle_runtime.serving.authenticator import Authenticator
from lasalle_runtime.serving.outlet import Outlet
from lasalle_runtime.traffic import FirmTraffic, Traffic
from lasalle_runtime.turns import sender, spend

logger = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])
Context = grpc.aio.ServicerContext[bytes, bytes]
Code = grpc.StatusCode
# Answers one RPC. It takes a request's bytes, or a stream of them, and returns or writes bytes.
Behavior = Callable[[Any, Context], Awaitable[bytes | None]]

REJECTION_KEY = "lasalle-rejection-bin"
# Each service counts its own.
MAX_STREAMS_PER_PORT = 64
MAX_CALLS_PER_PORT = 1000
# The text goes twice into metadata of at most 8 KiB, once with each byte escaped as three.
MAX_MESSAGE_BYTES = 1500
# A subscriber that takes no message for this long is cut off.
WRITE_SECONDS = 10.0
# What gRPC's own work is counted as, in a firm's turns: for a call, a message and a byte.
CALL_SECONDS = 500e-6
MESSAGE_SECONDS = 100e-6
BYTE_SECONDS = 5e-9
CODES = {
    "invalid_request": Code.INVALID_ARGUMENT,
    "unauthenticated": Code.UNAUTHENTICATED,
    "forbidden": Code.PERMISSION_DENIED,
    "unavailable": Code.UNAVAILABLE,
    "too_many": Code.RESOURCE_EXHAUSTED,
    "slow_reader": Code.UNAVAILABLE,
    "silent": Code.UNAVAILABLE,
    "disconnected": Code.UNAVAILABLE,
    "internal": Code.INTERNAL,
}


@dataclass(frozen=True)
class Permission:
    """Who may call an RPC, as its `@rpc` mark says."""

    roles: tuple[Role.ValueType, ...]
    order_entry: bool


def rpc(*roles: Role.ValueType, order_entry: bool = False) -> Callable[[F], F]:
    """Marks a method with who may call it. A service with an unmarked RPC does not start.

    Order entry skips the wait for the latest revocations, since each shard enforces them itself.
    """

    def mark(method: F) -> F:
        method.__dict__["permission"] = Permission(roles, order_entry)
        return method

    return mark


def bind(
    methods: Iterable[MethodDescriptor],
    api: object,
    authenticator: Authenticator,
    traffic: Traffic,
    faults: Faults,
) -> dict[MethodDescriptor, Behavior]:
    """Returns what answers each of some RPCs: the method of `api` for it, behind the checks."""
    streams = _Quota(MAX_STREAMS_PER_PORT, "streams open")
    calls = _Quota(MAX_CALLS_PER_PORT, "calls unanswered")
    bound: dict[MethodDescriptor, Behavior] = {}
    for method in methods:
        quota = streams if method.server_streaming else calls
        binding = _Binding(method, api, authenticator, quota, traffic, faults)
        bound[method] = binding.stream if method.server_streaming else binding.unary
    return bound


async def write(context: Context, reply: bytes) -> bool:
    """Sends a reply and returns True, or False if the client has gone. Refuses a slow reader."""
    try:
        async with asyncio.timeout(WRITE_SECONDS):
            await context.write(reply)
    except TimeoutError:
        message = "The stream was not being read. Resume it from your last sequence."
        raise Refusal("slow_reader", message) from None
    except (grpc.aio.BaseError, asyncio.InvalidStateError):
        return False
    return True


def fail(context: Context, rpc_name: str, error: Exception) -> None:
    """Ends a call with the status code, text and Rejection of an error."""
    rejection = _as_refusal(rpc_name, error).rejection
    rejection.message = rejection.message.encode()[:MAX_MESSAGE_BYTES].decode(errors="ignore")
    unknown = rejection.reason.startswith("unknown_")
    code = CODES.get(rejection.reason, Code.NOT_FOUND if unknown else Code.FAILED_PRECONDITION)
    metrics.CALLS.labels(rpc_name, code.name).inc()
    rule = f" ({rejection.rule})" if rejection.rule else ""
    context.set_code(code)
    context.set_details(f"{rejection.reason}{rule}: {rejection.message}")
    context.set_trailing_metadata(((REJECTION_KEY, rejection.SerializeToString()),))


class _Quota:
    """How many of something each port may hold at once."""

    def __init__(self, most: int, what: str) -> None:
        self._most = most
        self._what = what
        self._held: Counter[str] = Counter()

    @contextmanager
    def hold(self, port: str) -> Iterator[None]:
        """Holds one for a port until the block ends, or refuses if it has all that it may."""
        if self._held[port] >= self._most:
            raise Refusal("too_many", f"A port may have {self._most} {self._what}.")
        self._held[port] += 1
        try:
            yield
        finally:
            self._held[port] -= 1


class _Binding:
    """One RPC, joined to the method that answers it."""

    def __init__(
        self,
        rpc: MethodDescriptor,
        api: object,
        authenticator: Authenticator,
        quota: _Quota,
        traffic: Traffic,
        faults: Faults,
    ) -> None:
        self._rpc = rpc
        self._method = getattr(api, re.sub(r"(?<=.)([A-Z])", r"_\1", rpc.name).lower())
        self._permission: Permission = self._method.permission
        self._request = GetMessageClass(rpc.input_type)
        self._authenticator = authenticator
        self._quota = quota
        self._traffic = traffic
        self._faults = faults
        self._is_command = "request_id" in rpc.input_type.fields_by_name
        # A listing comes as a stream too, but ends by itself.
        self._lasts = rpc.client_streaming or rpc.name.startswith("Stream")
        # Clients and fronts make these by themselves, whatever the system does.
        self._is_routine = rpc.name in ("GetDirectory", "CatchUp")
        self._succeeded = metrics.CALLS.labels(rpc.name, Code.OK.name)

    async def unary(self, request: bytes, context: Context) -> bytes:
        """Answers a call that has one reply."""
        try:
            caller = await self._admit(context)
            with self._quota.hold(caller.port):
                reply = await self._answer(request, caller)
        except Exception as error:
            fail(context, self._rpc.name, error)
            return b""
        self._succeeded.inc()
        return reply

    async def stream(self, request: bytes | AsyncIterator[bytes], context: Context) -> None:
        """Answers a call that streams replies, until it ends or its port is revoked."""
        try:
            caller = await self._admit(context)
            with self._quota.hold(caller.port):
                # If headers went with a write that is then given up, gRPC could send no status.
                with suppress(grpc.aio.BaseError):
                    await context.send_initial_metadata(())
                counted = self._traffic.stream(caller.firm, is_feed=not self._rpc.client_streaming)
                async with (
                    self._authenticator.until_revoked(caller),
                    counted if self._lasts else nullcontext(),
                ):
                    await self._send_replies(request, caller, context)
            self._succeeded.inc()
        except Exception as error:
            fail(context, self._rpc.name, error)

    async def _answer(self, request: bytes, caller: Caller) -> bytes:
        """Returns the method's reply or raises its error, late if the firm is delayed."""
        traffic = self._traffic.firms[caller.firm]
        traffic.owed += self._is_command
        try:
            reply = _serialized(await self._method(await self._parse(request), caller))
        except Exception:
            await self._hold_back(caller)
            raise
        else:
            await self._hold_back(caller)
            return reply
        finally:
            traffic.owed -= self._is_command

    async def _hold_back(self, caller: Caller) -> None:
        if self._faults.delays and not self._is_routine:
            await self._faults.hold_back(caller.firm, asyncio.get_running_loop().time())
            self._traffic.firms[caller.firm].hear()

    async def _send_replies(
        self, request: bytes | AsyncIterator[bytes], caller: Caller, context: Context
    ) -> None:
        """Writes each reply that the method yields, and cuts off a client that stops reading."""
        traffic = self._traffic.firms[caller.firm]
        parsed = (
            await self._parse(request)
            if isinstance(request, bytes)
            else (await self._parse_part(message, traffic) async for message in request)
        )
        # A listing is the reply to a query, for which no clock waits.
        owing = traffic if self._lasts else FirmTraffic()
        async with (
            Outlet(partial(write, context), caller.firm, owing, self._faults) as outlet,
            aclosing(self._method(parsed, caller)) as replies,
        ):
            async for reply in replies:
                await spend(MESSAGE_SECONDS)
                if not await outlet.send(_serialized(reply)):
                    return

    async def _admit(self, context: Context) -> Caller:
        """Returns the caller of the bearer token, or refuses a role that may not call this."""
        token = ""
        for key, value in context.invocation_metadata() or ():
            if key == "authorization" and isinstance(value, str) and value[:7].lower() == "bearer ":
                token = value[7:].strip()
        caller = await self._authenticator.caller(token, current=not self._permission.order_entry)
        if caller.role not in self._permission.roles:
            allowed = " or ".join(ROLE_NAMES[role] for role in self._permission.roles)
            raise forbidden(f"Only {allowed} may call {self._rpc.name}.")
        sender.set(caller.firm)
        if not self._is_routine:
            traffic = self._traffic.firms[caller.firm]
            traffic.hear()
            traffic.commands += self._is_command
            traffic.queries += not self._is_command
        await spend(CALL_SECONDS)
        return caller

    async def _parse_part(self, message: bytes, traffic: FirmTraffic) -> Message:
        """Returns one message of a client's stream, and counts it unless it is a heartbeat."""
        parsed = await self._parse(message)
        traffic.hear()
        traffic.commands += bool(getattr(parsed, "commands", None))
        return parsed

    async def _parse(self, request: bytes) -> Message:
        await spend(MESSAGE_SECONDS + len(request) * BYTE_SECONDS)
        try:
            return self._request.FromString(request)
        except DecodeError:
            raise invalid(f"The request is not a {self._rpc.input_type.name} message.") from None


def _as_refusal(rpc_name: str, error: Exception) -> Refusal:
    """Returns what the client is told of an error. An unexpected one is logged, not shown."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RulebookError):
        return invalid(str(error))
    if isinstance(error, Damage):
        # Only some calls need old records, so the service goes on, and this call is not repeated.
        logger.error("%s failed. %s", rpc_name, error)
        return Refusal("internal", "A journal is damaged; the service's log has the place.")
    if isinstance(error, LogError | StartupError):
        return Unavailable("The log cannot be reached.")
    logger.error("%s failed", rpc_name, exc_info=error)
    return Refusal("internal", "The service failed on this request; its log has the cause.")


def _serialized(reply: Message | bytes) -> bytes:
    return reply if isinstance(reply, bytes) else reply.SerializeToString()
