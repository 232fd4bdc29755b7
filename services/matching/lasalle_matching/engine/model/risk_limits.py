"""The limits of Rules 412 and 513A that are in force, and how much of each is used."""

from __future__ import annotations

from collections import deque


class Exposure:
    """Contracts resting and filled against a limit, each counted at its product's weight."""

    def __init__(self) -> None:
        self.resting_long = 0
        self.resting_short = 0
        self.net = 0
        self.long_limit = 0
        self.short_limit = 0

    def add_resting(self, buy: bool, weighted: int) -> None:
        """Adds to what is bid for or offered. A negative amount takes from it."""
        if buy:
            self.resting_long += weighted
        else:
            self.resting_short += weighted

    def long_room(self) -> int:
        """Returns how much more may be bid for or bought. It is negative past the limit."""
        return self.long_limit - self.resting_long - self.net

    def short_room(self) -> int:
        """Returns how much more may be offered or sold. It is negative past the limit."""
        return self.short_limit - self.resting_short + self.net


class ExecutionRate:
    """The contracts executed in the latest interval (Rule 513A(g))."""

    def __init__(self, limit: int, interval: int) -> None:
        self.limit = limit
        self.interval = interval
        self._executions: deque[tuple[int, int]] = deque()
        self._total = 0

    def count(self, time: int, quantity: int) -> bool:
        """Adds an execution, and says whether the rate is now exceeded."""
        self._executions.append((time, quantity))
        self._total += quantity
        while self._executions[0][0] <= time - self.interval:
            self._total -= self._executions.popleft()[1]
        return self._total > self.limit


class Controls:
    """The tightest of each Rule 513A limit on one EFID in one product."""

    def __init__(self, efid_name: str, product: str) -> None:
        self.efid_name = efid_name
        self.product = product
        self.exposure = Exposure()
        self.order_size = 0
        self.price_check = 0
        self.market_check = 0
        self.rates: list[ExecutionRate] = []
