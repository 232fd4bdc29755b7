"""Block Trades and ECRPs, which one side reports and the other accepts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, ClassVar

from pydantic import Field

from lasalle.client.records.orders import Attribution, Derivation, Leg, RelatedPosition
from lasalle.scenarios.fields import Fields, Name, Price, Text, Time, Whole
from lasalle.scenarios.names import MAIN_PORT, Mention, Use
from lasalle.scenarios.stage import Stage, Ticket
from lasalle.scenarios.steps import Action


class LegFields(Fields):
    symbol: Text
    qty: Whole
    price: Price


class DerivationFields(Fields):
    hedge_product: Text
    hedge_start: Time
    hedge_end: Time
    hedge_method: Text
    price_formula: Text


class RelatedFields(Fields):
    identity: Text
    qty: Text
    price: Text


class _OffBook(Action):
    KIND: ClassVar[str]

    id: Text = ""
    buyer: Name
    seller: Name
    legs: Annotated[list[LegFields], Field(min_length=1)]
    agreed_at: Time | None = None
    buyer_account: Text = ""
    seller_account: Text = ""
    # Without it, the report waits for an `accept` step.
    accept: bool = True

    async def report(
        self,
        stage: Stage,
        related_position: RelatedPosition | None = None,
        derivation: Derivation | None = None,
    ) -> None:
        buyer = await stage.port(self.buyer)
        reference = await buyer.report_off_book(
            "buy",
            await stage.firm(self.seller),
            [Leg(leg.symbol, leg.qty, leg.price) for leg in self.legs],
            agreed_at=self.agreed_at,
            related_position=related_position,
            derivation=derivation,
            attribution=Attribution(account=self.buyer_account),
        )
        ticket = Ticket(self.seller, MAIN_PORT, self.id, reference=reference)
        stage.keep(ticket)
        if self.accept:
            await _accept(stage, ticket, self.seller_account)

    def tell(self, stage: Stage) -> str:
        legs = ", ".join(f"{leg.qty} {leg.symbol} at {leg.price}" for leg in self.legs)
        who = f"{self.buyer} and {self.seller} report" if self.accept else f"{self.buyer} reports"
        return f"{who} {self.KIND}: {self.buyer} buys {legs}"

    def defines(self) -> Iterable[str]:
        return [self.id]

    def mentions(self) -> Iterable[Mention]:
        for firm, account in ((self.buyer, self.buyer_account), (self.seller, self.seller_account)):
            yield Mention("firm", firm, Use.MAKES)
            yield Mention("account", account, Use.MAKES, firm)

    def symbols(self) -> Iterable[str]:
        return [leg.symbol for leg in self.legs]


class Block(_OffBook):
    KIND: ClassVar[str] = "a Block Trade"

    derived: DerivationFields | None = None

    async def play(self, stage: Stage) -> None:
        derivation = None if self.derived is None else Derivation(**dict(self.derived))
        await self.report(stage, derivation=derivation)


class Ecrp(_OffBook):
    KIND: ClassVar[str] = "an ECRP"

    related: RelatedFields | None = None

    async def play(self, stage: Stage) -> None:
        first = self.legs[0]
        related = self.related or RelatedFields(
            identity=f"A position related to {first.symbol}",
            qty=str(abs(first.qty)),
            price=str(first.price),
        )
        await self.report(stage, RelatedPosition(related.identity, related.qty, related.price))


class Accept(Action):
    id: Text
    # By default the seller.
    firm: Name = ""
    account: Text = ""

    async def play(self, stage: Stage) -> None:
        ticket = stage.ticket(self.id)
        await _accept(stage, replace(ticket, firm=self.firm or ticket.firm), self.account)

    def tell(self, stage: Stage) -> str:
        return f"{self.firm or stage.ticket(self.id).firm} accepts {self.id}"

    def uses(self) -> Iterable[str]:
        return [self.id]

    def mentions(self) -> Iterable[Mention]:
        return [Mention("firm", self.firm), Mention("account", self.account, Use.MAKES, self.firm)]


async def _accept(stage: Stage, ticket: Ticket, account: str) -> None:
    port = await stage.port(ticket.firm)
    trades = await port.accept_off_book(ticket.reference, attribution=Attribution(account=account))
    stage.keep(replace(ticket, trade_id=trades[0]))
