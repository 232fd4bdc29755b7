"""Orders confirmed a second through one BOE session with the feeds on, against gRPC's rate."""

import asyncio
import socket
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import closing, contextmanager
from datetime import date
from statistics import median

import lasalle
from benchmarks.deployed import Servers, deployed
from benchmarks.load import flood
from benchmarks.measure import OPERATIONS, Line, Pairs, Size, milliseconds, per_second
from lasalle.stack import StackOptions, running
from lasalle_rulebook.prices import format_price
from lasalle_rulebook.times import parse_time
from tests.support import boe_client as boe
from tests.support import flow

CONTRACT = boe.symbol_id("VX", date(2027, 1, 20))
REPLAY_COMPLETE, MASS_CANCELLED, CANCEL_REJECTED = 502, 1508, 1507
ACKNOWLEDGED, EXECUTED, CANCELLED = 1501, 1505, 1506
HEARTBEAT = 504


class Session:
    """A bare client. Like the gRPC one, it sends what is encoded already and reads each reply."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._sent = 0
        self._unread = b""

    def numbered(self, messages: list[bytes]) -> bytes:
        first, self._sent = self._sent + 1, self._sent + len(messages)
        return b"".join(boe.numbered(one, number) for number, one in enumerate(messages, first))

    async def exchange(self, data: bytes, last: int) -> Counter[int]:
        """Sends bytes, and counts the replies by type up to the first of the type `last`."""
        self._writer.write(data)
        counts: Counter[int] = Counter()
        while not counts[last]:
            if not (more := await self._reader.read(1 << 18)):
                raise SystemExit("The gateway closed the session.")
            unread, at = self._unread + more, 0
            while at + 6 <= len(unread):
                if (end := at + 2 + unread[at + 2] + 256 * unread[at + 3]) > len(unread):
                    break
                counts[unread[at + 4] + 256 * unread[at + 5]] += 1
                at = end
            self._unread = unread[at:]
        return counts

    async def beat(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._writer.write(boe.heartbeat())


def as_boe(operation: flow.Operation, prefix: str) -> bytes:
    client_id = f"{prefix}{operation.number}"
    if not operation.quantity:
        return bytes(boe.cancel_order(client_id))
    side, price = boe.BUY if operation.buy else boe.SELL, format_price(operation.price)
    time_in_force = "3" if operation.immediate else "0"
    quantity = operation.quantity
    return bytes(
        boe.new_order(client_id, side, quantity, CONTRACT, price, TimeInForce=time_in_force)
    )


@contextmanager
def listening(feed: lasalle.Multicast) -> Iterator[list[int]]:
    """Reads a feed, and gives the sizes of its packets."""
    sizes: list[int] = []
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as receiver:
        receiver.bind((feed.group, feed.port))
        membership = socket.inet_aton(feed.group) + socket.inet_aton(feed.interface)
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        loop = asyncio.get_running_loop()
        loop.add_reader(receiver, lambda: sizes.append(len(receiver.recv(1500))))
        try:
            yield sizes
        finally:
            loop.remove_reader(receiver)


async def through_boe(size: Size, servers: Servers) -> AsyncIterator[Line]:
    operations = flow.order_flow(4, OPERATIONS)
    rates, trips = Pairs(), Pairs()
    # The reference has no gateway, which would otherwise take a core from it for the feeds.
    async with deployed(servers) as plain, deployed(servers, True) as exchange:
        login = await exchange.trader.boe_session()
        feed = await exchange.desk.multicast("pitch")
        # Encoding takes longer than a session may be silent, so all of it comes first.
        messages = [as_boe(operation, "") for operation in operations]
        reader, writer = await asyncio.open_connection(login.host, login.port)
        session = Session(reader, writer)
        await session.exchange(boe.login_request(login), REPLAY_COMPLETE)
        beating = asyncio.create_task(session.beat())
        with closing(writer), listening(feed) as packets:
            # The first round warms up the broker, and is not counted.
            for turn in range(size.rounds + 1):
                commands = await asyncio.to_thread(flow.as_messages, operations, f"{turn}-")
                started = time.perf_counter()
                await flood(plain.stream, commands)
                await plain.all_have_read()
                by_grpc = len(operations) / (time.perf_counter() - started)
                await plain.trader.cancel_all()

                # Replies keep their order, so the reject of one more cancel marks the end.
                data = session.numbered([*messages, boe.cancel_order("end")])
                packets.clear()
                started = time.perf_counter()
                counts = await session.exchange(data, CANCEL_REJECTED)
                await exchange.all_have_read()
                by_boe = len(operations) / (time.perf_counter() - started)
                _check(counts, operations, packets)
                purge = session.numbered([boe.mass_cancel(f"m{turn}", "AS")])
                await session.exchange(purge, MASS_CANCELLED)
                trip = await _round_trips(session, size.round_trips)
                if turn:
                    rates.add(by_boe, by_grpc)
                    trips.add(trip, 1e-3)
        beating.cancel()
    yield Line("boe_vs_durable", rates.ratio, rates.describe(per_second), at_least=0.3)
    yield Line("boe_round_trip_ms", trips.ratio, "one order at a time, the median")


async def starts(size: Size) -> AsyncIterator[Line]:
    seconds = Pairs()
    for turn in range(4 * size.rounds + 1):
        with_it, without = await _start_seconds(gateways=True), await _start_seconds(gateways=False)
        if turn:
            seconds.add(with_it, without)
    yield Line("start_with_gateway_vs_without", seconds.ratio, seconds.describe(milliseconds))


async def _start_seconds(*, gateways: bool) -> float:
    started = time.perf_counter()
    async with running(StackOptions(at=parse_time(flow.START), gateways=gateways)):
        return time.perf_counter() - started


async def _round_trips(session: Session, count: int) -> float:
    """Returns the median time from a new order or its cancel to the reply."""
    seconds = []
    for _ in range(count // 2):
        order = boe.new_order("trip", boe.BUY, 1, CONTRACT, "19.00")
        for message, reply in ((order, ACKNOWLEDGED), (boe.cancel_order("trip"), CANCELLED)):
            data, started = session.numbered([message]), time.perf_counter()
            await session.exchange(data, reply)
            seconds.append(time.perf_counter() - started)
    return median(seconds)


def _check(counts: Counter[int], operations: list[flow.Operation], packets: list[int]) -> None:
    """Stops the run unless every order was acknowledged, none was refused and the feed was sent."""
    orders = sum(bool(operation.quantity) for operation in operations)
    others = counts.keys() - {ACKNOWLEDGED, EXECUTED, CANCELLED, CANCEL_REJECTED, HEARTBEAT}
    if counts[ACKNOWLEDGED] != orders or counts[CANCEL_REJECTED] != 1 or others or not packets:
        raise SystemExit(f"The replies were {dict(counts)}, with {len(packets)} packets.")
