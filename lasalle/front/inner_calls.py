"""Calls that the one address makes to itself, for a client and with that client's token."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, cast

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message

from lasalle_proto.v1.common_pb2 import Rejection
from lasalle_runtime.errors import Refusal
from lasalle_runtime.serving.rpc import REJECTION_KEY, Code, Context

M = TypeVar("M", bound=Message)
# Answers any RPC: returns its reply or writes its replies, or else sets its status.
Answer = Callable[[MethodDescriptor, Any, Context], Awaitable[bytes | None]]


class InnerCalls:
    def __init__(self, answer: Answer, context: Context) -> None:
        self._answer = answer
        # A copy, since the last calls may be made after the client has gone.
        self._metadata = tuple(context.invocation_metadata() or ())

    async def make(self, method: MethodDescriptor, request: Message, reply: type[M]) -> M:
        """Returns the reply of a unary call, or raises its Refusal."""
        call = _Call(self._metadata)
        answer = await self._answer(method, request.SerializeToString(), cast(Context, call))
        if call.code() is not Code.OK:
            rejection = Rejection.FromString(call.trailers.get(REJECTION_KEY, b""))
            reason, message = rejection.reason or "internal", rejection.message or call.details
            raise Refusal(reason, message, rejection.rule)
        return reply.FromString(answer or b"")


class _Call:
    """What a unary call's handler uses of gRPC's context."""

    def __init__(self, metadata: tuple[Any, ...]) -> None:
        self._code = Code.OK
        self.details = ""
        self.trailers: dict[str, bytes] = {}
        self._metadata = metadata

    def invocation_metadata(self) -> tuple[Any, ...]:
        return self._metadata

    def code(self) -> Code:
        return self._code

    def set_code(self, code: Code) -> None:
        self._code = code

    def set_details(self, details: str) -> None:
        self.details = details

    def set_trailing_metadata(self, metadata: tuple[tuple[str, bytes], ...]) -> None:
        self.trailers = dict(metadata)
