"""Each port's open orders, in groups that every mass cancel takes or leaves whole."""

from __future__ import annotations

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import DAY
from lasalle_matching.engine.model.firms import Efid, Port
from lasalle_matching.engine.model.order_book import Instrument, Order, sorted_by


class OrderGroup:
    """The Day orders, or else all the others, of one port and EFID in one instrument."""

    def __init__(self, port: Port, efid: Efid, instrument: Instrument, day: bool) -> None:
        self.port = port
        self.efid = efid
        self.instrument = instrument
        self.day = day
        # Ended orders leave only when it is read, to spare a search.
        self.orders: list[Order] = []

    def open_orders(self) -> list[Order]:
        """Drops the orders that have ended, and returns the group's own list of the rest."""
        kept: list[Order] = []
        for order in self.orders:
            if order.leaves:
                kept.append(order)
            pace.step()
        self.orders = kept
        return kept


class PortOrders:
    """One port's groups."""

    def __init__(self) -> None:
        self._groups: dict[tuple[Efid, Instrument, bool], OrderGroup] = {}
        # Most orders join the group of the one before, which spares a key.
        self._latest: OrderGroup | None = None

    def add(self, order: Order) -> None:
        efid = order.terms.efid
        instrument = order.instrument
        day = order.time_in_force == DAY
        group = self._latest
        if (
            group is None
            or group.instrument is not instrument
            or group.efid is not efid
            or group.day != day
        ):
            group = self._groups.get((efid, instrument, day))
            if group is None:
                group = OrderGroup(order.terms.port, efid, instrument, day)
                self._groups[efid, instrument, day] = group
            self._latest = group
        group.orders.append(order)

    def groups(self) -> list[OrderGroup]:
        """Returns the groups that may have an open order, and forgets the others."""
        self._latest = None
        self._groups = {key: group for key, group in self._groups.items() if group.orders}
        pace.step(len(self._groups))
        return list(self._groups.values())


def open_orders_of(groups: list[OrderGroup]) -> list[Order]:
    """Returns the open orders of some groups, oldest first."""
    orders: list[Order] = []
    for group in groups:
        orders.extend(group.open_orders())
    return sorted_by(orders, lambda order: order.id)
