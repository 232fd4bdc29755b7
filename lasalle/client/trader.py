"""Everything that a trading firm can send."""

import asyncio
import weakref
from asyncio import Future
from collections.abc import Iterable, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Self, Unpack

from lasalle.client import values
from lasalle.client.arguments import checks_arguments, named, unchecked
from lasalle.client.back_office import AsyncBackOffice
from lasalle.client.codec import (
    encode,
    encode_optional,
    enum_number,
    optional_time,
    optional_units,
)
from lasalle.client.commands import (
    fill_new_order,
    name_order,
    read_new_order,
    read_order,
    read_quotes,
)
from lasalle.client.connection import Connection
from lasalle.client.errors import Rejected
from lasalle.client.forks import is_inherited
from lasalle.client.gateway import find_feed, open_boe_session
from lasalle.client.good_till import Outbox
from lasalle.client.records import Price, Side
from lasalle.client.records.gateway import (
    BoeSession,
    FeedKind,
    Multicast,
    SessionKind,
    SessionTerms,
)
from lasalle.client.records.orders import (
    Attribution,
    Derivation,
    Leg,
    NewOrder,
    OrderName,
    OrderTerms,
    Outcome,
    Quote,
    RelatedPosition,
)
from lasalle.client.routing import StreamRouter, UnaryRouter
from lasalle_proto.v1 import matching_pb2 as pb

MAX_REMEMBERED_IDS = 100_000


@checks_arguments
class AsyncTrader(AsyncBackOffice):
    """One port.

    A command is on its way as soon as its method returns, and commands for one shard are applied
    in that order. The future gives the result, or raises `Rejected` or `Unavailable`.
    """

    def __init__(
        self, connection: Connection, *, stream: bool, desk: Connection | None = None
    ) -> None:
        super().__init__(connection)
        # The Trade Desk's, if it opened this port. Outside a sandbox only it opens sessions.
        self._desk = desk
        router = StreamRouter(connection) if stream else UnaryRouter(connection)
        weakref.finalize(self, router.abandon)
        self._outbox = Outbox(connection, router)
        # Remembering the shard of each client order id spares asking every process for it.
        self._recent_ids: dict[str, int] = {}
        self._older_ids: dict[str, int] = {}

    @unchecked
    def buy(
        self, symbol: str, quantity: int, price: Price | None = None, **terms: Unpack[OrderTerms]
    ) -> Future[Outcome]:
        """Without a price it is a market order."""
        return self.place(NewOrder(symbol, "buy", quantity, price, **terms))

    @unchecked
    def sell(
        self, symbol: str, quantity: int, price: Price | None = None, **terms: Unpack[OrderTerms]
    ) -> Future[Outcome]:
        """Without a price it is a market order."""
        return self.place(NewOrder(symbol, "sell", quantity, price, **terms))

    @unchecked
    def place(self, order: NewOrder) -> Future[Outcome]:
        return self._place(read_new_order(order))

    @unchecked
    async def place_many(self, orders: Iterable[NewOrder]) -> list[Outcome | Rejected]:
        """Sends all before waiting for any. A refusal takes its order's place in the list."""
        # A bad value must raise before any order has gone.
        listed = enumerate(named(values.items, "orders", orders))
        read = [read_new_order(order, f"orders[{index}]") for index, order in listed]
        futures = [self._place(order) for order in read]
        results: list[Outcome | Rejected] = []
        for result in await asyncio.gather(*futures, return_exceptions=True):
            if not isinstance(result, Outcome | Rejected):
                raise result
            results.append(result)
        return results

    def cancel(self, order: OrderName, *, symbol: str = "") -> Future[Outcome]:
        command = pb.Command()
        cancel = command.cancel
        cancel.symbol = symbol
        name_order(cancel, order)
        shard = self._shard_of_order(cancel.order_id, cancel.client_order_id, symbol)
        return self._outbox.send(command, shard, read_order)

    def replace(
        self,
        order: OrderName,
        quantity: int,
        price: Price | None = None,
        *,
        stop_price: Price | None = None,
        new_client_order_id: str = "",
        symbol: str = "",
    ) -> Future[Outcome]:
        """`quantity` is the new total, fills included. A price that is not given stays."""
        replace = pb.Replace(
            symbol=symbol,
            new_client_order_id=new_client_order_id,
            quantity=quantity,
            price=optional_units(price),
            stop_price=optional_units(stop_price),
        )
        name_order(replace, order)
        shard = self._shard_of_order(replace.order_id, replace.client_order_id, symbol)
        self._remember(new_client_order_id, shard)
        return self._outbox.send(pb.Command(replace=replace), shard, read_order)

    def quote(
        self, quotes: Sequence[Quote], *, attribution: Attribution | None = None
    ) -> Future[list[Outcome | Rejected]]:
        """Sends quotes in one product. A refusal takes its quote's place in the list."""
        bulk = pb.BulkQuote(
            quotes=[encode(pb.Quote, quote) for quote in quotes],
            attribution=encode_optional(pb.Attribution, attribution),
        )
        shards = [self._route(quote) for quote in quotes]
        return self._outbox.send(pb.Command(bulk_quote=bulk), next(iter(shards), 0), read_quotes)

    def cancel_all(
        self, *, product: str = "", symbol: str = "", all_ports: bool = False, lockout: bool = False
    ) -> Future[int]:
        """Cancels this port's orders, or the whole firm's, and says how many there were."""
        cancel = pb.MassCancel(product=product, symbol=symbol, all_ports=all_ports, lockout=lockout)
        shard = self._network.shard_of(symbol or product)
        return self._outbox.send(pb.Command(mass_cancel=cancel), shard, attrgetter("canceled"))

    def unlock(self, *, product: str = "") -> Future[None]:
        """Lifts the firm's lockouts and tripped execution rates."""
        command = pb.Command(unlock=pb.Unlock(product=product))
        return self._outbox.send(command, self._network.shard_of(product), lambda _: None)

    def cross(self, exposed: NewOrder, contra: NewOrder) -> Future[Outcome]:
        """Enters `exposed`, whose outcome this is, and `contra` five seconds later (Rule 407)."""
        command = pb.Command()
        dated = [
            *fill_new_order(command.cross.exposed, exposed),
            *fill_new_order(command.cross.contra, contra),
        ]
        self._route(contra)
        return self._outbox.send(command, self._route(exposed), read_order, dated)

    def report_off_book(
        self,
        side: Side,
        contra_firm: str,
        legs: Sequence[Leg],
        *,
        agreed_at: datetime | str | None = None,
        related_position: RelatedPosition | None = None,
        derivation: Derivation | None = None,
        attribution: Attribution | None = None,
    ) -> Future[int]:
        """Reports a Block Trade, or with `related_position` an ECRP, and gives its reference."""
        report = pb.OffBookReport(
            side=enum_number(pb.Side.DESCRIPTOR, side),
            contra_firm=contra_firm,
            legs=[encode(pb.OffBookLeg, leg) for leg in legs],
            agreed_at=optional_time(agreed_at),
            related_position=encode_optional(pb.RelatedPosition, related_position),
            derivation=encode_optional(pb.Derivation, derivation),
            attribution=encode_optional(pb.Attribution, attribution),
        )
        shard = self._network.shard_of(legs[0].symbol) if legs else 0
        return self._outbox.send(pb.Command(off_book_report=report), shard, attrgetter("reference"))

    def accept_off_book(
        self, reference: int, *, attribution: Attribution | None = None
    ) -> Future[list[int]]:
        """Accepts the other side's report, and gives the ids of the trades."""
        acceptance = pb.OffBookAcceptance(
            reference=reference, attribution=encode_optional(pb.Attribution, attribution)
        )
        return self._outbox.send(
            pb.Command(off_book_acceptance=acceptance),
            self._network.shard_of_id(reference),
            lambda outcome: list(outcome.trade_ids),
        )

    async def boe_session(
        self,
        unit: int = 1,
        kind: SessionKind = "order",
        *,
        firm: str = "",
        **terms: Unpack[SessionTerms],
    ) -> BoeSession:
        """Opens a new session of Binary Order Entry for the firm, and gives its login."""
        firm = firm or await self._own_firm()
        return await open_boe_session(self._desk or self._connection, firm, unit, kind, terms)

    async def multicast(self, feed: FeedKind = "pitch", unit: int = 1, login: int = 0) -> Multicast:
        """Where a unit's feed is sent. Each `login` number gives another login to its servers."""
        login = named(lambda value: values.whole(range(2**32), value), "login", login)
        return await find_feed(self._connection, feed, unit, login)

    async def close(self) -> None:
        """Ends this port's streams, which is what cancel on disconnect waits for."""
        if not is_inherited():
            await self._outbox.close()
            await super().close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _place(self, order: NewOrder) -> Future[Outcome]:
        command = pb.Command()
        dated = fill_new_order(command.new_order, order)
        return self._outbox.send(command, self._route(order), read_order, dated)

    def _route(self, order: NewOrder | Quote) -> int:
        """Any shard can refuse the symbol of no product."""
        shard = self._network.shard_of(order.symbol)
        self._remember(order.client_order_id, shard)
        return shard or 0

    def _remember(self, client_order_id: str, shard: int | None) -> None:
        if client_order_id and shard is not None:
            self._recent_ids[client_order_id] = shard
            if len(self._recent_ids) >= MAX_REMEMBERED_IDS:
                self._recent_ids, self._older_ids = {}, self._recent_ids

    def _shard_of_order(self, order_id: int, client_order_id: str, symbol: str) -> int | None:
        if order_id or symbol:
            return super()._shard_of_order(order_id, client_order_id, symbol)
        return self._recent_ids.get(client_order_id, self._older_ids.get(client_order_id))
