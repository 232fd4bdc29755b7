"""The commands of one client stream that are on their way to one matching process."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from grpc import aio

from lasalle.client.commands import merge
from lasalle.client.network import Metadata, NotServed
from lasalle.front.parcels import Parcel
from lasalle.front.shards import body_of
from lasalle.front.upstream import FAILURES, Patience, TradeCall, Upstream, is_passing
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_runtime.errors import Refusal
from lasalle_runtime.serving.rpc import MESSAGE_SECONDS
from lasalle_runtime.turns import spend


class Lane:
    """Sends parcels in order, and sends the unanswered ones again when its stream breaks.

    A process answers a stream's messages in order, so counting outcomes tells which are answered.
    `deliver` takes serialized Outcomes at once, and `has_room` waits until it may be given more.
    """

    def __init__(
        self,
        upstream: Upstream,
        metadata: Metadata,
        deliver: Callable[[bytes], None],
        has_room: Callable[[], Awaitable[None]],
    ) -> None:
        self.parcels: deque[Parcel] = deque()
        self.is_open = False
        self._upstream = upstream
        self._metadata = metadata
        self._deliver = deliver
        self._has_room = has_room
        self._unsent: deque[Parcel] = deque()
        self._has_work = asyncio.Event()
        self._patience = Patience(upstream)

    def add(self, parcel: Parcel) -> None:
        self.parcels.append(parcel)
        self._unsent.append(parcel)
        self._has_work.set()

    def check_repeatable(self) -> None:
        """Raises if a command that may have taken effect has no request id to send it again by."""
        sent = (
            one for parcel in self.parcels if parcel.sent for one in parcel.remainder().commands
        )
        if not all(body_of(command).request_id for command in sent):
            raise Refusal(
                "unavailable",
                "A shard was lost while it had a command with no request id, so the outcome of "
                "each unanswered command is unknown. Look at your orders before you send again.",
            )

    async def run(self, address: str) -> None:
        """Carries parcels until it is canceled, or raises what the client's stream must end in."""
        while True:
            try:
                await self._converse(await self._upstream.trade(address, self._metadata))
            except FAILURES as error:
                if not is_passing(error):
                    raise
                self._start_over()
                if not self.parcels:
                    self._has_work.clear()
                    await self._has_work.wait()
                await self._patience.pause(error)

    def _start_over(self) -> None:
        self.check_repeatable()
        if self.parcels and self.parcels[0].sent:
            self.parcels[0].encoded = self.parcels[0].remainder().SerializeToString()
        for parcel in self.parcels:
            parcel.sent = False
        self._unsent = deque(self.parcels)

    async def _converse(self, call: TradeCall) -> None:
        writing = asyncio.create_task(self._write(call))
        self.is_open = True
        try:
            async for encoded in call:
                self._patience.renew()
                self._deliver(self._take(encoded))
                await self._has_room()
            raise NotServed
        finally:
            self.is_open = False
            writing.cancel()
            call.cancel()

    async def _write(self, call: TradeCall) -> None:
        # The reader meets the same end, with the server's own account of it.
        with suppress(aio.AioRpcError, asyncio.InvalidStateError):
            while True:
                while self._unsent:
                    await spend(MESSAGE_SECONDS)
                    parcel = self._unsent.popleft()
                    parcel.sent = True
                    await call.write(parcel.encoded)
                self._has_work.clear()
                await self._has_work.wait()

    def _take(self, encoded: bytes) -> bytes:
        """Counts outcomes off against the parcels, and returns those that the client is due."""
        outcomes = pb.Outcomes.FromString(encoded).outcomes
        start = 0
        # The places of copies' outcomes, and the merged one for the last copy of each command.
        merged: dict[int, pb.Outcome | None] = {}
        while start < len(outcomes):
            parcel = self.parcels[0]
            if copies := parcel.copies:
                copies.outcomes.append(outcomes[start])
                is_last = len(copies.outcomes) == copies.awaited
                merged[start] = merge(copies.outcomes) if is_last else None
            count = min(parcel.unanswered, len(outcomes) - start)
            parcel.unanswered -= count
            start += count
            if not parcel.unanswered:
                self.parcels.popleft()
        if not merged:
            return encoded
        due = (merged.get(index, outcome) for index, outcome in enumerate(outcomes))
        return pb.Outcomes(outcomes=[one for one in due if one is not None]).SerializeToString()
