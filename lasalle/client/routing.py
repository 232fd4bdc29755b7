"""Takes each command to the process that serves its shard, and sees that it is answered."""

import asyncio
from abc import ABC, abstractmethod
from copy import deepcopy
from time import monotonic
from typing import Any, TypeVar

from lasalle.client.commands import merge, rejected
from lasalle.client.connection import Connection
from lasalle.client.line import Line, Pending, Read, as_it_is
from lasalle_proto.v1 import matching_pb2 as pb

T = TypeVar("T")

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
        outcome: pb.Outcome = await self._connection.call(
            lambda to: getattr(to.matching(shard), name), _body(command)
        )
        return outcome


class StreamRouter(Router):
    """One Trade stream to each matching process, kept open once it has been used."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # A shard keeps its line until that line fails, so that no command overtakes another.
        self._lines: dict[int, Line] = {}

    def send(self, command: pb.Command, shard: int | None, read: Read[T]) -> asyncio.Future[T]:
        if shard is None:
            return self._send_to_all(command, read)
        return self._send(command, shard, shard, read)

    async def close(self) -> None:
        lines = set(self._lines.values())
        self._lines.clear()
        await asyncio.gather(*(line.close() for line in lines))

    def _send(
        self, command: pb.Command, via: int, shard: int | None, read: Read[T]
    ) -> asyncio.Future[T]:
        connection = self._connection
        _body(command).request_id = request_id = connection.request_id()
        future = self._loop.create_future()
        deadline = monotonic() + connection.network.timeout
        line = self._lines.get(via) or self._open_line(via)
        line.add(request_id, Pending(via, shard, command, read, future, deadline))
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

    def _open_line(self, shard: int) -> Line:
        address = self._connection.network.shard_addresses[shard]
        shared = (line for line in self._lines.values() if line.address == address)
        self._lines[shard] = next(shared, None) or Line(self._connection, shard, self._reroute)
        return self._lines[shard]

    def _reroute(self, failed: Line) -> None:
        self._lines = {shard: line for shard, line in self._lines.items() if line is not failed}
        for request_id, pending in failed.pending.items():
            line = self._lines.get(pending.via) or self._open_line(pending.via)
            line.add(request_id, pending)
