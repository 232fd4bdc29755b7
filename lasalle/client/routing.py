"""Takes each command to the process that serves its shard, and sees that it is answered."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress
from copy import deepcopy
from typing import Any, TypeVar

from lasalle.client.commands import merge, rejected
from lasalle.client.connection import CONNECT_SECONDS, Connection
from lasalle.client.errors import ExchangeError
from lasalle.client.forks import check_process
from lasalle.client.line import PAUSE_SECONDS, Line, Pending, Read, as_it_is
from lasalle.client.network import Network
from lasalle.client.timers import monotonic, sleep
from lasalle_proto.v1 import matching_pb2 as pb
from lasalle_runtime.event_loop import cancel
from lasalle_runtime.names import DESK_COMMANDS

T = TypeVar("T")

# How often to ask whether a standby has taken over from a process that is still alive.
DIRECTORY_SECONDS = 2.0
# A channel may wait this long before it connects again to a service that is back.
RECONNECT_SECONDS = 0.75

_UNARY_METHODS = {
    "new_order": "PlaceOrder",
    "cancel": "CancelOrder",
    "replace": "ReplaceOrder",
    "bulk_quote": "SendQuotes",
    "mass_cancel": "CancelAll",
    "unlock": "LiftLockout",
    "cross": "RequestCross",
    "off_book_report": "ReportOffBook",
    "off_book_acceptance": "AcceptOffBook",
    "correction": "CorrectTrade",
    "spread_definition": "DefineSpread",
    "price_limit_change": "ChangePriceLimits",
}


def _body(command: pb.Command) -> Any:
    return getattr(command, command.WhichOneof("command") or "")


def _result(outcome: pb.Outcome, read: Read[T]) -> T:
    if outcome.HasField("rejection"):
        raise rejected(outcome)
    return read(outcome)


class Router(ABC):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self._abandoned = False

    def abandon(self) -> None:
        """Stops mending idle streams, because nothing refers to their client any more."""
        self._abandoned = True

    @abstractmethod
    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        """Gives the command its request id and sends it; with no shard, it goes to all."""

    @abstractmethod
    async def close(self) -> None: ...


class UnaryRouter(Router):
    """One call for each command. It never triggers cancel on disconnect."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._in_order = asyncio.Lock()

    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        check_process()
        return self._loop.create_task(self._send(command, shard, read))

    async def close(self) -> None:
        """There is nothing to end."""

    async def _send(self, command: pb.Command, shard: int | None, read: Read[T]) -> T:
        everywhere = [shards[0] for shards in self._connection.network.processes()]
        _body(command).request_id = self._connection.request_id()
        async with self._in_order:
            shards = everywhere if shard is None else [shard]
            return _result(merge([await self._call(command, each) for each in shards]), read)

    async def _call(self, command: pb.Command, shard: int) -> pb.Outcome:
        name = _UNARY_METHODS[command.WhichOneof("command") or ""]
        way = Network.matching_for_the_desk if name in DESK_COMMANDS else Network.matching
        outcome: pb.Outcome = await self._connection.call(
            lambda to: getattr(way(to, shard), name), _body(command)
        )
        return outcome


class StreamRouter(Router):
    """One Trade stream to each matching process, kept open once it has been used.

    A stream that breaks is opened again even if it is idle, since cancel on disconnect acts only
    when a stream ends at the process that serves the shard.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # A shard keeps its line until that line fails, so that no command overtakes another.
        self._lines: dict[int, Line] = {}
        # These include any whose shards have all moved on.
        self._open: set[Line] = set()
        self._watchers: list[asyncio.Task[None]] = []

    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        check_process()
        if shard is None:
            return self._send_to_all(command, read)
        return self._send(command, shard, shard, read)

    async def close(self) -> None:
        """Ends a stream at each shard's process, opening one for the purpose if need be."""
        watchers, self._watchers = self._watchers, []
        await cancel(watchers)
        started, patience = monotonic(), RECONNECT_SECONDS
        network = self._connection.network
        # A refusal, such as that of a revoked token, leaves nothing to end.
        with suppress(ExchangeError):
            while lines := await self._close_lines():
                # If session does not answer either, the whole exchange has probably gone.
                if await self._connection.refresh():
                    patience = min(network.timeout, CONNECT_SECONDS)
                missed = [
                    shard
                    for shard, line in lines.items()
                    if not line.settled or self._has_moved(shard, line)
                ]
                if not missed or monotonic() > started + patience:
                    return
                await sleep(PAUSE_SECONDS)
                for shard in missed:
                    self._line_of(shard)

    async def _close_lines(self) -> dict[int, Line]:
        lines, self._lines = self._lines, {}
        closing, self._open = self._open, set()
        await asyncio.gather(*(line.close() for line in closing))
        return lines

    def _send(
        self, command: pb.Command, via: int, shard: int | None, read: Read[T]
    ) -> asyncio.Future[T]:
        connection = self._connection
        _body(command).request_id = request_id = connection.request_id()
        future = self._loop.create_future()
        deadline = monotonic() + connection.network.timeout
        if not self._watchers:
            self._watchers.append(self._loop.create_task(self._follow_moves()))
        self._line_of(via).add(request_id, Pending(via, shard, command, read, future, deadline))
        return future

    def _send_to_all(self, command: pb.Command, read: Read[T]) -> asyncio.Future[T]:
        network = self._connection.network
        targets: list[tuple[int, int | None]]
        if command.HasField("cancel") or command.HasField("replace"):
            # A process finds the one order meant, even if several of its shards know the id.
            targets = [(shards[0], None) for shards in network.processes()]
        else:
            # Naming each shard keeps any from being missed if it moves to another process.
            targets = [(shard, shard) for shard in network.served_shards()]
        answers = [self._send(deepcopy(command), *target, as_it_is) for target in targets]

        async def merged() -> T:
            return _result(merge(await asyncio.gather(*answers)), read)

        return self._loop.create_task(merged())

    def _line_of(self, shard: int) -> Line:
        return self._lines.get(shard) or self._open_line(shard)

    def _open_line(self, shard: int) -> Line:
        addresses = self._connection.network.shard_addresses
        shared = (line for line in self._open if line.address == addresses[shard])
        line = next(shared, None) or Line(self._connection, shard, self._reroute)
        self._open.add(line)
        # A stream stands for the port in every shard of its process.
        for neighbour, address in enumerate(addresses):
            if neighbour == shard or (address and address == line.address):
                self._lines.setdefault(neighbour, line)
        return line

    def _reroute(self, failed: Line) -> None:
        if failed not in self._open:
            return  # It is being closed.
        self._open.remove(failed)
        shards = [shard for shard, line in self._lines.items() if line is failed]
        for shard in shards:
            del self._lines[shard]
        for request_id, pending in failed.pending.items():
            self._line_of(pending.via).add(request_id, pending)
        if not failed.settled and not self._abandoned:
            for shard in shards:
                self._line_of(shard)

    def _has_moved(self, shard: int, line: Line) -> bool:
        return self._connection.network.shard_addresses[shard] not in ("", line.address)

    async def _follow_moves(self) -> None:
        """Opens a stream to a standby that has taken over while the old stream stayed open."""
        with suppress(ExchangeError):
            while not self._abandoned:
                await sleep(DIRECTORY_SECONDS)
                # The ports of one network share what they learn.
                if monotonic() - self._connection.network.learned_at >= DIRECTORY_SECONDS / 2:
                    await self._connection.refresh()
                for shard, line in list(self._lines.items()):
                    waiting = any(pending.via == shard for pending in line.pending.values())
                    if self._has_moved(shard, line) and not waiting:
                        del self._lines[shard]
                        self._open_line(shard)
