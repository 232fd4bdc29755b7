"""Where an exchange's services are, and the channels to them."""

import asyncio
import re
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import grpc
from grpc import aio

from lasalle.client.errors import ExchangeError, Rejected
from lasalle.client.forks import check_process
from lasalle.client.timers import monotonic, time_limit
from lasalle_proto.v1 import common_pb2
from lasalle_proto.v1.gateway_pb2_grpc import GatewayServiceStub
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_proto.v1.risk_pb2_grpc import RiskServiceStub
from lasalle_proto.v1.session_pb2 import Directory, GetDirectoryRequest
from lasalle_proto.v1.session_pb2_grpc import SessionServiceStub
from lasalle_proto.v1.settlement_pb2_grpc import SettlementServiceStub
from lasalle_proto.v1.testing_pb2_grpc import TestingServiceStub
from lasalle_rulebook.symbols import root_of
from lasalle_runtime.channels import open_channel

if TYPE_CHECKING:
    from lasalle_proto.v1.gateway_pb2_grpc import GatewayServiceAsyncStub
    from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceAsyncStub
    from lasalle_proto.v1.risk_pb2_grpc import RiskServiceAsyncStub
    from lasalle_proto.v1.session_pb2_grpc import SessionServiceAsyncStub
    from lasalle_proto.v1.settlement_pb2_grpc import SettlementServiceAsyncStub
    from lasalle_proto.v1.testing_pb2_grpc import TestingServiceAsyncStub

Metadata = tuple[tuple[str, str], ...]

REFRESH_SECONDS = 1.0

_UNKNOWN_OUTCOME = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.CANCELLED,
)
# gRPC gives other codes to a stream that breaks while it is being written.
_BROKEN_STREAM = re.compile("Stream removed|RST_STREAM|Internal error from Core")


class NotServed(Exception):
    """The directory has no address yet for a service or a shard."""


def refusal_of(error: BaseException) -> BaseException | None:
    """The error to raise for a failed call, or None if the call should be made again."""
    if isinstance(error, NotServed | TimeoutError):
        return None
    if not isinstance(error, aio.AioRpcError):
        return error
    details = error.details() or ""
    if error.code() in _UNKNOWN_OUTCOME or _BROKEN_STREAM.search(details):
        return None
    packed = error.trailing_metadata().get("lasalle-rejection-bin")
    if isinstance(packed, bytes):
        rejection = common_pb2.Rejection.FromString(packed)
        return Rejected(rejection.reason, rejection.rule, rejection.message)
    return ExchangeError(f"The call failed with {error.code().name}: {details}")


class Network:
    """Where the services are. All ports that one `connect` opens share it."""

    def __init__(self, address: str, root_certificates: bytes | None, timeout: float) -> None:
        if not re.fullmatch(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):\d{1,5}", address, re.ASCII):
            raise ValueError(f"{address!r} is not an address; write it like 127.0.0.1:7400.")
        check_process()
        self.address = address
        self.timeout = timeout
        self._root_certificates = root_certificates
        self._channels: dict[str, aio.Channel] = {}
        self._stubs: dict[tuple[type, aio.Channel], Any] = {}
        # By host: the name in its certificate, where that is not the host's own.
        self.certified_names: dict[str, str] = {}
        self._closed = False
        # For each local stack that has answered here, whether its matching port can be reached.
        self._reaches: dict[str, bool] = {}
        self.learn(Directory())

    def learn(self, directory: Directory) -> None:
        """Takes a whole directory. One from the one address sends every call back there."""
        if directory.one_address:
            directory.risk = directory.settlement = self.address
            if not self._reaches.get(directory.stack_id):
                directory.shards[:] = [address and self.address for address in directory.shards]
        self.directory = directory
        self.learned_at = monotonic()
        self.shard_addresses = list(directory.shards)
        shards = {route.product: route.shard for route in directory.routes}

        @lru_cache(maxsize=4096)
        def shard_of(symbol: str) -> int | None:
            return shards.get(root_of(symbol, shards) or "")

        self.shard_of = shard_of
        self.roots = list(shards)

    async def fetch_directory(self, metadata: Metadata, seconds: float) -> None:
        """Learns the directory from the address that was given, or raises the call's error."""
        try:
            directory = await self.ask(self.address, metadata, seconds)
        except aio.AioRpcError as error:
            if error.code() is not grpc.StatusCode.UNIMPLEMENTED:
                raise
            directory = Directory(partial=True)
        if directory.partial:
            raise ExchangeError(
                f"What answers at {self.address} is not the session service or a front. Use the "
                'address that `lasalle up` prints as "session", which answers for every service.'
            )
        stack_id = directory.stack_id
        if directory.one_address and stack_id and stack_id not in self._reaches:
            self._reaches[stack_id] = await self._is_of_stack(directory, metadata)
        self.learn(directory)

    async def refresh(self, metadata: Metadata) -> list[str]:
        """Learns of standbys that have taken over, and returns the addresses that answered."""
        try:
            await self.fetch_directory(metadata, REFRESH_SECONDS)
        except (aio.AioRpcError, TimeoutError) as error:
            if refusal := refusal_of(error):
                raise refusal from None
            # Trading goes on while session is down.
            return [] if self.directory.one_address else await self._ask_around(metadata)
        return [self.address]

    async def ask(self, address: str, metadata: Metadata, seconds: float) -> Directory:
        """Returns the directory as the process at an address has it."""
        fetch = self._stub(SessionServiceStub, address).GetDirectory
        async with time_limit(seconds):
            return await fetch(GetDirectoryRequest(), metadata=metadata)  # type: ignore[no-any-return]

    def shard_of_id(self, number: int) -> int:
        """The shard of an order, a trade or a reference. Any shard can refuse a wrong one."""
        return number % 10 if number % 10 < len(self.shard_addresses) else 0

    def served_shards(self) -> list[int]:
        return [shard for shard, address in enumerate(self.shard_addresses) if address] or [0]

    def processes(self) -> list[list[int]]:
        """The shards of each matching process."""
        grouped: dict[str, list[int]] = {}
        for shard in self.served_shards():
            grouped.setdefault(self.shard_addresses[shard], []).append(shard)
        return list(grouped.values())

    def session(self) -> "SessionServiceAsyncStub":
        return self._stub(SessionServiceStub, self.address)  # type: ignore[no-any-return]

    def testing(self) -> "TestingServiceAsyncStub":
        return self._stub(TestingServiceStub, self.address)  # type: ignore[no-any-return]

    def gateway(self) -> "GatewayServiceAsyncStub":
        return self._stub(GatewayServiceStub, self.address)  # type: ignore[no-any-return]

    def risk(self) -> "RiskServiceAsyncStub":
        return self._stub(RiskServiceStub, self.directory.risk)  # type: ignore[no-any-return]

    def settlement(self) -> "SettlementServiceAsyncStub":
        return self._stub(SettlementServiceStub, self.directory.settlement)  # type: ignore[no-any-return]

    def matching(self, shard: int) -> "MatchingServiceAsyncStub":
        return self._stub(MatchingServiceStub, self.shard_addresses[shard])  # type: ignore[no-any-return]

    def matching_for_the_desk(self, shard: int) -> "MatchingServiceAsyncStub":
        """Returns the way through the one address, if there is one, which waits for the gateway."""
        address = self.address if self.directory.one_address else self.shard_addresses[shard]
        return self._stub(MatchingServiceStub, address)  # type: ignore[no-any-return]

    async def close(self) -> None:
        self._closed = True
        for channel in self._channels.values():
            await channel.close()

    def channel(self, address: str) -> aio.Channel:
        """Returns the channel to an address of the directory. Raises NotServed if it is empty."""
        check_process()
        if self._closed:
            raise ExchangeError("This connection has been closed.")
        if not address:
            raise NotServed
        if address.startswith(":"):
            address = self.address.rpartition(":")[0] + address
        if address not in self._channels:
            name = self.certified_names.get(address.rpartition(":")[0], "")
            self._channels[address] = open_channel(address, self._root_certificates, name)
        return self._channels[address]

    def _stub(self, kind: type, address: str) -> Any:
        channel = self.channel(address)
        if (kind, channel) not in self._stubs:
            self._stubs[kind, channel] = kind(channel)
        return self._stubs[kind, channel]

    async def _is_of_stack(self, directory: Directory, metadata: Metadata) -> bool:
        """Whether a local stack's matching address, as seen from here, leads to that stack.

        Behind a forwarded port it may lead nowhere, or to another exchange.
        """
        with suppress(aio.AioRpcError, NotServed, TimeoutError):
            answer = await self.ask(directory.shards[0], metadata, REFRESH_SECONDS)
            return answer.partial and answer.stack_id == directory.stack_id
        return False

    async def _ask_around(self, metadata: Metadata) -> list[str]:
        """Asks every process but session which shards it writes, and returns those that say."""
        before, known = list(self.shard_addresses), self.directory
        answers: dict[str, Directory] = {}

        async def ask(address: str) -> None:
            with suppress(aio.AioRpcError, TimeoutError):
                answers[address] = answer = await self.ask(address, metadata, REFRESH_SECONDS)
                for shard, writer in enumerate(answer.shards):
                    # A writer that has been replaced may not know it yet, so only news counts.
                    if writer and shard < len(before) and address != before[shard]:
                        self.shard_addresses[shard] = address

        addresses = {*before, *known.matchers, *known.shards, known.risk, known.settlement}
        await asyncio.gather(*map(ask, addresses - {""}))
        if named := {matcher for answer in answers.values() for matcher in answer.matchers}:
            known.matchers[:] = sorted(named)
        return list(answers)
