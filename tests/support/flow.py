"""Seeded order flow, and what the liquibook package makes of it.

Of the operations, 47% are new orders near the touch, 43% cancels and 10% marketable orders.
"""

import random
from typing import Any, NamedTuple

import liquibook

TICK = 500
MIDDLE = 200_000


class Operation(NamedTuple):
    """A new order, numbered from 0; or with no quantity, the cancel of the order of that number."""

    number: int
    buy: bool
    quantity: int
    price: int
    immediate: bool


def order_flow(seed: int, count: int, resting: int = 1000) -> list[Operation]:
    """That many operations, after enough orders to start with a book of the size given."""
    chance = random.Random(seed)
    operations: list[Operation] = []
    cancelable: list[int] = []
    orders = 0
    while len(operations) < resting + count:
        draw = chance.random() if len(operations) >= resting else 0
        buy = chance.random() < 0.5
        if 0.47 <= draw < 0.90 and cancelable:
            index = chance.randrange(len(cancelable))
            cancelable[index], cancelable[-1] = cancelable[-1], cancelable[index]
            operations.append(Operation(cancelable.pop(), buy, 0, 0, False))
            continue
        marketable = draw >= 0.90
        ticks = -chance.randint(1, 3) if marketable else chance.randint(1, 10)
        price = MIDDLE - ticks * TICK if buy else MIDDLE + ticks * TICK
        quantity = chance.randint(1, 10 if marketable else 20)
        operations.append(Operation(orders, buy, quantity, price, marketable))
        if not marketable:
            cancelable.append(orders)
        orders += 1
    return operations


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
