"""The calls of TestingService that concern every process, each of which knows only its own part."""

from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf.descriptor import MethodDescriptor

from lasalle.client.network import Metadata, NotServed
from lasalle.client.timers import time_limit
from lasalle.front.upstream import ASK_SECONDS, FAILURES, Patience, Upstream, is_passing, request_of
from lasalle_proto.v1.testing_pb2 import Activity, FirmActivity
from lasalle_runtime.event_loop import gather
from lasalle_runtime.serving.testing import TESTING

GET_ACTIVITY = TESTING.methods_by_name["GetActivity"]
FOR_EVERY_PROCESS = {
    method for method in TESTING.methods if "one_process" in method.input_type.fields_by_name
}
# Long enough for a channel to connect again to a process that has just been restarted.
PATIENCE_SECONDS = 2.0


def for_one_process(method: MethodDescriptor, request: bytes) -> bytes:
    """Returns a request as it is passed on. Bytes that are none are the process's to refuse."""
    parsed: Any = request_of(method, request)
    if parsed is None:
        return request
    parsed.one_process = True
    return bytes(parsed.SerializeToString())


async def ask_every_process(
    upstream: Upstream,
    addresses: Callable[[], Iterable[str]],
    method: MethodDescriptor,
    request: bytes,
    metadata: Metadata,
) -> bytes:
    """Returns the joined replies of the processes. A fault must reach them all, or it fails."""
    request = for_one_process(method, request)

    async def ask(address: str) -> bytes | None:
        patience = Patience(upstream, PATIENCE_SECONDS)
        while address in addresses():
            try:
                async with time_limit(ASK_SECONDS):
                    return await upstream.unary(address, method, request, metadata)
            except FAILURES as error:
                if method is GET_ACTIVITY and is_passing(error):
                    break  # A process that is down holds no stream.
                await patience.pause(error)
        return None

    replies = [one for one in await gather(map(ask, set(addresses()) - {""})) if one is not None]
    if not replies:
        raise NotServed
    return _joined(replies) if method is GET_ACTIVITY else b""


def _joined(replies: list[bytes]) -> bytes:
    """Returns one Activity for those of several processes."""
    every = Activity.FromString(b"".join(replies))
    firms: dict[str, FirmActivity] = {}
    for part in sorted(every.firms, key=lambda part: part.idle_seconds):
        # The process that heard from a firm last knows whether it has left.
        first = FirmActivity(firm=part.firm, idle_seconds=part.idle_seconds, left=part.left)
        total = firms.setdefault(part.firm, first)
        total.streams += part.streams
        total.feeds += part.feeds
        total.returning += part.returning
        total.commands += part.commands
        total.queries += part.queries
        total.busy |= part.busy
        total.held_back |= part.held_back
        total.left &= not part.streams
    in_order = [firms[name] for name in sorted(firms)]
    return Activity(firms=in_order, sending=every.sending).SerializeToString()
