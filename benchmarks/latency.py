"""The time to confirm an order: on a quiet market, under load, and during a snapshot."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from statistics import median
from uuid import uuid4

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.deployed import Deployed, Servers, deployed
from benchmarks.load import echo_stream, flood, paced, round_trip
from benchmarks.measure import OPERATIONS, Line, Pairs, Size, milliseconds, percentile_99
from lasalle_proto.v1.matching_pb2 import Commands
from lasalle_runtime.names import SHARD_JOURNALS
from tests.support import flow

SNAPSHOT_ORDERS = 100_000
SNAPSHOT_SECONDS = 3
ORDER_INTERVAL_SECONDS = 0.004


def one_by_one(seed: int, count: int, prefix: str) -> list[Commands]:
    operations = flow.order_flow(seed, count, resting=20)
    return [Commands(shard=0, commands=[flow.as_command(one, prefix)]) for one in operations]


@asynccontextmanager
async def bare_topic(kafka: str) -> AsyncIterator[Callable[[Commands], Awaitable[float]]]:
    """Gives a function that appends a message with acks=all, and says how long that took."""
    topic = f"lasalle-bench-{uuid4().hex}"
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    await admin.create_topics([NewTopic(topic, 1, 1)])

    async def append(message: Commands) -> float:
        started = time.perf_counter()
        await producer.send_and_wait(topic, message.SerializeToString(), partition=0)
        return time.perf_counter() - started

    try:
        async with AIOKafkaProducer(
            bootstrap_servers=kafka, acks="all", enable_idempotence=True
        ) as producer:
            yield append
    finally:
        await admin.delete_topics([topic])
        await admin.close()


async def latency(size: Size, servers: Servers) -> AsyncIterator[Line]:
    in_turn, in_a_row = Pairs(), Pairs()
    async with (
        echo_stream() as echo,
        bare_topic(servers.kafka) as append,
        deployed(servers) as exchange,
    ):
        ways = (partial(round_trip, echo), append, partial(round_trip, exchange.stream))
        for turn in range(size.rounds + 1):
            # As on a quiet market, each finds the caches cold. They also share any drift.
            messages = one_by_one(5, size.round_trips, f"t{turn}-")
            each = [[await way(one) for way in ways] for one in messages]
            turns = [list(times) for times in zip(*each, strict=True)]
            await exchange.trader.cancel_all()
            messages = one_by_one(5, size.round_trips, f"r{turn}-")
            rows = [[await way(one) for one in messages] for way in ways]
            await exchange.trader.cancel_all()
            for pairs, times in ((in_turn, turns), (in_a_row, rows)) if turn else ():
                trip, stored, confirmed = map(median, times)
                pairs.add(confirmed, trip + stored)
        yield Line("latency_vs_floor", in_turn.ratio, in_turn.describe(milliseconds), at_most=2)
        yield Line("back_to_back_vs_floor", in_a_row.ratio, in_a_row.describe(milliseconds))
        yield await _under_half_load(exchange)


async def _under_half_load(exchange: Deployed) -> Line:
    operations = flow.order_flow(6, OPERATIONS)
    messages = flow.as_messages(operations, "full-")
    started = time.perf_counter()
    await flood(exchange.stream, messages)
    interval = 2 * (time.perf_counter() - started) / len(messages)
    await exchange.trader.cancel_all()
    latencies = await paced(exchange.stream, flow.as_messages(operations, "half-"), interval)
    detail = f"median {milliseconds(median(latencies))}, at {flow.BATCH / interval:,.0f} orders/s"
    return Line("p99_at_half_load_ms", percentile_99(latencies) * 1e3, detail)


async def snapshot_stall(size: Size, servers: Servers) -> AsyncIterator[Line]:
    """The longest wait while snapshots are taken, against the 99th percentile while none is."""
    resting = flow.order_flow(7, 0, SNAPSHOT_ORDERS)
    # Beyond the prices of the flow, so that they stay.
    resting = [one._replace(price=one.price + (-1 if one.buy else 1) * 5000) for one in resting]
    count = int(1.5 * SNAPSHOT_SECONDS / ORDER_INTERVAL_SECONDS)
    waits: dict[int, list[list[float]]] = {}
    for seconds in (3600, SNAPSHOT_SECONDS):
        async with deployed(servers, LASALLE_SNAPSHOT_SECONDS=str(seconds)) as exchange:
            await flood(exchange.stream, flow.as_messages(resting, "resting-"))
            waits[seconds] = []
            while len(waits[seconds]) < size.recoveries:
                await exchange.stack.crash("redis")
                messages = one_by_one(8, count, f"{uuid4().hex[:8]}-")
                measured = await paced(exchange.stream, messages, ORDER_INTERVAL_SECONDS)
                taken = await exchange.stack.backend.snapshots.load(SHARD_JOURNALS[0])
                if bool(taken) == (seconds == SNAPSHOT_SECONDS):
                    waits[seconds].append(measured)
    stalls = Pairs()
    for usual, during in zip(waits[3600], waits[SNAPSHOT_SECONDS], strict=True):
        stalls.add(max(during), percentile_99(usual))
    yield Line("snapshot_stall_vs_p99", stalls.ratio, stalls.describe(milliseconds), at_most=10)
