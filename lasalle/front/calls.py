"""Matching's unary calls and its list of orders, each taken to the processes that it concerns."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import TypeVar

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message
from grpc import aio

from lasalle.client.commands import merge
from lasalle.client.network import Metadata, NotServed
from lasalle.client.timers import finishes, monotonic
from lasalle.front.shards import EVERY, SOME, shard_of
from lasalle.front.upstream import FAILURES, METHODS, Patience, Upstream, by_process, reason_of
from lasalle_proto.v1 import matching_pb2 as pb

T = TypeVar("T")

# How long a call waits for a shard to have a writer again.
PATIENCE_SECONDS = 20.0
# The part of a caller's own time-out that is spent waiting, so that it still learns the cause.
PATIENT_SHARE = 0.8
LOOK_SECONDS = 0.25


class MatchingCall:
    """One client's call. It waits through a failover if it can safely be made again."""

    def __init__(
        self,
        upstream: Upstream,
        method: MethodDescriptor,
        request: Message,
        metadata: Metadata,
        seconds_left: float | None,
    ) -> None:
        self._upstream = upstream
        self._method = method
        self._request = request.SerializeToString()
        self._metadata = metadata
        self._parsed = request
        # A query has no request id, and needs none.
        repeatable = getattr(self._parsed, "request_id", True)
        seconds = min(PATIENCE_SECONDS, PATIENT_SHARE * (seconds_left or float("inf")))
        self._deadline = monotonic() + (seconds if repeatable else 0)

    async def reply(self) -> bytes:
        """Returns the one reply of a unary call."""
        shard = shard_of(self._upstream.network, self._parsed)
        if shard == EVERY:
            return await self._persist(self._everywhere)
        if shard == SOME:
            is_query = self._method is METHODS["GetOrder"]
            return await self._persist(self._find_order if is_query else self._change_order)
        return await self._persist(lambda: self._call(self._upstream.writers[shard], (shard,)))

    async def pages(self) -> AsyncGenerator[bytes, None]:
        """Yields a listing from every process. One that breaks midway is not begun again."""

        async def processes() -> dict[str, tuple[int, ...]]:
            groups = by_process(self._upstream.writers)
            for address, shards in groups.items():
                await self._check_writer(address, shards)
            return groups

        for address in await self._persist(processes):
            pages = self._upstream.replies(address, self._method, self._request, self._metadata)
            async with aclosing(pages):
                async for page in pages:
                    yield page

    async def _persist(self, attempt: Callable[[], Awaitable[T]]) -> T:
        patience = Patience(self._upstream)
        while True:
            try:
                return await attempt()
            except FAILURES as error:
                if monotonic() >= self._deadline:
                    self._upstream.doubted.set()
                    raise
                await patience.pause(error)

    async def _everywhere(self) -> bytes:
        """Sends a command to all processes at once, so that one that is down delays no other."""
        groups = by_process(self._upstream.writers).items()
        calls = (self._call_all_of(address, shards) for address, shards in groups)
        outcomes = []
        for reply in await asyncio.gather(*calls, return_exceptions=True):
            if isinstance(reply, BaseException):
                raise reply
            outcomes.append(pb.Outcome.FromString(reply))
        return merge(outcomes).SerializeToString()

    async def _change_order(self) -> bytes:
        """Offers a cancel or replace to each process in turn, until one knows the order."""
        for address, shards in by_process(self._upstream.writers).items():
            reply = await self._call_all_of(address, shards)
            if pb.Outcome.FromString(reply).rejection.reason != "unknown_order":
                break
        return reply

    async def _find_order(self) -> bytes:
        """Returns the open order with a client order id, or else the first that has ended."""
        ended, unknown = [], []
        for address, shards in by_process(self._upstream.writers).items():
            try:
                reply = await self._call_all_of(address, shards)
            except aio.AioRpcError as error:
                if reason_of(error) != "unknown_order":
                    raise
                unknown.append(error)
                continue
            if pb.Order.FromString(reply).leaves:
                return reply
            ended.append(reply)
        if not ended:
            raise unknown[0]
        return ended[0]

    async def _call_all_of(self, address: str, shards: tuple[int, ...]) -> bytes:
        await self._check_writer(address, shards)
        return await self._call(address, shards)

    async def _check_writer(self, address: str, shards: tuple[int, ...]) -> None:
        """Raises unless a process writes these shards. It would leave out others unannounced."""
        checking = self._upstream.check_writer(address, shards, self._metadata)
        await self._watched(checking, address, shards)

    async def _call(self, address: str, shards: tuple[int, ...]) -> bytes:
        call = self._upstream.unary(address, self._method, self._request, self._metadata)
        return await self._watched(call, address, shards)

    async def _watched(self, call: Awaitable[T], address: str, shards: tuple[int, ...]) -> T:
        """Returns a call's result, or gives it up once a frozen process has been replaced."""
        task = asyncio.ensure_future(call)
        try:
            while not await finishes(task, LOOK_SECONDS):
                if any(self._upstream.writers[shard] != address for shard in shards):
                    raise NotServed
            return task.result()
        finally:
            task.cancel()
