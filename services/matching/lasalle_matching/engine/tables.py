"""Lookups that stay fast with millions of entries."""

from __future__ import annotations

from typing import Any

from lasalle_matching.engine.codes import ID_STEP
from lasalle_matching.engine.order import Order


class OrderTable:
    """Orders by id. Today's ids follow one another, so a list serves, with no hashing."""

    def __init__(self) -> None:
        self._earlier: dict[int, Order] = {}
        self._latest: list[Order] = []
        self._first_id = 0

    def add(self, order: Order) -> None:
        if order.id != self._first_id + ID_STEP * len(self._latest):
            self.keep(self.values())
            self._first_id = order.id
        self._latest.append(order)

    def get(self, order_id: int) -> Order | None:
        offset = order_id - self._first_id
        if offset < 0 or offset % ID_STEP or offset // ID_STEP >= len(self._latest):
            return self._earlier.get(order_id)
        return self._latest[offset // ID_STEP]

    def __getitem__(self, order_id: int) -> Order:
        order = self.get(order_id)
        if order is None:
            raise KeyError(order_id)
        return order

    def values(self) -> list[Order]:
        """Oldest first."""
        return list(self._earlier.values()) + self._latest

    def keep(self, orders: list[Order]) -> None:
        """Holds these, which are oldest first, and no others."""
        self._first_id += ID_STEP * len(self._latest)
        self._earlier = {order.id: order for order in orders}
        self._latest = []


def text_table() -> dict[str, Any]:
    """An empty dictionary that keeps each key's hash beside it.

    One that has only ever held text fetches the hash from each key that it probes, which in a large
    table is a cache miss. One key of another kind changes its layout for good.
    """
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
