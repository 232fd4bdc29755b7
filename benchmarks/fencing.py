"""What fencing by Kafka transactions would add to each append: `python -m benchmarks.fencing`.

A writer that puts its epoch in each record needs only a plain append. One fenced by Kafka's
transactional id needs a transaction around every batch. Both are timed back to back, as a busy
writer appends, and in alternating rounds, so that a drift in the machine's speed reaches both.
"""

import statistics
import sys
import time
import uuid
from collections.abc import Awaitable, Callable

import uvloop
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from tests.support.servers import any_kafka
from tests.support.tools import Unavailable

ROUNDS = 10
APPENDS_PER_ROUND = 50
WARM_UP_ROUNDS = 2
RECORD = bytes(200)


async def time_round_ms(append: Callable[[], Awaitable[None]]) -> list[float]:
    durations_ms = []
    for _ in range(APPENDS_PER_ROUND):
        start = time.perf_counter()
        await append()
        durations_ms.append((time.perf_counter() - start) * 1000)
    return durations_ms


async def compare(address: str, topic: str) -> None:
    async with (
        AIOKafkaProducer(bootstrap_servers=address, acks="all", enable_idempotence=True) as plain,
        AIOKafkaProducer(bootstrap_servers=address, transactional_id=topic) as transactional,
    ):

        async def append_plainly() -> None:
            await plain.send_and_wait(topic, RECORD, partition=0)

        async def append_in_transaction() -> None:
            async with transactional.transaction():
                await transactional.send_and_wait(topic, RECORD, partition=0)

        plain_ms: list[float] = []
        transaction_ms: list[float] = []
        for _ in range(WARM_UP_ROUNDS + ROUNDS):
            plain_ms += await time_round_ms(append_plainly)
            transaction_ms += await time_round_ms(append_in_transaction)

    count = ROUNDS * APPENDS_PER_ROUND
    plain_median_ms = statistics.median(plain_ms[-count:])
    transaction_median_ms = statistics.median(transaction_ms[-count:])
    print(f"Median of {count} appends of {len(RECORD)} bytes, one at a time")
    print(f"plain (acks=all, idempotent)  {plain_median_ms:6.2f} ms")
    print(f"one-record transaction        {transaction_median_ms:6.2f} ms")
    print(f"ratio                         {transaction_median_ms / plain_median_ms:6.1f}")


async def measure(address: str) -> None:
    topic = f"fencing-{uuid.uuid4().hex}"
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    try:
        await admin.create_topics([NewTopic(topic, num_partitions=1, replication_factor=1)])
        await compare(address, topic)
    finally:
        await admin.delete_topics([topic])
        await admin.close()


if __name__ == "__main__":
    try:
        with any_kafka() as broker:
            uvloop.run(measure(broker))
    except Unavailable as error:
        sys.exit(str(error))
