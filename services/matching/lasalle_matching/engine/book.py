"""One side of a book, in price-time priority (Rule 406(a)(i))."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from lasalle_matching.engine.order import Order


@mypyc_attr(acyclic=True)
class Level:
    """The queue at one price."""

    def __init__(self, side: Side, price: int, rank: int) -> None:
        self.side = side
        self.price = price
        self.rank = rank
        self.quantity = 0
        self.first: Order | None = None
        self.last: Order | None = None
        self.changed = False

    def orders(self) -> list[Order]:
        orders: list[Order] = []
        order = self.first
        while order is not None:
            orders.append(order)
            order = order.behind
        return orders


class Side:
    def __init__(self, symbol: str, highest_first: bool) -> None:
        self.symbol = symbol
        self.highest_first = highest_first
        # Worst first: most changes are near the best price, and so move little of the list.
        self.levels: list[Level] = []
        self.best: Level | None = None

    def rank(self, price: int) -> int:
        """A number that is higher for a price nearer the front."""
        return price if self.highest_first else -price

    def add(self, order: Order, price: int) -> Level:
        level = self._level_at(price)
        ahead = level.last
        behind: Order | None = None
        while ahead is not None and ahead.priority > order.priority:
            behind = ahead
            ahead = ahead.ahead
        order.level = level
        order.ahead = ahead
        order.behind = behind
        if ahead is None:
            level.first = order
        else:
            ahead.behind = order
        if behind is None:
            level.last = order
        else:
            behind.ahead = order
        level.quantity += order.leaves
        return level

    def remove(self, order: Order, level: Level) -> None:
        ahead = order.ahead
        behind = order.behind
        if ahead is None:
            level.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.last = ahead
        else:
            behind.ahead = ahead
        order.level = None
        order.ahead = None
        order.behind = None
        level.quantity -= order.leaves
        if level.first is None:
            self.levels.pop(self._index(level.rank))
            self.best = self.levels[-1] if self.levels else None

    def clear(self) -> None:
        for level in self.levels[::-1]:
            for order in level.orders():
                self.remove(order, level)

    def orders_through(self, price: int) -> list[Order]:
        """The orders at that price or nearer the front, in priority."""
        orders: list[Order] = []
        for level in reversed(self.levels_through(price)):
            orders.extend(level.orders())
        return orders

    def levels_through(self, price: int) -> list[Level]:
        """The levels at that price or nearer the front, worst first."""
        return self.levels[self._index(self.rank(price)) :]

    def _level_at(self, price: int) -> Level:
        rank = self.rank(price)
        index = self._index(rank)
        if index < len(self.levels) and self.levels[index].rank == rank:
            return self.levels[index]
        level = Level(self, price, rank)
        self.levels.insert(index, level)
        self.best = self.levels[-1]
        return level

    def _index(self, rank: int) -> int:
        # Compiled, this is several times faster than bisect with a key.
        levels = self.levels
        low = 0
        high = len(levels)
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low
