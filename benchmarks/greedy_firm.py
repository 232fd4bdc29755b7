"""A firm that sends one kind of costly request as fast as it is answered, in a process of its own.

It reads the exchange's address, its token and the kind from a line of standard input, and says
"ready" once it is sending. When its input ends, it says how many replies it has had.
"""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from itertools import cycle, islice

import grpc
from google.protobuf.message import Message

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_runtime import event_loop
from tests.support.flow import MIDDLE, SYMBOL, TICK

SERVICE = "/lasalle_proto.v1.MatchingService/"
OTHER_SYMBOL = "VX/G7"
# Beyond the prices of the quiet firm's orders, so that they stay.
HELD_PRICE = MIDDLE - 20 * TICK
MOST_COMMANDS = 1000
MOST_STREAMS = 60
MOST_CONTRACTS = 25_000
CANCELED_AT_ONCE = 40_000


def order(
    symbol: str, side: api.Side.ValueType, price: int, quantity: int = 1, **fields: str
) -> api.Command:
    request = api.NewOrder(symbol=symbol, side=side, price=price, quantity=quantity)
    for name, value in fields.items():
        setattr(request, name, value)
    return api.Command(new_order=request)


def messages(commands: Iterable[api.Command], size: int = MOST_COMMANDS) -> list[api.Commands]:
    remaining = iter(commands)
    return list(iter(lambda: api.Commands(commands=islice(remaining, size)), api.Commands()))


def held_orders(number: int) -> list[api.Commands]:
    """Returns the orders that rest throughout, each with a request id that can be sent again."""
    held = (order(SYMBOL, api.SIDE_BUY, HELD_PRICE, request_id=f"h{n}") for n in range(number))
    return messages(held)


class GreedyFirm:
    """Each method that `KINDS` names goes on until it is canceled. It parses no reply."""

    def __init__(self, channel: grpc.aio.Channel, token: str) -> None:
        self.replies = 0
        self._channel = channel
        self._metadata = (("authorization", f"Bearer {token}"),)

    async def orders(self) -> None:
        bid = order(OTHER_SYMBOL, api.SIDE_BUY, MIDDLE)
        offer = order(OTHER_SYMBOL, api.SIDE_SELL, MIDDLE)
        await self._flood(messages([bid, offer] * (MOST_COMMANDS // 2)))

    async def quotes(self) -> None:
        def quoting(away: int) -> api.Command:
            quotes = [
                api.Quote(symbol=f"VX/{month}7", side=side, price=MIDDLE + sign * away, quantity=5)
                for month in "GHJKMN"
                for side, sign in ((api.SIDE_BUY, -1), (api.SIDE_SELL, 1))
            ]
            return api.Command(bulk_quote=api.BulkQuote(quotes=quotes))

        await self._flood(messages([quoting(TICK), quoting(2 * TICK)] * (MOST_COMMANDS // 2)))

    async def idle_cancels(self) -> None:
        cancel = api.Command(mass_cancel=api.MassCancel(symbol="VX/X6"))
        await self._flood(messages([cancel] * MOST_COMMANDS))

    async def fill_or_kill(self) -> None:
        offer = order(SYMBOL, api.SIDE_SELL, MIDDLE + 20 * TICK, MOST_CONTRACTS)
        offer.new_order.time_in_force = api.TIME_IN_FORCE_FOK
        await self._flood(messages([offer] * MOST_COMMANDS))

    async def unknown_symbols(self) -> None:
        wrong = (order(f"XV/Z{n} - VXX/F{n}", api.SIDE_BUY, MIDDLE) for n in range(MOST_COMMANDS))
        await self._flood(messages(wrong))

    async def long_text(self) -> None:
        long = order(SYMBOL, api.SIDE_BUY, HELD_PRICE, client_order_id="x" * 1000)
        await self._flood(messages([long] * MOST_COMMANDS))

    async def repeats(self) -> None:
        """Asks for outcomes again that are each the last of a large reply."""
        again = [message.commands[-1] for message in held_orders(10 * MOST_COMMANDS)]
        await self._flood(messages(islice(cycle(again), MOST_COMMANDS)))

    async def streams(self) -> None:
        one = messages([api.Command(cancel=api.Cancel(order_id=10**12))])
        await asyncio.gather(*(self._flood(one) for _ in range(MOST_STREAMS)))

    async def calls(self) -> None:
        call: grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]
        call = self._channel.unary_unary(SERVICE + "GetBook")
        request = api.GetBookRequest(symbol=SYMBOL, depth=1000).SerializeToString()
        await self._repeat(lambda: call(request, metadata=self._metadata), 900)

    async def order_lists(self) -> None:
        await self._read("ListOrders", api.ListOrdersRequest(include_ended=True))

    async def book_snapshots(self) -> None:
        request = api.StreamMarketDataRequest(product="VX", view=api.MARKET_VIEW_ORDERS)
        await self._read("StreamMarketData", request)

    async def replays(self) -> None:
        await self._read("StreamReports", api.StreamReportsRequest(after=[api.Cursor()]))

    async def mass_cancels(self) -> None:
        bids = [order(OTHER_SYMBOL, api.SIDE_BUY, MIDDLE)] * CANCELED_AT_ONCE
        cancel = api.Command(mass_cancel=api.MassCancel(symbol=OTHER_SYMBOL))
        await self._flood(messages([*bids, cancel]))

    async def sweeps(self) -> None:
        bids = [order(OTHER_SYMBOL, api.SIDE_BUY, MIDDLE)] * MOST_CONTRACTS
        offer = order(OTHER_SYMBOL, api.SIDE_SELL, MIDDLE, MOST_CONTRACTS)
        await self._flood(messages([*bids, offer]))

    async def _flood(self, sent: list[api.Commands]) -> None:
        """Sends some messages over and over on a Trade stream, as fast as it is read."""
        trade: grpc.aio.StreamStreamMultiCallable[bytes, bytes]
        trade = self._channel.stream_stream(SERVICE + "Trade")
        encoded = cycle([message.SerializeToString() for message in sent])
        async for _ in trade(encoded, metadata=self._metadata):
            self.replies += 1

    async def _read(self, name: str, request: Message) -> None:
        """Keeps opening many streams, and takes a few messages from each."""
        call: grpc.aio.UnaryStreamMultiCallable[bytes, bytes]
        call = self._channel.unary_stream(SERVICE + name)

        async def read_some() -> None:
            stream = call(request.SerializeToString(), metadata=self._metadata)
            for _ in range(20):
                await stream.read()
                self.replies += 1
            stream.cancel()

        await self._repeat(read_some, MOST_STREAMS // 2)

    async def _repeat(self, ask: Callable[[], Awaitable[object]], at_once: int) -> None:
        async def keep_asking() -> None:
            while True:
                await ask()
                self.replies += 1

        await asyncio.gather(*(keep_asking() for _ in range(at_once)))


# Requests that are each short, or that change nothing.
FLOODS = (
    "orders",
    "quotes",
    "idle_cancels",
    "fill_or_kill",
    "unknown_symbols",
    "long_text",
    "repeats",
    "streams",
    "calls",
    "order_lists",
    "book_snapshots",
    "replays",
)
# One command that changes tens of thousands of orders, and must count whole.
LONG_STEPS = ("mass_cancels", "sweeps")
KINDS = FLOODS + LONG_STEPS


async def main() -> None:
    address, token, kind = (await asyncio.to_thread(sys.stdin.readline)).split()
    options = [("grpc.max_receive_message_length", -1)]
    async with grpc.aio.insecure_channel(address, options) as channel:
        firm = GreedyFirm(channel, token)
        sending = asyncio.create_task(getattr(firm, kind)())
        print("ready", flush=True)
        await asyncio.to_thread(sys.stdin.read)
        sending.cancel()
        with suppress(asyncio.CancelledError):
            await sending
        print(firm.replies, flush=True)


if __name__ == "__main__":
    event_loop.run(main())
