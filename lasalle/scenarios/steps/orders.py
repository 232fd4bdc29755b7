"""What a firm sends to the order book."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from lasalle.client.errors import Rejected
from lasalle.client.records import Side
from lasalle.client.records.orders import Attribution, NewOrder, Quote, TimeInForce
from lasalle.scenarios.fields import Count, Fields, Name, Price, Reason, Text, Until, Whole
from lasalle.scenarios.names import MAIN_PORT, Mention, Use
from lasalle.scenarios.stage import PreventionFields, Stage, Ticket, check_refusal
from lasalle.scenarios.steps import Action


class AttributionFields(Fields):
    efid: Text = ""
    account: Text = ""
    operator: Text = ""
    origin: Text = ""
    cti: Count = 0
    manual: bool = False

    def attribution(self) -> Attribution | None:
        given = self.model_fields_set & set(AttributionFields.model_fields)
        return Attribution(**self.model_dump(include=given)) if given else None


class OrderFields(AttributionFields, PreventionFields):
    id: Text = ""
    symbol: Text
    qty: Whole
    price: Price | None = None
    stop: Price | None = None
    tif: TimeInForce = "day"
    until: Until | None = None
    min_qty: Whole = 0

    def new_order(self, side: Side) -> NewOrder:
        return NewOrder(
            symbol=self.symbol,
            side=side,
            quantity=self.qty,
            price=self.price,
            client_order_id=self.id,
            time_in_force=self.tif,
            stop_price=self.stop,
            until=self.until,
            minimum_quantity=self.min_qty,
            prevention=self.prevention(),
            attribution=self.attribution(),
        )

    def wording(self, side: Side) -> str:
        price = "the market" if self.price is None else self.price
        stop = "" if self.stop is None else f", stop {self.stop}"
        tif = "" if self.tif == "day" else f", {self.tif.upper()}"
        return f"{side} {self.qty} {self.symbol} at {price}{stop}{tif}"


class FirmAction(Action):
    firm: Name
    port: Name = MAIN_PORT

    def ticket(self, id: str) -> Ticket:
        return Ticket(self.firm, self.port, id)

    def mentions(self) -> Iterable[Mention]:
        return self.on_port(Use.NEEDS)

    def on_port(self, use: Use) -> list[Mention]:
        return [Mention("firm", self.firm), Mention("port", self.port, use, self.firm)]

    def sending(self, *orders: AttributionFields) -> Iterator[Mention]:
        """Yields the mentions of a step that sends orders, which makes its firm and its port."""
        yield Mention("firm", self.firm, Use.MAKES)
        yield Mention("port", self.port, Use.MAKES, self.firm)
        for order in orders:
            yield Mention("account", order.account, Use.MAKES, self.firm)
            yield Mention("EFID", order.efid, Use.NEEDS, self.firm)


class Buy(OrderFields, FirmAction):
    SIDE: ClassVar[Side] = "buy"

    async def play(self, stage: Stage) -> None:
        port = await stage.port(self.firm, self.port)
        await stage.enter(self.ticket(self.id), port.place(self.new_order(self.SIDE)))

    def tell(self, stage: Stage) -> str:
        name = f"order {self.id}" if self.id else "an order"
        return f"{self.firm} sends {name}: {self.wording(self.SIDE)}"

    def mentions(self) -> Iterable[Mention]:
        return self.sending(self)

    def defines(self) -> Iterable[str]:
        return [self.id]


class Sell(Buy):
    SIDE: ClassVar[Side] = "sell"


class Cancel(Action):
    id: Text
    firm: Name = ""

    async def play(self, stage: Stage) -> None:
        ticket = stage.ticket(self.id, self.firm)
        await (await stage.port(ticket.firm, ticket.port)).cancel(ticket.order)

    def tell(self, stage: Stage) -> str:
        return f"{stage.ticket(self.id, self.firm).firm} cancels {self.id}"

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm)]

    def uses(self) -> Iterable[str]:
        return [self.id]


class Replace(Cancel):
    qty: Whole | None = None
    price: Price | None = None
    stop: Price | None = None
    new_id: Text = ""

    async def play(self, stage: Stage) -> None:
        ticket = stage.ticket(self.id, self.firm)
        port = await stage.port(ticket.firm, ticket.port)
        stage.attempt(replace(ticket, id=self.new_id, order_id=0))
        quantity = (await port.order(ticket.order)).quantity if self.qty is None else self.qty
        outcome = await port.replace(
            ticket.order,
            quantity,
            self.price,
            stop_price=self.stop,
            new_client_order_id=self.new_id,
        )
        for id in (self.id, self.new_id):
            stage.keep(replace(ticket, id=id, order_id=outcome.order_id))

    def tell(self, stage: Stage) -> str:
        firm = stage.ticket(self.id, self.firm).firm
        return f"{firm} replaces {self.id}: {self.given('id', 'firm')}"

    def defines(self) -> Iterable[str]:
        return [self.new_id]


class QuoteFields(Fields):
    id: Text = ""
    symbol: Text
    side: Side
    qty: Whole
    price: Price | None = None
    size_modifier: bool = False

    def quote(self) -> Quote:
        price = self.price or 0
        return Quote(self.symbol, self.side, self.qty, price, self.id, self.size_modifier)

    def wording(self) -> str:
        price = "" if self.price is None else f" at {self.price}"
        return f"{self.side} {self.qty} {self.symbol}{price}"


class _Quoting(AttributionFields, FirmAction):
    async def send(self, stage: Stage, quotes: Iterable[QuoteFields]) -> list[Rejected | None]:
        port = await stage.port(self.firm, self.port)
        sent = [fields.quote() for fields in quotes]
        for quote in sent:
            stage.attempt(self.ticket(quote.client_order_id))
        results = await port.quote(sent, attribution=self.attribution())
        for quote, result in zip(sent, results, strict=True):
            if not isinstance(result, Rejected):
                stage.keep(replace(self.ticket(quote.client_order_id), order_id=result.order_id))
        return [result if isinstance(result, Rejected) else None for result in results]

    def mentions(self) -> Iterable[Mention]:
        return self.sending(self)


class OneQuote(QuoteFields, _Quoting):
    async def play(self, stage: Stage) -> None:
        if refusal := (await self.send(stage, [self]))[0]:
            raise refusal

    def tell(self, stage: Stage) -> str:
        return f"{self.firm} quotes: {self.wording()}"

    def defines(self) -> Iterable[str]:
        return [self.id]


class BulkEntry(QuoteFields):
    rejected: Reason | None = None


class BulkQuote(_Quoting):
    quotes: Annotated[list[BulkEntry], Field(min_length=1)]

    async def play(self, stage: Stage) -> None:
        for entry, refusal in zip(self.quotes, await self.send(stage, self.quotes), strict=True):
            check_refusal(entry.rejected, refusal, f"the quote to {entry.wording()}")

    def tell(self, stage: Stage) -> str:
        return f"{self.firm} quotes: {'; '.join(entry.wording() for entry in self.quotes)}"

    def defines(self) -> Iterable[str]:
        return [entry.id for entry in self.quotes]

    def refused_parts(self) -> Iterable[str]:
        return [entry.rejected for entry in self.quotes if entry.rejected]

    def symbols(self) -> Iterable[str]:
        return [entry.symbol for entry in self.quotes]


class CancelAll(FirmAction):
    product: Text = ""
    symbol: Text = ""
    all_ports: bool = False
    lockout: bool = False

    async def play(self, stage: Stage) -> None:
        port = await stage.port(self.firm, self.port)
        await port.cancel_all(
            product=self.product, symbol=self.symbol, all_ports=self.all_ports, lockout=self.lockout
        )

    def tell(self, stage: Stage) -> str:
        scope = self.given("firm")
        return f"{self.firm} cancels all its orders{f': {scope}' if scope else ''}"

    def mentions(self) -> Iterable[Mention]:
        return self.on_port(Use.MAY_MAKE)


class Unlock(FirmAction):
    product: Text = ""

    async def play(self, stage: Stage) -> None:
        await (await stage.port(self.firm, self.port)).unlock(product=self.product)

    def tell(self, stage: Stage) -> str:
        return f"{self.firm} lifts its lockouts in {self.product or 'all products'}"

    def mentions(self) -> Iterable[Mention]:
        return self.on_port(Use.MAY_MAKE)


class CrossSide(OrderFields):
    side: Side


class Cross(FirmAction):
    exposed: CrossSide
    contra: CrossSide

    async def play(self, stage: Stage) -> None:
        port = await stage.port(self.firm, self.port)
        orders = (half.new_order(half.side) for half in (self.exposed, self.contra))
        stage.attempt(self.ticket(self.contra.id))
        await stage.enter(self.ticket(self.exposed.id), port.cross(*orders))

    def tell(self, stage: Stage) -> str:
        exposed, contra = (half.wording(half.side) for half in (self.exposed, self.contra))
        return f"{self.firm} requests a cross: {exposed}, then {contra}"

    def mentions(self) -> Iterable[Mention]:
        return self.sending(self.exposed, self.contra)

    def defines(self) -> Iterable[str]:
        return [self.exposed.id, self.contra.id]

    def symbols(self) -> Iterable[str]:
        return [self.exposed.symbol, self.contra.symbol]
