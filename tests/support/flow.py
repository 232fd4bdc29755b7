"""Seeded order flow, and what the liquibook package makes of it.

Of the operations, 47% are new orders near the touch, 43% cancels and 10% marketable orders.
"""

import itertools
import random
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import liquibook

from lasalle_proto.v1 import matching_pb2 as api
from lasalle_proto.v1.journal_pb2 import MatchingRecord

START = "2026-10-28 07:00"
SYMBOL = "VX/F7"
TICK = 500
LEVELS = 10
BATCH = 100
MIDDLE = 200_000


class Operation(NamedTuple):
    """A new order, numbered from 0; or with no quantity, the cancel of the order of that number."""

    number: int
    buy: bool
    quantity: int
    price: int
    immediate: bool


class _Flow:
    """Keeps a naive book, so that each cancel finds its order and each marketable order trades."""

    def __init__(self, seed: int, resting: int) -> None:
        self._chance = random.Random(seed)
        self._resting = resting
        self._numbers = itertools.count()
        self._leaves: dict[int, int] = {}
        self._candidates: list[int] = []
        self._queues: dict[int, deque[int]] = defaultdict(deque)

    def next(self) -> Operation:
        draw = self._chance.random()
        if draw < 0.47 or not self._leaves:
            return self.add()
        return self._cancel() if draw < 0.90 else self._take()

    def add(self) -> Operation:
        buy = self._chance.random() < 0.5
        price = MIDDLE + self._chance.randint(1, LEVELS) * (-TICK if buy else TICK)
        order = Operation(next(self._numbers), buy, self._chance.randint(1, 20), price, False)
        self._leaves[order.number] = order.quantity
        self._candidates.append(order.number)
        self._queues[price].append(order.number)
        return order

    def _cancel(self) -> Operation:
        candidates = self._candidates
        while True:
            index = self._chance.randrange(len(candidates))
            candidates[index], candidates[-1] = candidates[-1], candidates[index]
            if self._leaves.pop(number := candidates.pop(), 0):
                return Operation(number, False, 0, 0, False)

    def _take(self) -> Operation:
        buy = self._chance.random() < 0.5
        # Larger when the book is, which holds it near its size.
        largest = 14 if len(self._leaves) > self._resting else 3
        left = quantity = self._chance.randint(1, largest)
        for ticks in range(1, LEVELS + 1):
            price = MIDDLE + ticks * (TICK if buy else -TICK)
            queue = self._queues[price]
            while queue and left:
                leaves = self._leaves.get(queue[0], 0)
                if leaves > left:
                    self._leaves[queue[0]] -= left
                else:
                    self._leaves.pop(queue.popleft(), 0)
                left -= min(left, leaves)
            if not left:
                break
        return Operation(next(self._numbers), buy, quantity, price, True)


def order_flow(seed: int, count: int, resting: int = 1000) -> list[Operation]:
    """The orders that fill a book to that size, and then that many operations."""
    flow = _Flow(seed, resting)
    return [flow.add() for _ in range(resting)] + [flow.next() for _ in range(count)]


def as_command(operation: Operation, prefix: str = "") -> api.Command:
    client_id = f"{prefix}{operation.number}"
    if not operation.quantity:
        return api.Command(cancel=api.Cancel(request_id=f"x{client_id}", client_order_id=client_id))
    order = api.NewOrder(
        request_id=f"n{client_id}",
        client_order_id=client_id,
        symbol=SYMBOL,
        side=api.SIDE_BUY if operation.buy else api.SIDE_SELL,
        quantity=operation.quantity,
        price=operation.price,
        time_in_force=api.TIME_IN_FORCE_IOC if operation.immediate else api.TIME_IN_FORCE_DAY,
    )
    return api.Command(new_order=order)


def as_messages(operations: list[Operation], prefix: str = "") -> list[api.Commands]:
    commands = [as_command(operation, prefix) for operation in operations]
    starts = range(0, len(commands), BATCH)
    return [api.Commands(shard=0, commands=commands[start : start + BATCH]) for start in starts]


def journaled_fills(records: Iterable[bytes]) -> list[tuple[int, int, int, int]]:
    """In the form of `liquibook_fills`. A new shard's order ids count up from 10, in tens."""
    events = (e for record in records for e in MatchingRecord.FromString(record).order_events)
    filled = [event for event in events if event.fill.quantity]
    return [
        (incoming.order_id // 10 - 1, one.order_id // 10 - 1, one.fill.quantity, one.fill.price)
        for one, incoming in zip(filled[::2], filled[1::2], strict=True)
    ]


class _Fills(liquibook.OrderListener):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.fills: list[tuple[int, int, int, int]] = []

    def on_accept(self, order: Any) -> None:
        pass

    def on_cancel(self, order: Any) -> None:
        pass

    def on_cancel_reject(self, order: Any, reason: str) -> None:
        pass

    def on_fill(self, incoming: Any, resting: Any, quantity: int, price: int) -> None:
        self.fills.append((incoming.order_id_, resting.order_id_, quantity, price))


def liquibook_fills(operations: list[Operation]) -> list[tuple[int, int, int, int]]:
    """Each fill as the incoming order's number, the resting one's, the quantity and the price."""
    book = liquibook.DepthOrderBook()
    listener = _Fills()
    book.set_order_listener(listener)
    orders = run_liquibook(book, operations, [])
    first = orders[0].order_id_
    return [(a - first, b - first, quantity, price) for a, b, quantity, price in listener.fills]


def run_liquibook(book: Any, operations: list[Operation], orders: list[Any]) -> list[Any]:
    """The book holds bare pointers, so the orders must be kept alive for as long as it is."""
    for number, buy, quantity, price, immediate in operations:
        if not quantity:
            book.cancel(orders[number])
            continue
        order = liquibook.SimpleOrder(buy, price, quantity)
        orders.append(order)
        book.add(order)
        if immediate:
            book.cancel(order)
    return orders
