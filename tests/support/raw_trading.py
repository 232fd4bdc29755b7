"""One Trade stream at one address, with nothing but the stubs that the protos give."""

import queue
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.matching_pb2_grpc import MatchingServiceStub
from lasalle_rulebook.prices import parse_price

DEADLINE_SECONDS = 300


class TradeStream:
    def __init__(self, channel: grpc.Channel, token: str) -> None:
        self._sent = 0
        self.outbox: queue.Queue[api.Commands | None] = queue.Queue()
        self._replies = MatchingServiceStub(channel).Trade(
            iter(self.outbox.get, None),
            metadata=[("authorization", f"Bearer {token}")],
            timeout=DEADLINE_SECONDS,
        )

    def sell(self, quantity: int, prices: dict[str, str]) -> list[int]:
        """Sells each symbol in one message, and returns how much of each order was filled."""
        commands = api.Commands()
        for symbol, price in prices.items():
            self._sent += 1
            order = {"symbol": symbol, "quantity": quantity, "price": parse_price(price)}
            commands.commands.add(
                new_order={"request_id": f"raw-{self._sent}", "side": api.SIDE_SELL, **order}
            )
        self.outbox.put(commands)
        outcomes: list[api.Outcome] = []
        while len(outcomes) < len(prices):
            outcomes += next(self._replies).outcomes
        assert [one.rejection for one in outcomes if one.HasField("rejection")] == []
        return [sum(fill.quantity for fill in outcome.fills) for outcome in outcomes]


@contextmanager
def trade_stream(address: str, token: str) -> Iterator[TradeStream]:
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        stream = TradeStream(channel, token)
        try:
            yield stream
        finally:
            stream.outbox.put(None)
