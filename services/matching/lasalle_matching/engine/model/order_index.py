"""Finds a shard's orders: by order id, by client order id, by port, and by what they quote."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import merge
from itertools import chain, islice
from operator import attrgetter

from lasalle_matching.engine.model import pace
from lasalle_matching.engine.model.constants import ID_STEP
from lasalle_matching.engine.model.firms import Firm, Port, Terms
from lasalle_matching.engine.model.large_dicts import dict_keeping_hashes
from lasalle_matching.engine.model.open_orders import OrderGroup, PortOrders, open_orders_of
from lasalle_matching.engine.model.order_book import Order


class OrderIndex:
    """The open orders, and those that ended today or on the Business Day before."""

    def __init__(self) -> None:
        self._earlier: dict[int, Order] = {}
        # Today's ids follow one another, so a list serves, with no hashing.
        self._latest: list[Order] = []
        self._first_id = 0
        self._next_id = 0
        # At each firm's number.
        self._by_client_id: list[dict[str, Order]] = []
        # By the number of a session's port, whose ids are not its firm's.
        self._by_session_id: dict[int, dict[str, Order]] = {}
        # At each port's number.
        self._by_port: list[PortOrders] = []
        self._quotes: dict[tuple[str, str, str, bool], Order] = {}

    def add(self, order: Order) -> None:
        """Files a new order under its order id."""
        if order.id != self._next_id:
            self.keep(self.values())
            self._first_id = order.id
        self._latest.append(order)
        self._next_id = order.id + ID_STEP

    def add_stored(self, order: Order, unbroken: bool, last_id: int) -> None:
        """Files the next order of a snapshot. If `unbroken`, every id up to the last follows it."""
        self._next_id = last_id + ID_STEP
        if not self._latest:
            self._first_id = order.id if unbroken else self._next_id
        if unbroken:
            self._latest.append(order)
        else:
            self._earlier[order.id] = order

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
        """Returns every order, oldest first."""
        return list(self._earlier.values()) + self._latest

    def keep(self, orders: list[Order]) -> None:
        """Files these orders, which are oldest first, under their order ids, and no others."""
        self._first_id = self._next_id
        earlier: dict[int, Order] = {}
        for order in orders:
            earlier[order.id] = order
            pace.step()
        self._earlier = earlier
        self._latest = []

    def client_ids(self, firm: Firm) -> dict[str, Order]:
        """Returns a firm's orders by every client order id that names one."""
        while len(self._by_client_id) <= firm.number:
            self._by_client_id.append(dict_keeping_hashes())
        return self._by_client_id[firm.number]

    def client_ids_on(self, port: Port) -> dict[str, Order]:
        """Returns the orders that a port can name by client order id: a session's, or a firm's."""
        if not port.is_session:
            return self.client_ids(port.firm)
        if port.number not in self._by_session_id:
            self._by_session_id[port.number] = dict_keeping_hashes()
        return self._by_session_id[port.number]

    def add_client_id(self, order: Order, client_id: str) -> None:
        self.client_ids_on(order.terms.port)[client_id] = order

    def drop_client_ids(self, order: Order) -> None:
        """Frees every client order id that still names this order."""
        by_client_id = self.client_ids_on(order.terms.port)
        for client_id in order.client_ids():
            if by_client_id.get(client_id) is order:
                del by_client_id[client_id]

    def with_client_id(self, firm: Firm, client_id: str) -> Order | None:
        """Returns the firm's order that was last given that id, if it is still held."""
        return self.client_ids(firm).get(client_id)

    def look_up(self, firm: Firm, client_id: str) -> Order | None:
        """Returns what `with_client_id` does, or else an order of one of the firm's sessions."""
        found = self.with_client_id(firm, client_id)
        for port in firm.ports if found is None else []:
            if port.is_session and (found is None or not found.leaves):
                found = self.client_ids_on(port).get(client_id) or found
        return found

    def add_open(self, order: Order) -> None:
        """Files an order as open on its port."""
        port = order.terms.port
        self._port_orders(port).add(order)
        port.firm.open_count += 1
        if order.quote:
            self._quotes[_quote_key(order.terms, order.instrument.symbol, order.buy)] = order

    def remove_open(self, order: Order) -> None:
        """Files an order as no longer open."""
        order.terms.port.firm.open_count -= 1
        if order.quote:
            del self._quotes[_quote_key(order.terms, order.instrument.symbol, order.buy)]

    def groups(self, ports: list[Port]) -> list[OrderGroup]:
        """Returns the groups that hold the open orders of some ports."""
        return [group for port in ports for group in self._port_orders(port).groups()]

    def open_on_port(self, port: Port) -> list[Order]:
        """Returns a port's open orders, oldest first."""
        return open_orders_of(self.groups([port]))

    def view(self) -> Iterator[Order]:
        """Returns what `values` does, but copies nothing. It may be read while trading goes on."""
        return chain(self._earlier.values(), islice(self._latest, len(self._latest)))

    def view_of_firm(self, firm: Firm) -> Iterator[Order]:
        """Returns such a view of a firm's open orders, among which may be some that have ended."""
        lists = [islice(group.orders, len(group.orders)) for group in self.groups(firm.ports)]
        return iter(merge(*lists, key=attrgetter("id")))

    def resting_quote(self, terms: Terms, symbol: str, buy: bool) -> Order | None:
        """Returns the open quote of a port and EFID on one side of a contract, if any."""
        return self._quotes.get(_quote_key(terms, symbol, buy))

    def _port_orders(self, port: Port) -> PortOrders:
        while len(self._by_port) <= port.number:
            self._by_port.append(PortOrders())
        return self._by_port[port.number]


def _quote_key(terms: Terms, symbol: str, buy: bool) -> tuple[str, str, str, bool]:
    return terms.port.id, terms.efid.name, symbol, buy
