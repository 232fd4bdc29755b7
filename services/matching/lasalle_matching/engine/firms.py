"""Who trades in a shard, and how much of each limit they have used."""

from __future__ import annotations

from collections import deque
from typing import Final

from lasalle_matching.engine.codes import UNLIMITED
from lasalle_matching.engine.order import Order, Terms
from lasalle_matching.engine.repeats import Repeats
from lasalle_matching.engine.tables import text_table
from lasalle_proto.v1 import risk_pb2 as risk
from lasalle_proto.v1.journal_pb2 import Lockout
from lasalle_proto.v1.matching_pb2 import Attribution, OrderOptions

SHARED_TERMS: Final = 1000


class Exposure:
    """Contracts resting and filled against a limit, each counted at its product's weight."""

    def __init__(self) -> None:
        self.resting_long = 0
        self.resting_short = 0
        self.net = 0
        self.long_limit = 0
        self.short_limit = 0

    def long_room(self) -> int:
        return self.long_limit - self.resting_long - self.net

    def short_room(self) -> int:
        return self.short_limit - self.resting_short + self.net


class Controls:
    """The tightest of each Rule 513A limit on one EFID in one product."""

    def __init__(self, efid: Efid, product: str, exposure: Exposure) -> None:
        self.efid = efid
        self.product = product
        self.exposure = exposure
        self.order_size = 0
        self.price_check = 0
        self.market_check = 0
        self.rates: list[ExecutionRate] = []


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


class Efid:
    def __init__(self, name: str, firm: Firm) -> None:
        self.name = name
        self.firm = firm
        # By product and the role that set them.
        self.limits: dict[tuple[str, int], risk.Limits] = {}
        self.controls: dict[str, Controls] = {}
        # By pool.
        self.exposures: dict[str, Exposure] = {}
        # By product: the execution rate counts only trades after this one.
        self.rate_resets: dict[str, int] = {}


class Firm:
    def __init__(self, name: str) -> None:
        self.name = name
        self.efids: dict[str, Efid] = {}
        self.ports: list[Port] = []
        self.by_client_id: dict[str, Order] = text_table()
        self.lockouts: list[Lockout] = []
        self.open_count = 0

    def open_orders(self) -> list[Order]:
        orders = [order for port in self.ports for order in port.open_orders()]
        return sorted(orders, key=lambda order: order.id)


class Port:
    def __init__(self, port_id: str, firm: Firm) -> None:
        self.id = port_id
        self.firm = firm
        self.efid = ""
        self.role = 0
        self.revoked = False
        self.settings = risk.PortSettings()
        self.ends_orders_with_segment = False
        self.order_rate = UNLIMITED
        self.window_start = 0
        self.window_count = 0
        self.repeats = Repeats()
        # Ended orders leave it only when it is read, so that a cancel need not look for one.
        self.orders: list[Order] = []
        # By EFID, symbol and side.
        self.quotes: dict[tuple[str, str, bool], Order] = {}
        self._terms: dict[bytes, Terms] = {}
        self._parties: dict[bytes, Terms] = {}

    def configure(self, port: risk.Port) -> None:
        self.efid = port.efid
        self.role = port.role
        self.revoked = port.revoked
        self.settings = port.settings
        self.ends_orders_with_segment = port.settings.cancel_day_orders_at_segment_end
        self.order_rate = min(
            port.max_order_rate or UNLIMITED, port.settings.order_rate or UNLIMITED
        )

    def known_terms(self, encoded: bytes) -> Terms | None:
        return self._terms.get(encoded)

    def terms(self, encoded: bytes, efid: str) -> Terms:
        """The terms of a serialized OrderOptions, whose EFID is the firm's or empty."""
        terms = self._terms.get(encoded)
        if terms is None:
            if len(self._terms) >= SHARED_TERMS:
                self._terms.clear()
            terms = Terms(self, self.firm.efids[efid or self.efid], encoded)
            self._terms[encoded] = terms
        return terms

    def party_terms(self, attribution: Attribution) -> Terms:
        """The terms of a side of a recorded trade."""
        encoded = attribution.SerializeToString()
        terms = self._parties.get(encoded)
        if terms is None:
            if len(self._parties) >= SHARED_TERMS:
                self._parties.clear()
            options = OrderOptions(attribution=attribution).SerializeToString()
            terms = self._parties[encoded] = Terms(self, self.firm.efids[attribution.efid], options)
        return terms

    def add(self, order: Order) -> None:
        self.orders.append(order)
        self.firm.open_count += 1
        if order.quote:
            self.quotes[order.terms.efid.name, order.instrument.symbol, order.buy] = order

    def remove(self, order: Order) -> None:
        self.firm.open_count -= 1
        if order.quote:
            del self.quotes[order.terms.efid.name, order.instrument.symbol, order.buy]

    def open_orders(self) -> list[Order]:
        """Oldest first."""
        self.orders = [order for order in self.orders if order.leaves]
        return self.orders.copy()
