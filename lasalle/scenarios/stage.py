"""The exchange on which a scenario is played, with the firms and orders that it has named."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from lasalle.client.errors import Rejected
from lasalle.client.exchange import AsyncExchange
from lasalle.client.records.gateway import SessionTerms
from lasalle.client.records.orders import (
    Order,
    OrderName,
    Outcome,
    Prevention,
    PreventionLevel,
    PreventionMode,
)
from lasalle.client.records.risk import (
    CancelOnDisconnect,
    CancelOnEngineDisconnect,
    PortSettings,
    Role,
)
from lasalle.client.testing import Crashable
from lasalle.client.trader import AsyncTrader
from lasalle.scenarios.fields import Fields, Name, Text, Whole
from lasalle.scenarios.names import MAIN_PORT
from lasalle.scenarios.pace import Pace
from lasalle.scenarios.results import Mismatch
from lasalle.scenarios.system.login import with_short_efid
from lasalle.scenarios.system.presence import System

Party = Literal["firm", "clearing_member", "desk"]


def check_refusal(reason: str | None, refusal: Rejected | None, subject: str = "") -> None:
    """With no reason, it must have been accepted."""
    if reason != (refusal and refusal.reason):
        expected = f"rejected: {reason}" if reason else "accepted"
        happened = f"rejected: {refusal}" if refusal else "accepted"
        raise Mismatch(f"{subject} {expected}".lstrip(), happened)


class PreventionFields(Fields):
    prevent: PreventionMode | None = None
    prevent_level: PreventionLevel = "firm"
    prevent_group: Text = ""

    def prevention(self) -> Prevention | None:
        if not self.prevent and self.prevent_level != "none":
            return None
        return Prevention(self.prevent, self.prevent_level, self.prevent_group)


class PortFields(PreventionFields):
    """A port's settings. Its prevention is for its quotes, and its orders that have none."""

    holiday_day_orders: Literal["keep", "cancel"] = "keep"
    cancel_on_disconnect: CancelOnDisconnect = "off"
    cancel_on_engine_disconnect: CancelOnEngineDisconnect = "off"
    cancel_on_reject: bool = False
    order_rate: Whole = 0

    def settings(self) -> PortSettings:
        return PortSettings(
            cancel_day_orders_at_segment_end=self.holiday_day_orders == "cancel",
            cancel_on_disconnect=self.cancel_on_disconnect,
            cancel_on_engine_disconnect=self.cancel_on_engine_disconnect,
            cancel_on_reject=self.cancel_on_reject,
            order_rate=self.order_rate,
            quote_prevention=self.prevention(),
        )


class FirmFields(PortFields):
    clearing_member: Name = ""
    efids: list[Name] = []  # noqa: RUF012 (pydantic copies it)
    unlimited: bool = True
    max_order_rate: Whole | None = None
    quote_port: bool = False

    def session_terms(self) -> SessionTerms:
        """A session cancels on a lost connection, as at CFE, unless the file says otherwise."""
        terms = SessionTerms(settings=self.settings(), max_order_rate=self.max_order_rate)
        if "cancel_on_disconnect" not in self.model_fields_set:
            terms["cancel_on_disconnect"] = "all"
        if "cancel_on_engine_disconnect" not in self.model_fields_set:
            terms["cancel_on_engine_disconnect"] = "all"
        return terms


@dataclass(frozen=True)
class Ticket:
    """What a scenario's `id` stands for: an order, or a report of a trade off the book."""

    firm: str
    port: str
    id: str
    order_id: int = 0
    reference: int = 0
    trade_id: int = 0

    @property
    def order(self) -> OrderName:
        """An order that was refused, or has yet to enter, has only its client order id."""
        return self.order_id or self.id


class Stage:
    def __init__(
        self,
        exchange: AsyncExchange,
        firms: Mapping[str, FirmFields],
        crash: Callable[[Crashable], Awaitable[None]],
        start: datetime,
        pace: Pace,
    ) -> None:
        self.exchange = exchange
        self.start = start
        self.desk = exchange.desk
        self.crash = crash
        self.pace = pace
        # The firms whose replies a step has delayed.
        self.delayed: set[str] = set()
        self.firms: dict[str, FirmFields] = {}
        self._declared = firms
        self._ports: dict[tuple[str, str], AsyncTrader] = {}
        self._tickets: dict[tuple[str, str], Ticket] = {}
        # The firms and ports that the exchange had before the scenario began.
        self._found_firms: set[str] = set()
        self._found_ports: set[str] = set()

    async def take_stock(self) -> set[str]:
        """Notes the firms and ports that the exchange has already. Returns the firms."""
        found = await self.exchange.firms()
        self._found_firms = {firm.name for firm in found.firms}
        self._found_ports = {port.id for port in found.ports}
        return self._found_firms

    def system_as(self, firm: str) -> System | None:
        """Returns the system, if it plays that firm."""
        system = self.pace.system
        return system if system and system.firm == firm else None

    async def firm(self, name: str) -> str:
        """Creates the firm when it is first named."""
        if name not in self.firms:
            self.firms[name] = fields = self._declared.get(name) or FirmFields()
            if fields.clearing_member:
                await self.firm(fields.clearing_member)
            if name not in self._found_firms:
                await self.desk.create_firm(
                    name,
                    clearing_member=fields.clearing_member,
                    efids=await self._efids(name, fields),
                    unlimited=fields.unlimited,
                )
        return name

    async def _efids(self, name: str, fields: FirmFields) -> list[str]:
        system = self.system_as(name)
        if not (system and system.has_sessions):
            return fields.efids
        taken = {efid for firm in (await self.exchange.firms()).firms for efid in firm.efids}
        return with_short_efid(fields.efids or [name], taken)

    async def port(self, firm: str, port: str = MAIN_PORT, role: Role = "trader") -> AsyncTrader:
        """Opens the port, with its firm's settings, when it is first named."""
        if (firm, port) not in self._ports:
            fields = self.firms[await self.firm(firm)]
            self._ports[firm, port] = await self.exchange.firm(
                firm,
                # Nobody knows the token of a port that exists, so a numbered one stands in.
                port="" if f"{firm}/{port}" in self._found_ports else port,
                role=role,
                settings=fields.settings(),
                max_order_rate=fields.max_order_rate,
                quote_port=fields.quote_port,
            )
        return self._ports[firm, port]

    async def party(self, party: Party, firm: str) -> AsyncTrader:
        """The port through which that party acts on a firm."""
        await self.firm(firm)
        if party == "clearing_member":
            member = self.firms[firm].clearing_member or firm
            return await self.port(member, "clearing-member", "clearing_member")
        return self.exchange if party == "desk" else await self.port(firm)

    def ticket(self, id: str, firm: str = "") -> Ticket:
        """An id that nobody has sent is taken as the first firm's, for the exchange to refuse."""
        unsent = Ticket(firm or next(iter(self.firms), "A"), MAIN_PORT, id)
        return self._tickets.get((firm, id), unsent)

    def keep(self, ticket: Ticket) -> None:
        if ticket.id:
            self._tickets[ticket.firm, ticket.id] = self._tickets["", ticket.id] = ticket

    def attempt(self, ticket: Ticket) -> None:
        """A refused order does not take the id from an earlier one."""
        for firm in (ticket.firm, ""):
            self._tickets.setdefault((firm, ticket.id), ticket)

    async def enter(self, ticket: Ticket, sending: Awaitable[Outcome]) -> None:
        self.attempt(ticket)
        self.keep(replace(ticket, order_id=(await sending).order_id))

    async def order(self, id: str, firm: str = "") -> Order:
        ticket = self.ticket(id, firm)
        return await self.exchange.order(ticket.order, firm=await self.firm(ticket.firm))
