"""gRPC's own services, health and reflection, as behaviors that take and give bytes."""

from collections.abc import AsyncIterator, Iterable
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from lasalle_runtime.errors import invalid
from lasalle_runtime.serving.rpc import Behavior, Code, Context, fail

_HEALTH: Any = health_pb2.DESCRIPTOR.services_by_name["Health"].methods_by_name
_REFLECTION: Any = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"].methods[0]
_NOT_A_REQUEST = "The request is not a message of this call."


class _Serializing:
    """A call's context, for a servicer that writes messages."""

    def __init__(self, context: Context) -> None:
        self._context = context

    async def write(self, message: Message) -> None:
        await self._context.write(message.SerializeToString())

    async def abort(self, code: Code) -> None:
        await self._context.abort(code)


def standard_behaviors(servicer: Any, services: Iterable[str]) -> dict[MethodDescriptor, Behavior]:
    """Returns the RPCs of a health servicer, and of reflection on some services."""
    reflecting: Any = reflection.aio.ReflectionServicer(
        [*services, health.SERVICE_NAME, reflection.SERVICE_NAME]
    )

    async def check(request: bytes, context: Context) -> bytes:
        try:
            parsed = health_pb2.HealthCheckRequest.FromString(request)
        except DecodeError:
            fail(context, "Check", invalid(_NOT_A_REQUEST))
            return b""
        return bytes((await servicer.Check(parsed, _Serializing(context))).SerializeToString())

    async def watch(request: bytes, context: Context) -> None:
        try:
            parsed = health_pb2.HealthCheckRequest.FromString(request)
        except DecodeError:
            return fail(context, "Watch", invalid(_NOT_A_REQUEST))
        await servicer.Watch(parsed, _Serializing(context))

    async def reflect(requests: AsyncIterator[bytes], context: Context) -> None:
        parsed = (reflection_pb2.ServerReflectionRequest.FromString(one) async for one in requests)
        try:
            async for reply in reflecting.ServerReflectionInfo(parsed, context):
                await context.write(reply.SerializeToString())
        except DecodeError:
            fail(context, _REFLECTION.name, invalid(_NOT_A_REQUEST))

    return {_HEALTH["Check"]: check, _HEALTH["Watch"]: watch, _REFLECTION: reflect}
